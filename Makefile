PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := --manifest-path core/kernel/Cargo.toml
KERNEL_SOURCES := core/kernel/Cargo.toml $(shell find core/kernel/src -name '*.rs')
INSTALL_SOURCES := pyproject.toml constraints.txt scripts/install.py

.PHONY: setup demo test lint bench generated pins wheel clean

setup: $(VENV)/.installed

$(BIN)/pip:
	@echo "Creating $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(INSTALL_SOURCES) $(KERNEL_SOURCES) | $(BIN)/pip
	@$(BIN)/python scripts/install.py
	@touch $@

$(VENV)/.installed-for-demo: $(INSTALL_SOURCES) | $(BIN)/pip
	@$(BIN)/python scripts/install.py --demo
	@touch $@

# The demo needs no kernel. But once one is built, it must be kept in step with the Python code.
demo: $(if $(wildcard $(VENV)/.installed core/congruo/_kernel*.so),setup,$(VENV)/.installed-for-demo)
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
	PYO3_PYTHON=$(abspath $(BIN))/python cargo clippy $(KERNEL) --quiet --features pyo3/abi3-py311 -- --deny warnings

# `make bench ONLY=fold RUNS=9` runs one benchmark, nine times.
bench: setup
	$(BIN)/python -m tests.bench $(ONLY)

generated: setup
	$(BIN)/python -m tests.docs.generate

# Pins whatever is new in pyproject.toml. `make pins UPGRADE=1` moves every pin to the latest release.
pins: | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt uv
	printf 'setuptools\nsetuptools-rust\nuv\n' | $(BIN)/uv pip compile pyproject.toml - --quiet --all-extras \
		--universal --python-version 3.11 --fork-strategy fewest --no-annotate \
		--custom-compile-command 'make pins' $(if $(UPGRADE),--upgrade) --output-file constraints.txt

# One wheel for Python 3.11 and later, on this platform, which installs without cargo.
wheel: | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt uv
	rm -rf dist
	$(BIN)/uv build --quiet --python $(BIN)/python --build-constraint constraints.txt \
		--config-setting=--build-option=--py-limited-api=cp311
	@$(BIN)/python -m zipfile --list dist/*.whl | grep _kernel.abi3 >/dev/null \
		|| { rm -rf dist; echo "The kernel was not built; \`cargo build\` in core/kernel shows why" >&2; exit 1; }
	@ls dist/*.whl

clean:
	rm -rf $(VENV) build dist core/kernel/target core/congruo/*.so
