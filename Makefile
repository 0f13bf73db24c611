# Everything is installed into .venv on first use. Choose the interpreter with `make run PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin

# The limits are those of the libraries' wheels. Without this check, pip would fail with a long list of versions.
define CHECK_SYSTEM
import platform, sys
if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    sys.exit("wsn-bench needs Python 3.11 to 3.14, and this is %s. Name another, as in: make run PYTHON=python3.13"
             % platform.python_version())
release, _, machine = platform.mac_ver()
if release and (machine != "arm64" or int(release.split(".")[0]) < 15):
    sys.exit("On a Mac, wsn-bench needs macOS 15 or newer on arm64, and this is %s on %s." % (release, machine))
endef
export CHECK_SYSTEM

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
	@$(PYTHON) -c "$$CHECK_SYSTEM"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tools: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
