PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
OLDEST := .venv-oldest
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: run test test-quick test-oldest soak lint docs bench pictures ui

run: .venv/installed
	$(BIN)/cfsea run cores=$(CORES) $(ARGS)

test: .venv/installed
	$(BIN)/pytest $(PARALLEL) $(ARGS)

test-quick: .venv/installed
	$(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest $(PARALLEL) $(ARGS)

soak: .venv/installed
	$(BIN)/python -m tests.soak $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed
	rm -rf .site-sources && mkdir .site-sources
	cp -R README.md CONTRIBUTING.md CITATION.cff docs envs examples .site-sources
	$(BIN)/cfsea list > .site-sources/keys.txt
	$(BIN)/cfsea solve --help > .site-sources/flags.txt
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

pictures: .venv/installed
	$(BIN)/python -m benchmarks.pictures $(ARGS)

ui: .venv/installed
	$(BIN)/cfsea ui

# uv installs ten times faster than pip. Without bytecode, every import of MLflow would take seconds longer.
.venv/installed: pyproject.toml envs/constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet -c envs/constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c envs/constraints.txt -e '.[dev,docs,slurm]'
	touch $@

# Made anew, since uv keeps any installed version that fits. Without the Slurm plugin, which demands a new numpy and pandas.
$(OLDEST)/installed: pyproject.toml | .venv/installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST)/bin/python --compile-bytecode --resolution lowest-direct -e '.[dev]'
	touch $@
