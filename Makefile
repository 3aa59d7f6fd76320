PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint notebooks bench

demo: .venv/has-core
	$(BIN)/qiskit-cc recover circuits/sandwich_n8_t4.qasm --message 0 --readout 4-7 --seed 1

test: .venv/has-test
	$(BIN)/pytest -n 2 -q -m "not slow"

test-slow: .venv/has-test
	$(BIN)/pytest -n 2 -q -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The executed copies go to results/, so that the checkout stays as it is.
notebooks: .venv/has-dev
	mkdir -p results/notebooks
	cp notebooks/*.ipynb results/notebooks/
	for notebook in results/notebooks/*.ipynb; do \
		PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace --timeout 600 "$$notebook" || exit 1; \
	done

bench: export OMP_NUM_THREADS = 1
bench: .venv/has-dev
	for name in diagram classical spectral simulation scale gates noise devices; do $(BIN)/python -m benchmarks.$$name || exit 1; done
	for name in paper scaling transition; do $(BIN)/qiskit-cc sweep configs/$$name.toml || exit 1; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qiskit-cc needs Python 3.11 or newer; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
