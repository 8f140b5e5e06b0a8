PYTHON ?= python3
PORT ?= 4200
BIN := .venv/bin
INSTALLED := .venv/installed
INSTALLED_FOR_TESTS := .venv/installed-for-tests
WITH_TEST_TOOLS := .[dev,dask]
PIP_INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
UV_INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt

export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false
# Only `make install` compiles every module. The other targets keep the bytecode of those that they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo serve test lowest lint bench

# uv is several times faster than pip, but does not read its settings. So pip stays where those name an index.
define install_editable
	{ ! $(BIN)/pip config list | grep -q '[.]index-url=' && $(PIP_INSTALL) uv && $(UV_INSTALL) --editable $(1); } \
		|| $(PIP_INSTALL) --editable $(1)
	@touch $@
endef

# A library may ship a file that does not compile, and never import it.
install: $(INSTALLED)
	@$(BIN)/python -m compileall -qq -j 0 -x '/(tests|pip|setuptools)/' .venv/lib larda flows || true

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "larda needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(call install_editable,.)

$(INSTALLED_FOR_TESTS): $(INSTALLED)
	$(call install_editable,"$(WITH_TEST_TOOLS)")

demo: $(INSTALLED)
	$(BIN)/larda demo

larda-demo/larda.yaml: | $(INSTALLED)
	$(BIN)/larda demo --direct

serve: $(INSTALLED) larda-demo/larda.yaml
	$(BIN)/larda serve larda-demo/larda.yaml --port $(PORT)

lint: $(INSTALLED_FOR_TESTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo compiles the kernels once, which the test workers would otherwise each do.
# Three workers fill two cores, because the tests of the service mostly wait. Idle BLAS threads would spin.
test: lint
	folder=$$(mktemp -d) && $(BIN)/larda demo --direct $$folder >/dev/null && rm -r $$folder
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadgroup

lowest:
	PYTHON=$(PYTHON) .ci/lowest

bench: $(INSTALLED_FOR_TESTS)
	$(BIN)/python -m benchmarks
