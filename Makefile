PYTHON ?= python3
BIN := .venv/bin
# Python compiles only what is imported, and keeps it: the tests start many processes.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --no-compile -c deploy/constraints.txt -e

.PHONY: demo test lint bench install-check docs

demo: .venv/.runtime
	$(BIN)/thermosaft demo

test: .venv/.dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.runtime
	$(BIN)/thermosaft bench

# The table of messages is the end of its page.
docs: .venv/.runtime
	sed -i '/^| No. |/,$$d' docs/messages.md
	$(BIN)/python -c 'from edge.station.alarms.catalogue import as_markdown; print(as_markdown(), end="")' >> docs/messages.md

install-check:
	PYTHON=$(PYTHON) bash .ci/install-check

.venv/.runtime: pyproject.toml deploy/constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml deploy/constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[dev,hdf5,opcua,train]'
	touch .venv/.runtime $@
