PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: run test soak lint bench ui

run: .venv/installed
	$(BIN)/cfsea run cores=$(CORES) $(ARGS)

test: .venv/installed
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(ARGS)

soak: .venv/installed
	$(BIN)/python -m tests.soak $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

ui: .venv/installed
	$(BIN)/cfsea ui

# uv installs ten times faster than pip. Without bytecode, every import of MLflow would take seconds longer.
.venv/installed: pyproject.toml envs/constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet -c envs/constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c envs/constraints.txt -e '.[dev,slurm]'
	touch $@
