PYTHON ?= python3
VENV ?= .venv
DECK ?= inputs/paper-table-2.toml
OLDEST_PYTHON ?= /usr/bin/python3
BIN = $(VENV)/bin

# Without bytecode, each of the tests' processes would compile obe and the tests anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all test-oldest lint bench published

run: $(VENV)/.user
	$(BIN)/obe solve $(DECK)

test: $(VENV)/.developer
	$(BIN)/pytest -q -n auto

# With the tests that tests/slow.txt lists.
test-all: $(VENV)/.developer
	$(BIN)/pytest -q -n auto --slow

# On the system's Python (3.11.2 in Debian 12), with the lowest versions that pyproject.toml allows.
test-oldest: $(VENV)/.oldest
	$(VENV)/oldest/bin/python -m pytest -q -n auto tests/deck tests/numerics tests/cache/test_store.py \
		tests/report/test_formats.py tests/report/test_plots.py tests/cli/test_solve.py

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.developer
	$(BIN)/python -m benchmarks $(BENCH)

published: $(VENV)/.user
	$(BIN)/python -m benchmarks.published

$(VENV)/.user: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".[plot]"
	touch $@

$(VENV)/.developer: $(VENV)/.user
	$(BIN)/pip install -q -e ".[dev]"
	touch $@

$(VENV)/.oldest: $(VENV)/.user .ci/lowest.py
	$(OLDEST_PYTHON) -m venv --without-pip $(VENV)/oldest
	$(BIN)/python .ci/lowest.py > $(VENV)/oldest/lowest.txt
	$(BIN)/pip --python $(VENV)/oldest/bin/python install -q --no-compile -r $(VENV)/oldest/lowest.txt \
		-e . hypothesis mpmath pytest pytest-xdist
	touch $@
