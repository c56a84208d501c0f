# Each target works alone on a fresh clone. `make PYTHON=python3.12 ...` chooses the interpreter for a new .venv.
export PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest
# MPI ranks spin while they wait, and crawl if other tests take their cores.
RANKS := tests/commands/test_ranks.py
BENCHMARKS ?= speed features backends robustness paper gallery classics classics_values families plugins

.PHONY: run setup test bench docs
.NOTPARALLEL:

run:
	@bash .ci/setup minimal
	$(BIN)/trussproblem solve sloped-beam

setup:
	@bash .ci/setup full

test: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(PYTEST) -n 2 --ignore $(RANKS)
	$(PYTEST) $(RANKS)

bench: setup
	@failed=; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; done; \
	if [ -n "$$failed" ]; then echo "These benchmarks failed:$$failed" >&2; exit 1; fi

docs:
	@bash .ci/setup docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
