# Each target sets up what it needs in .venv; only Python 3.11+ and make are required.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint doc

demo: .venv/.has-plot
	MPLBACKEND=agg $(BIN)/python -W ignore:FigureCanvasAgg examples/plot_01_quick_start.py

test: .venv/.has-test
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

doc: .venv/.has-doc
	$(BIN)/sphinx-build --quiet --fail-on-warning doc doc/_build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
