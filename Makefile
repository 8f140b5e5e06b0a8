PYTHON ?= python3
PORT ?= 4200
BIN := .venv/bin
INSTALLED := .venv/installed
INSTALLED_FOR_TESTS := .venv/installed-for-tests
WITH_TEST_TOOLS := .[dev,dask]

export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false

.PHONY: install demo serve test lowest lint bench

# pip would compile every module on one core, the libraries' own tests included.
# A library may ship a file that does not compile, and never import it.
define pip_install
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable $(1)
	@$(BIN)/python -m compileall -qq -j 0 -x '/(tests|pip|setuptools)/' .venv/lib larda flows || true
	@touch $@
endef

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "larda needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(call pip_install,.)

$(INSTALLED_FOR_TESTS): $(INSTALLED)
	$(call pip_install,"$(WITH_TEST_TOOLS)")

demo: install
	$(BIN)/larda demo

larda-demo/larda.yaml: | $(INSTALLED)
	$(BIN)/larda demo --direct

serve: install larda-demo/larda.yaml
	$(BIN)/larda serve larda-demo/larda.yaml --port $(PORT)

lint: $(INSTALLED_FOR_TESTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo compiles the kernels once, which the test workers would otherwise each do.
# Three workers fill two cores, because the tests of the service mostly wait.
test: lint
	folder=$$(mktemp -d) && $(BIN)/larda demo --direct $$folder >/dev/null && rm -r $$folder
	$(BIN)/pytest --numprocesses 3 --dist loadgroup

lowest:
	PYTHON=$(PYTHON) .ci/lowest

bench: $(INSTALLED_FOR_TESTS)
	$(BIN)/python -m benchmarks
