PYTHON ?= python3
PYMC_PYTHON ?= python3.12
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses=auto --maxprocesses=8 --dist=loadgroup

.PHONY: demo test test-slow test-oldest test-pymc lint site

demo: .venv/installed
	$(BIN)/sym-dist run jobs/example1_ais.yaml --out runs/demo --set sampler.samples=3000000

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

test-oldest:
	$(PYTHON) tests/versions.py oldest

test-pymc: .venv-pymc/installed
	.venv-pymc/bin/python -m pytest tests/pymc_models

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: .venv/installed-dev
	$(BIN)/mkdocs build --strict

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# PyMC needs a later Python than the rest does.
.venv-pymc/installed: pyproject.toml
	$(PYMC_PYTHON) -m venv .venv-pymc
	.venv-pymc/bin/pip install --quiet --no-compile --editable '.[pymc]' arviz hypothesis psutil pytest
	.venv-pymc/bin/python -c 'import pymc'
	touch $@
