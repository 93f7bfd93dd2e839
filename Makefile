PYTHON ?= python3
BIN := .venv/bin
# Setuptools warns about every editable install that maps packages, as setup.cfg does.
INSTALL := PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint docs bench results tables clean

run: .venv/run.stamp
	$(BIN)/fastpqnd sweep --antennas 128 --users 2 --modulation 64qam --channel sds \
		--quantizer ztq,prq --snr-db 0:5:30 --output ber.csv --plot ber.png

# The test processes share the cores, so idle threads must not spin.
test: .venv/dev.stamp
	OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
		-p no:benchmark --numprocesses=auto --maxprocesses=4 --dist=loadgroup

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# The manual and the reference, at site/index.html. Any warning fails the build.
docs: .venv/dev.stamp
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# With RESULTS=folder, its tables and plots are kept there.
bench: .venv/bench.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest bench --tb=line \
		--benchmark-columns=min,median,iqr,rounds $(if $(RESULTS),--results $(RESULTS))

results:
	rm -f ber.csv
	$(MAKE) run
	cp ber.csv ber.png results/
	$(BIN)/fastpqnd paper --output results
	$(BIN)/fastpqnd race --output results
	cd results/examples && for each in ../../examples/*.py; do ../../$(BIN)/python $$each || exit; done
	$(MAKE) tables

# Rewrite the manual's tables from the files in results/.
tables: .venv/run.stamp
	$(BIN)/python -m tools.build_tables

clean:
	rm -rf .venv build dist site *.egg-info kernels/*/__pycache__

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml setup.cfg | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/dev.stamp: pyproject.toml setup.cfg | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch .venv/run.stamp $@

.venv/bench.stamp: pyproject.toml setup.cfg | $(BIN)/pip
	$(INSTALL) --editable '.[bench]'
	@touch .venv/run.stamp $@
