#!/usr/bin/env bash
# floors.sh PYTHON: the tests at the lowest versions that pyproject.toml declares, build included.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/pafp"
git -C "$root" ls-files -z --cached --others --exclude-standard | tar -C "$root" --null -cT - | tar -xC "$scratch/pafp"
cd "$scratch/pafp"
"$1" -m venv .venv
export PATH=$PWD/.venv/bin:$PATH OPENBLAS_NUM_THREADS=1
grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | tr -d '"' | sed 's/>=/==/' | sort -u >floors.txt
pip install --quiet --constraint floors.txt setuptools Cython numpy
pip install --quiet --constraint floors.txt --no-build-isolation --editable '.[mpich,test]'
touch .venv/.built .venv/.with-test
env -u VENV -u MAKEFLAGS make test
