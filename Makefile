PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench audit

demo: .venv/base
	$(BIN)/symbolic-epi analyze naji_sis_treatment

test: .venv/test
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench
	$(BIN)/python -m benchmarks

audit: .venv/base
	$(BIN)/python docs/papers/generate.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/test .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$(@F)]"
	touch $@
