PYTHON ?= python3
ALGORITHM ?= moray
BIN = .venv/bin
PYTEST = $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup
INSTALL = $(BIN)/pip install --quiet --no-compile
# Without bytecode on disk, every actor compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint install

demo: install
	$(BIN)/dmoray run DF5 --algorithm $(ALGORITHM) --evaluations 1000 --warmup 5000 --seed 1 \
		--backend ray --out runs/demo --overwrite
	$(BIN)/dmoray report runs/demo

test: install
	$(PYTEST) -m 'not slow'

test-all: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("dmoray needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable '.[test,lint]'
	touch $@
