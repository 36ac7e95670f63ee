PYTHON ?= python3
VENV ?= .venv
DECK ?= inputs/paper-table-2.toml
BIN = $(VENV)/bin

.PHONY: run test lint bench

run: $(VENV)/.user
	$(BIN)/obe solve $(DECK)

test: $(VENV)/.developer
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.developer
	$(BIN)/python -m benchmarks $(BENCH)

$(VENV)/.user: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".[plot]"
	touch $@

$(VENV)/.developer: $(VENV)/.user
	$(BIN)/pip install -q -e ".[dev]"
	touch $@
