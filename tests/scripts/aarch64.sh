#!/usr/bin/env bash
# aarch64.sh PYTHON TEST...: cross-build a wheel, and run those tests on it under qemu-user.
# Needs Debian's gcc-aarch64-linux-gnu and qemu-user, and a PYTHON of the same version as Debian's.
set -euo pipefail
python=$(realpath -s "$1") root=$(cd "$(dirname "$0")/../.." && pwd)
shift
version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Debian's Python for arm64, unpacked into a folder: the machine's own packages stay as they are.
mkdir -p apt/lists/partial apt/archives/partial sysroot && touch apt/status
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$PWD/apt" -o Dir::State::status="$PWD/apt/status" -o Dir::Cache="$PWD/apt")
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends --yes \
    "python$version" "libpython$version-dev" libstdc++6 libgomp1
for package in apt/archives/*.deb; do dpkg-deb --extract "$package" sysroot; done

"$python" -m build --sdist --outdir . "$root" >build.log
headers="-I$PWD/sysroot/usr/include/python$version -idirafter $PWD/sysroot/usr/include"
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" CFLAGS="-DNDEBUG $headers" \
    SETUPTOOLS_EXT_SUFFIX=".cpython-${version/./}-aarch64-linux-gnu.so" \
    "$python" -m pip wheel --quiet --no-deps --wheel-dir . pafp-*.tar.gz \
    --config-settings=--build-option=--plat-name=linux_aarch64

platforms=(--platform linux_aarch64 --platform manylinux2014_aarch64)
for minor in $(seq 17 36); do platforms+=(--platform "manylinux_2_${minor}_aarch64"); done
"$python" -m pip install --quiet --only-binary :all: "${platforms[@]}" --target site \
    pafp-*.whl example-robot-data hypothesis llvmlite pin pytest pytest-xdist

# pytest's workers start this script, as the kernel need not know how to run the target's programs.
cat >python <<EOF
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$PWD/sysroot" "$PWD/sysroot/usr/bin/python$version" "\$@"
EOF
chmod +x python
export PYTHONPATH=$PWD/site:$PWD/site/cmeel.prefix/lib/python$version/site-packages
./python -c 'import platform, pafp; print("pafp", pafp.__version__, "on", platform.machine(), pafp.SIMD)'
./python -m pytest -q -p no:cacheprovider --dist worksteal --tx "$(nproc)*popen//python=$PWD/python" \
    -m "not slow and not mpi" "${@/#/$root/}"
