PYTHON ?= python3
ALGORITHM ?= moray
BIN = .venv/bin
MINIMUM = .venv-minimum
PYTEST = pytest -q -n auto --maxprocesses 4 --dist loadgroup
INSTALL = $(BIN)/pip install --quiet --no-compile
# Without bytecode on disk, every actor compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-minimum lint docs install

demo: .venv/installed-dmoray
	@echo "Starting Ray and a run on DF5. The first run also compiles kernels."
	$(BIN)/dmoray run DF5 --algorithm $(ALGORITHM) --evaluations 1000 --warmup 5000 --seed 1 \
		--backend ray --out runs/demo --overwrite
	$(BIN)/dmoray report runs/demo

test: install
	$(BIN)/$(PYTEST) -m 'not slow'

test-all: .venv/installed-slow-test
	$(BIN)/$(PYTEST)
	$(MAKE) test-minimum

# The oldest release of each dependency that pyproject.toml allows. These need Python 3.11 or 3.12.
test-minimum: $(MINIMUM)/installed
	$(MINIMUM)/bin/$(PYTEST) -m 'not slow' $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html in a browser."

install: .venv/installed

.venv/pyvenv.cfg:
	@echo "Making the virtual environment .venv."
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("dmoray needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed-dmoray: pyproject.toml | .venv/pyvenv.cfg
	@echo "Downloading and installing dmoray's dependencies, about 300 MB. This is done once."
	$(INSTALL) --editable .
	@touch $@

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	@echo "Downloading and installing dmoray's dependencies and the tools that check it. This is done once."
	$(INSTALL) --editable '.[test,lint]'
	@touch $@ .venv/installed-dmoray

.venv/installed-slow-test: .venv/installed
	$(INSTALL) --editable '.[slow-test]'
	@touch $@

.venv/installed-docs: pyproject.toml | .venv/pyvenv.cfg
	@echo "Downloading and installing dmoray's dependencies and Sphinx. This is done once."
	$(INSTALL) --editable '.[docs]'
	@touch $@ .venv/installed-dmoray

$(MINIMUM)/installed: pyproject.toml
	@echo "Downloading and installing the oldest dependencies into $(MINIMUM)."
	$(PYTHON) -m venv --clear $(MINIMUM)
	sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+)[^>]*>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(MINIMUM)/oldest.txt
	$(MINIMUM)/bin/pip install --quiet --no-compile --constraint $(MINIMUM)/oldest.txt --editable '.[test]'
	@touch $@
