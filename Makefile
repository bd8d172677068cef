# Every target sets up its own virtual environment. PYTHON and VENV can be overridden.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tools call one another by name: cython-lint runs pycodestyle.
export PATH := $(abspath $(BIN)):$(PATH)
# Without cached bytecode, every process that a test starts would compile pafp's Python again.
unexport PYTHONDONTWRITEBYTECODE
COMPILED := setup.py pyproject.toml $(wildcard kernels/*.p* kernels/*/* scheduler/*)

PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q
IN_PARALLEL := $(PYTEST) -n auto --maxprocesses 8 --dist worksteal
# $(call tests,MARKS,PATHS). Ranks poll, and crawl if another test holds a core, so those come apart.
define tests
$(IN_PARALLEL) -m "not mpi $(1)" $(2)
$(PYTEST) -m "mpi $(1)" $(2)
endef

.PHONY: build reproduce test test-slow test-peers test-frameworks test-firmware test-install \
	test-floors test-aarch64 test-kill test-hosts test-slurm wheels fuzz lint docs bench schemes \
	studies sanitize clean

build: $(VENV)/.built

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[mpich]'
	touch $@

# .with-test installs the extra "test" without building pafp again, and so on.
$(VENV)/.with-%: pyproject.toml | $(VENV)/.built
	$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); \
	print(*p["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	mv $@.txt $@

reproduce: build
	$(BIN)/pafp reproduce --ranks 6 -o results/mun

test: build $(VENV)/.with-test
	$(call tests,and not slow)

test-slow: build $(VENV)/.with-test
	$(call tests,and slow)

test-peers: build $(VENV)/.with-test $(VENV)/.with-peers
	$(call tests,,tests/peers)

test-frameworks: build $(VENV)/.with-test $(VENV)/.with-jax $(VENV)/.with-torch
	$(PYTEST) tests/frameworks "tests/test_manual.py::test_examples_run[gradients.md]"

# Needs Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
test-firmware: build $(VENV)/.with-test
	$(IN_PARALLEL) -rP tests/firmware/cortex_m4f.py

FROM ?= sdist git
test-install: build $(VENV)/.with-wheels
	for route in $(FROM); do tests/scripts/install.sh $(BIN)/python $$route || exit 1; done

PYTHONS ?= $(PYTHON)
wheels: build $(VENV)/.with-wheels
	for python in $(PYTHONS); do tests/scripts/wheel.sh $$python || exit 1; done

# In a copy, since the kernels are built anew, with the oldest Cython and NumPy.
test-floors:
	tests/scripts/floors.sh $(PYTHON)

# Needs Debian's gcc-aarch64-linux-gnu and qemu-user.
test-aarch64: build $(VENV)/.with-wheels
	tests/scripts/aarch64.sh $(BIN)/python $$(cat tests/kernel_tests.txt)

test-kill: build
	PYTHONPATH=tests $(BIN)/python tests/scripts/kill_and_resume.py 20

test-hosts: build
	tests/scripts/two_hosts.sh $(abspath $(BIN))

test-slurm: build
	tests/scripts/slurm.sh $(BIN)

# Each parser for SECONDS. One input may take 20 s, and the process 2 GiB. Findings stay in build/fuzz.
SECONDS ?= 600
PARSERS ?= tables bags urdf gal options
fuzz: build $(VENV)/.with-bags $(VENV)/.with-fuzz
	for parser in $(PARSERS); do $(BIN)/python tests/fuzz/fuzz.py $$parser build/fuzz \
		-max_total_time=$(SECONDS) -timeout=20 -rss_limit_mb=2048 -max_len=8192 -seed=1 || exit 1; done

lint: build $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint kernels/*.pyx kernels/*.pxi kernels/*/*.pxi scheduler/*.pyx
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: build $(VENV)/.with-docs
	$(BIN)/python docs/site/reference.py
	$(BIN)/mkdocs build

# make bench MARKS= adds the long ones: ten million rows, 100,000 cases, and planning for larger arms.
MARKS ?= not slow
bench: build $(VENV)/.with-test $(VENV)/.with-peers $(VENV)/.with-jax $(VENV)/.with-bench
	mkdir -p build
	$(BIN)/python -m pytest -q experiments/benchmarks -m '$(MARKS)' --benchmark-quiet --benchmark-json build/bench.json
	$(BIN)/python experiments/benchmarks/summary.py build/bench.json results/bench

schemes: build $(VENV)/.with-peers
	PYTHONPATH=tests $(BIN)/python experiments/benchmarks/schemes.py results/schemes

studies: build
	for study in motion learning; do $(BIN)/pafp run experiments/$$study/study.toml -o results/$$study \
		&& $(BIN)/pafp report results/$$study || exit 1; done

# The kernel tests on a copy of the package that is built with AddressSanitizer and UBSan.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: build $(VENV)/.with-test
	$(BIN)/python -m pip install --quiet 'setuptools>=77.0.3' 'Cython>=3.1'
	CFLAGS='$(SANITIZE) -O1' LDFLAGS='$(SANITIZE)' $(BIN)/python setup.py -q build \
		--build-base build/sanitize --build-lib build/sanitize/lib
	cd build/sanitize/lib && for simd in $$($(abspath $(BIN))/python -I -c \
		'from pafp._kernels import AVAILABLE; print(*AVAILABLE)'); do \
		PAFP_SIMD=$$simd PYTHONPATH=$$PWD ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest -q -n 2 $(addprefix $(CURDIR)/tests/,dynamics \
		model/test_urdf.py pipeline/test_schemes.py pipeline/test_segments.py control) || exit 1; done

clean:
	rm -rf build dist *.egg-info pafp/*.so $(VENV)
