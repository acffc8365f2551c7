PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TRIALS ?= 50
ARGS ?= scenario=reflect_block method=proposed

.PHONY: run test figures bench

run: $(VENV)/.installed
	$(BIN)/beamrecon run $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q -n auto --maxprocesses 4

figures: $(VENV)/.installed
	$(BIN)/beamrecon figures --trials $(TRIALS)

bench: $(VENV)/.installed-dev
	$(BIN)/python scripts/bench.py $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
