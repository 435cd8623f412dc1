PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-oldest lint validate benchmark

demo: $(VENV)/.product
	$(BIN)/trialconduct run scenarios/diabetes_texts.yaml

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto -m slow

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(VENV)/.test
	$(BIN)/python -m benchmarks.validate

benchmark: $(VENV)/.test
	$(BIN)/python -m benchmarks.speed

# The tests, on the lowest version of each dependency that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(PYTHON) .ci/oldest.py > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/python -m pip install --quiet -c $(VENV)-oldest/pins.txt -e ".[test]"
	$(VENV)-oldest/bin/python -m pytest -q -n auto

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
