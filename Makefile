PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := --manifest-path core/kernel/Cargo.toml
KERNEL_SOURCES := core/kernel/Cargo.toml $(shell find core/kernel/src -name '*.rs')

.PHONY: setup demo test lint bench generated clean

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml $(KERNEL_SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: setup
	@$(BIN)/congruo demo

# Tests on a broker mostly wait, so they run side by side, each process with a broker of its own.
test: setup
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder --durations 10

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	cargo fmt $(KERNEL) --check
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy $(KERNEL) --quiet -- --deny warnings

# `make bench ONLY=fold RUNS=9` runs one benchmark, nine times.
bench: setup
	$(BIN)/python -m tests.bench $(ONLY)

generated: setup
	$(BIN)/python -m tests.docs.generate

clean:
	rm -rf $(VENV) build core/kernel/target core/congruo/*.so
