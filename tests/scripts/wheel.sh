#!/usr/bin/env bash
# wheel.sh PYTHON: build that Python's manylinux wheel into dist/, and try it where no compiler is.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$1" -m venv "$scratch/venv"
cd "$scratch"
python -m build --sdist --outdir . "$root" >build.log  # so that no file of an earlier build gets in
venv/bin/pip wheel --quiet --no-deps --wheel-dir plain pafp-*.tar.gz
auditwheel repair --strip --wheel-dir repaired plain/*.whl 2>repair.log || { cat repair.log; exit 1; }
wheel=$(echo repaired/*.whl)
auditwheel show "$wheel"

export PATH=$scratch/venv/bin
pip install --quiet --only-binary :all: "$wheel" pytest example-robot-data
pytest -q -p no:cacheprovider "$root/tests/test_manual.py" -k "examples_run and tutorial"
pafp reproduce -o report >/dev/null
test -s report/report.html
PATH=/usr/bin:/bin
mkdir -p "$root/dist" && cp "$wheel" "$root/dist"
echo "dist/${wheel#repaired/} runs both tutorials and pafp reproduce without a compiler"
