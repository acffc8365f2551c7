PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
OLDEST_PYTHON ?= python3.10
OLDEST := .venv-oldest
TRIALS ?= 50
ARGS ?= scenario=reflect_block method=proposed

.PHONY: run check lint test test-oldest figures bench docs pictures

run: $(VENV)/.installed
	$(BIN)/beamrecon run $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check: lint
	$(PYTEST) -m "not slow"

# Many tests start Python anew, and some machines never save what it compiles.
test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint docs
	$(BIN)/python -m compileall -q beamrecon
	$(PYTEST)

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest -q $(PYTEST_ARGS)

figures: $(VENV)/.installed
	$(BIN)/beamrecon figures --trials $(TRIALS)

bench: $(VENV)/.installed-bench
	$(BIN)/python scripts/bench.py $(ONLY)

# From nothing each time, since Sphinx warns of a broken link only when it reads the page.
docs: $(VENV)/.installed-docs
	rm -rf build/docs docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/docs/doctrees . build/docs/html
	$(BIN)/python scripts/check_site.py build/docs/html

pictures: $(VENV)/.installed-dev
	$(BIN)/python scripts/draw_pictures.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed $(VENV)/.installed-docs

$(VENV)/.installed-bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@ $(VENV)/.installed $(VENV)/.installed-docs $(VENV)/.installed-dev

# Each lower bound of the dependencies and the users' extras becomes an exact version.
$(OLDEST)/.installed: pyproject.toml
	$(OLDEST_PYTHON) -m venv $(OLDEST)
	sed -nE '/^dependencies = /,/^dev = /s/.*"([A-Za-z0-9_-]+)>=([0-9.]+).*/\1==\2/p' $< > $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/pins.txt --editable '.[dev]'
	touch $@
