PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Many tests wait for a device or a clock, so there are more workers than a small PC has cores.
PYTEST := pytest --numprocesses 4 --dist worksteal

# Without cached bytecode, each process that a test starts would compile the product again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test test-lowest lint benchmark-tools

demo: .venv/.product  ## Options go in ARGS: make demo ARGS="--speed max --days 70"
	$(BIN)/digesterd demo $(ARGS)

quick: lint  ## And the tests that are not marked slow
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

test: .venv/.dev
	$(BIN)/$(PYTEST) $(ARGS)

test-lowest:  ## The tests, with each dependency at its lower bound
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/support/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/lowest.txt --editable '.[daq,adm1,dev]'
	$(LOWEST)/bin/$(PYTEST) $(ARGS)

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
