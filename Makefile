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

# Each benchmark leaves its tables in results/NAME.md. They start afresh, and run two at a time.
BENCHMARKS := devices open_plan spectral simulation gates twirling noise checks chaos calibration scale classical diagram
SWEEPS := paper scaling transition kicked_ising

bench: export OMP_NUM_THREADS = 1
bench: .venv/has-dev
	rm -rf results/learned $(SWEEPS:%=results/%) $(BENCHMARKS:%=results/%.md)
	mkdir -p results
	$(MAKE) -j 2 --keep-going $(BENCHMARKS:%=results/%.md)
	for name in $(SWEEPS); do $(BIN)/qiskit-cc sweep configs/$$name.toml > results/$$name.txt || exit 1; done

results/checks.md results/noise.md: results/devices.md
results/%.md:
	$(BIN)/python -m benchmarks.$* > $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qiskit-cc needs Python 3.11 or newer; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
