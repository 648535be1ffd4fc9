PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint chaos bench wheel windows pins

run: .venv/run.stamp
	$(BIN)/theatre run

test: .venv/dev.stamp
	$(BIN)/python -m compileall -q planner worker api
	$(BIN)/python -c 'from planner.solve.search.compiled import compiled; compiled()'
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/dev.stamp
	$(BIN)/pytest -m chaos

bench: .venv/bench.stamp
	$(BIN)/python -m tests.benchmarks $(ONLY)

wheel: .venv/run.stamp
	$(BIN)/python tests/wheel_check.py

windows: | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv pip compile --quiet --python-platform windows --only-binary :all: \
		pyproject.toml infra/requirements.txt >/dev/null

pins: | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv export --quiet $(EXPORT) --no-default-groups -o infra/requirements.txt
	$(BIN)/uv export --quiet $(EXPORT) --only-group dev -o infra/requirements-dev.txt
	$(BIN)/uv export --quiet $(EXPORT) --only-group bench -o infra/requirements-bench.txt
	rm uv.lock
pins: EXPORT := --no-hashes --no-header --no-annotate --no-emit-project

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml infra/requirements.txt | $(BIN)/python
	$(INSTALL) -r infra/requirements.txt -e .
	$(BIN)/python -m compileall -q planner worker api
	touch $@

.venv/dev.stamp: .venv/run.stamp infra/requirements-dev.txt
	$(INSTALL) -r infra/requirements-dev.txt
	touch $@

.venv/bench.stamp: .venv/dev.stamp infra/requirements-bench.txt
	$(INSTALL) -r infra/requirements-bench.txt
	touch $@
