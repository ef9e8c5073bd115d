PYTHON ?= python3
VENV ?= .venv
VERSIONS ?= constraints.txt
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# The tests start many processes, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE
# One worker more than there are cores, since the browser's tests often wait. BLAS threads would only fight them.
WORKERS ?= $(shell $(BIN)/python -c "import os; print(min(os.cpu_count() + 1, 5))")
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist worksteal

.PHONY: run install compile test test-quick test-slow test-long test-newest lint validate train docs versions

# Flags for `psdash serve` go in ARGS, as in: make run ARGS="--port 8000"
run: $(VENV)/app-installed
	$(BIN)/psdash serve $(ARGS)

install: $(VENV)/dev-installed

compile: install
	$(BIN)/python -m tests.compile

test: MARKS = not slow and not study
test-slow: MARKS = slow and not study
test: compile
test test-slow: install
	@$(BIN)/python -m tests.browser.chromium
	$(PYTEST) -m "$(MARKS)" $(ARGS)

QUICK_TESTS = psdash tests/release tests/core/model tests/core/data tests/core/posterior/test_prediction.py \
	tests/core/methods/test_kriging.py tests/test_docs.py
test-quick: install
	$(PYTEST) -m "not slow and not study" $(QUICK_TESTS) $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: install
	$(BIN)/python -m validation
	$(MAKE) test-long

train: install
	$(BIN)/python -m training

test-long: install
	$(BIN)/python -m pytest -m study -s $(ARGS)

docs: $(VENV)/app-installed
	$(BIN)/python -m docs.reference_pages

# Writes constraints.txt again, with the newest versions that pyproject.toml allows, for every platform and Python.
versions: install
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --only-binary :all: --upgrade \
		--no-annotate --custom-compile-command "make versions" --quiet --output-file constraints.txt

# The tests on those newest versions, in an environment of their own. It leaves constraints.txt as it is.
test-newest:
	rm -rf .venv-newest
	$(MAKE) test test-slow VENV=.venv-newest VERSIONS=

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("psdash needs Python 3.11 to 3.14. Name one: make PYTHON=python3.14")'
	$(PYTHON) -m venv $(VENV)

# Wheels only: building from source would take minutes, and then fail.
INSTALL = $(BIN)/python -m pip install --only-binary :all: --no-compile $(addprefix --constraint ,$(VERSIONS)) --editable

$(VENV)/app-installed: pyproject.toml $(VERSIONS) | $(VENV)/pyvenv.cfg
	$(INSTALL) .
	touch $@

$(VENV)/dev-installed: pyproject.toml $(VERSIONS) | $(VENV)/pyvenv.cfg
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/app-installed
