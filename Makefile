PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-lowest lint benchmark-tools

demo: .venv/.product  ## Options go in ARGS: make demo ARGS="--speed max --days 70"
	$(BIN)/digesterd demo $(ARGS)

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-lowest:  ## The tests, with each dependency at its lower bound
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/support/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/lowest.txt --editable '.[daq,adm1,dev]'
	$(LOWEST)/bin/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint --deny-warnings daemon/console

benchmark-tools: .venv/.dev
	$(INSTALL) --editable '.[bench]'

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing digesterd into .venv ..."
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing digesterd and its test tools into .venv ..."
	$(INSTALL) --editable '.[daq,adm1,dev]'
	@touch $@ .venv/.product
