PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt

.PHONY: demo test test-system lint docs lowest

demo: .venv/installed
	$(BIN)/tailhouse demo

# Three workers fill two cores, since many tests wait for a process of their own. Each small build
# is a tenth quicker if glibc keeps the memory that it frees and idle BLAS threads do not spin.
test test-system: export MALLOC_TRIM_THRESHOLD_ = 268435456
test test-system: export MALLOC_MMAP_THRESHOLD_ = 33554432
test test-system: export OPENBLAS_THREAD_TIMEOUT = 4
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

test: .venv/installed-dev
	$(PYTEST) -m "not system"

test-system: .venv/installed-dev .venv/clients/installed
	$(PYTEST) -m system

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/sqlfluff lint --processes 2 sql

docs: .venv/installed
	$(BIN)/python -m tailhouse.warehouse.catalog.table_reference > docs/tables.md

# A short build on the lowest versions that pyproject.toml allows, in an environment of its own.
lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable '.[cluster,yahoo]'
	NUMBA_CACHE_DIR=.venv/lowest-kernels .venv/lowest/bin/python tests/short_build.py

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit("Tailhouse needs Python 3.11 to 3.14: try make PYTHON=python3.11" if not (3, 11) <= sys.version_info < (3, 15) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed

# Other DuckDB clients, to test the published file with. Without npm, that test is skipped.
.venv/clients/installed: Makefile | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target .venv/clients/old duckdb==1.2.2
	if command -v npm >/dev/null; then npm install --silent --prefix .venv/clients @duckdb/node-api; fi
	@touch $@
