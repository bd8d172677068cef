# Every target sets up its own virtual environment. PYTHON and VENV can be overridden.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILED := setup.py pyproject.toml $(wildcard kernels/* scheduler/*)

.PHONY: build reproduce test test-peers lint bench clean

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
	$(BIN)/pafp reproduce --ranks 6 --out results/mun

test: build $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n 2

test-peers: build $(VENV)/.with-test $(VENV)/.with-peers
	$(BIN)/python -m pytest -q -n 2 tests/peers

lint: build $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint kernels/*.pyx kernels/*.pxi scheduler/*.pyx
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: build $(VENV)/.with-test
	$(BIN)/python -m pytest experiments/benchmarks

clean:
	rm -rf build dist *.egg-info pafp/*.so $(VENV)
