PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt

.PHONY: demo mutants check-install setup lint test test-long soak bench calibrate

# The demo needs no extra, so it does not wait for the place-and-route tools to download.
.venv/base.stamp: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/extras.stamp: .venv/base.stamp
	$(PIP) --editable '.[fpga,dev]'
	touch $@

demo: .venv/base.stamp
	$(BIN)/dcd-rtls demo --output build/demo

setup: .venv/extras.stamp

# mypy and import-linter cannot follow setuptools' package-dir, so
# a link gives the folders their installed names.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing && ln -sfn ../.. build/typing/dcd_rtls
	$(BIN)/mypy --strict $(addprefix -p dcd_rtls.,common model signals rtl sim synth firmware analysis cli)
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache --no-logo

test: setup
	$(BIN)/pytest --numprocesses auto --dist worksteal --durations 15

test-long: setup
	$(BIN)/pytest --numprocesses auto -m long

soak: setup
	$(BIN)/pytest -m long --verbose --capture=no tests/sim/test_soak.py

mutants: setup
	$(BIN)/python tests/mutants.py

check-install: setup
	$(BIN)/pytest -m long --verbose tests/test_install.py

# Measures speed and area, and writes the tables and the plot of docs/results.md and the README.
# BASELINE names another checkout, whose model is timed too.
bench: setup
	$(BIN)/dcd-rtls bench --output build/bench $(if $(BASELINE),--baseline '$(BASELINE)')
	$(BIN)/python -m dcd_rtls.analysis.bench.docs build/bench docs

# Fits the area estimate of `dcd-rtls tune` to synthesis again, after a change to the folded core.
calibrate: setup
	$(BIN)/python -m dcd_rtls.analysis.tuning.area_calibration analysis/tuning/templates/area_calibration.json
