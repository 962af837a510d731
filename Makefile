PYTHON ?= python3
BIN := .venv/bin
NEEDED := $(shell sed -n 's/^min_python = //p' settings.ini)
COMMA := ,
# The notebooks that `make outputs` reruns, such as NB=nbs/paper/simulation.ipynb.
NB ?= $(wildcard nbs/*.ipynb nbs/*/*.ipynb nbs/*/*/*.ipynb)

.PHONY: demo test check-export precompile test-oldest lint lab export outputs study docs preview bench

demo: .venv/installed
	$(BIN)/python scripts/demo.py

# CWR_NB_QUICK makes the simulation chapters draw a few samples instead of all.
# The kernel is compiled once, before the notebooks run side by side.
test: .venv/installed-dev
	$(MAKE) -j2 check-export precompile
	CWR_NB_QUICK=1 OPENBLAS_NUM_THREADS=1 $(BIN)/nbdev-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

check-export: .venv/installed-dev
	$(BIN)/python scripts/check_export.py

precompile: .venv/installed
	$(BIN)/python -c "import cwr_nb; cwr_nb.precompile()"

# The tests again, on the lowest version of each requirement in settings.ini.
test-oldest: | $(BIN)/python
	$(BIN)/python -m venv --clear .venv-oldest
	set -f; .venv-oldest/bin/python -m pip install --quiet --editable ".[test]" $$($(BIN)/python scripts/oldest.py)
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/python -m pytest -q -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check --quiet
	$(BIN)/mypy

# Jupyter needs the flag to start as root, as is usual in a container.
lab: .venv/installed-lab
	PATH="$(abspath $(BIN)):$$PATH" jupyter lab nbs $(if $(filter 0,$(shell id -u)),--allow-root)

export: .venv/installed-dev
	$(BIN)/nbdev-export

outputs: export
	$(BIN)/python scripts/run_notebooks.py $(NB)

study:
	$(MAKE) outputs NB=nbs/paper/simulation.ipynb

docs: .venv/installed-dev
	$(BIN)/python scripts/build_site.py

preview: docs
	$(BIN)/python -m http.server 4200 --bind 127.0.0.1 --directory _proc/_site

bench: .venv/installed
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/real_tables.py

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < ($(subst .,$(COMMA),$(NEEDED))))" || \
	  { echo "cwr_nb needs Python $(NEEDED) or later. Name one, as in: make demo PYTHON=python$(NEEDED)" >&2; exit 1; }
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: settings.ini setup.py pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: settings.ini setup.py pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,dask]"
	touch $@ .venv/installed

.venv/installed-lab: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[lab]"
	touch $@
