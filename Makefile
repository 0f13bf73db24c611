# Everything is installed into .venv on first use. Choose the interpreter with `make run PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all test-quick lint benchmark

run: .venv/.installed
	$(BIN)/bench run group2 --workers 32

test: .venv/.tools
	$(BIN)/pytest -n 2 --dist loadfile

test-all: test

test-quick: .venv/.tools
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.installed
	$(BIN)/python benchmarks/suites.py

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsn-bench needs Python 3.11 or newer")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tools: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
