PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
# Between them these use every library. Their two slowest tests are left out below.
QUICK_TESTS := tests/test_libraries.py tests/io tests/report tests/backends \
	tests/algorithms/proof tests/api/test_stored_results.py tests/cli/test_running.py \
	tests/uncertainty/region tests/uncertainty/fitting/test_forecast.py tests/experiments/test_cluster.py

.PHONY: demo test test-lowest lint benchmarks

demo: $(VENV)/.installed
	mkdir -p demo
	$(BIN)/robustcap solve data/us_distribution.xlsx --out demo/report.html --out demo/results.xlsx

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n 2

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest -q -n 2 $(QUICK_TESTS) -k "not no_branch and not local_results"

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile -r $(LOWEST)/requirements.txt --editable ".[test]"
	touch $@
