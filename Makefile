PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

# The tests start hundreds of processes, which should not each compile what they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all lint types lowest assembled

demo: $(VENV)/.core
	$(BIN)/pfmap run experiments/demo.toml --out results/demo

PYTEST := $(BIN)/pytest -n 2 --dist worksteal --ignore tests/test_smoke.py

# The quick tests, which need no system package.
test: $(VENV)/.dev
	$(PYTEST) -m 'not slow'

# The others: long ones, and those that need a browser, LaTeX, ssh or SLURM.
test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

test-all: test test-slow

lint: $(VENV)/.dev assembled
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/assembled && $(BIN)/lint-imports --no-cache

types: $(VENV)/.dev assembled
	cd build/assembled && $(BIN)/mypy --cache-dir ../../.mypy_cache -p pfmap_deap

# The smoke tests, with every dependency at the lowest version that pyproject.toml allows.
lowest: build/lowest/.installed
	NUMBA_CACHE_DIR=$(abspath build/lowest/kernels) build/lowest/bin/pytest -n 2 tests/test_smoke.py

build/lowest/.installed: pyproject.toml
	$(PYTHON) -m venv build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/versions.txt
	build/lowest/bin/pip install --quiet --no-compile --constraint build/lowest/versions.txt \
		--editable '.[all]' pytest pytest-xdist
	touch $@

# The checkers cannot follow the mapping of operators/ into the package, so they get a copy.
assembled:
	rm -rf build/assembled && mkdir -p build/assembled
	cp -R pfmap_deap pyproject.toml build/assembled/ && cp -R operators build/assembled/pfmap_deap/

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.core
