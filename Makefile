PYTHON ?= python3
PORT ?= 4200
BIN := .venv/bin
INSTALLED := .venv/installed

export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false

.PHONY: install demo serve test lowest lint bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "larda needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev,dask]"
	@touch $@

demo: install
	$(BIN)/larda demo

larda-demo/larda.yaml: | $(INSTALLED)
	$(BIN)/larda demo --direct

serve: install larda-demo/larda.yaml
	$(BIN)/larda serve larda-demo/larda.yaml --port $(PORT)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo compiles the kernels once, which the test workers would otherwise each do.
test: lint
	folder=$$(mktemp -d) && $(BIN)/larda demo --direct $$folder >/dev/null && rm -r $$folder
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lowest:
	PYTHON=$(PYTHON) .ci/lowest

bench: install
	$(BIN)/python -m benchmarks
