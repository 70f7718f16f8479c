PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: benchmark test test-slow test-clients lint docs speed

benchmark: $(VENV)/.core
	$(BIN)/sdd-gym benchmark --days 20 $(ARGS)
	@echo "For the README's figures, on all 1,000 test days: $(BIN)/sdd-gym benchmark" >&2

test: $(VENV)/.dev
	$(BIN)/sdd-gym compile
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

test-slow: $(VENV)/.dev
	$(BIN)/sdd-gym compile
	$(BIN)/pytest -n auto --dist worksteal -m slow $(ARGS)

test-clients: $(VENV)/.clients
	$(BIN)/pytest -n auto --dist worksteal tests/clients $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

speed: $(VENV)/.core
	$(BIN)/python benchmarks/speed.py $(ROADS)
	$(BIN)/python benchmarks/footprint.py $(ROADS)
	$(BIN)/python benchmarks/batches.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# torch goes first, so that no other package pulls in another release of it.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet torch==2.13.0
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.core

$(VENV)/.clients: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable ".[clients]"
	touch $@
