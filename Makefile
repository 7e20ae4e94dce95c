PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint wheels

run: .venv/.installed
	$(BIN)/cagenet run $(ARGS)

test: .venv/.test-installed
	$(BIN)/pytest -n 2 -m "not slow" $(ARGS)

lint: .venv/.test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# For building nodes/Dockerfile without a network. The image needs the same Python version and CPU.
wheels: | $(BIN)/python
	$(BIN)/python -m pip wheel --quiet --wheel-dir wheels .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cagenet needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $@ .venv/.installed
