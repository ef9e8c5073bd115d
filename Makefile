PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run test test-quick test-slow test-long lint validate train docs

# Flags for `psdash serve` go in ARGS, as in: make run ARGS="--port 8000"
run: $(VENV)/app-installed
	$(BIN)/psdash serve $(ARGS)

test: MARKS = not slow and not study
test-slow: MARKS = slow and not study
test test-slow: $(VENV)/dev-installed
	@$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "$(MARKS)" $(ARGS)

QUICK_TESTS = psdash tests/release tests/core/model tests/core/data tests/core/posterior/test_prediction.py \
	tests/core/methods/test_kriging.py tests/test_docs.py
test-quick: $(VENV)/dev-installed
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow and not study" $(QUICK_TESTS) $(ARGS)

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(VENV)/dev-installed
	$(BIN)/python -m validation
	$(MAKE) test-long

train: $(VENV)/dev-installed
	$(BIN)/python -m training

test-long: $(VENV)/dev-installed
	$(BIN)/python -m pytest -m study -s $(ARGS)

docs: $(VENV)/app-installed
	$(BIN)/python -m docs.reference_pages

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("psdash needs Python 3.11 to 3.14. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# Wheels only: on a Python that is too new for them, building from source would take minutes and then fail.
INSTALL = $(BIN)/python -m pip install --only-binary :all: --editable
TOO_NEW = { $(BIN)/python -c 'import sys; sys.version_info < (3, 15) or print("\nSome libraries that psdash needs have no wheels for Python %d.%d yet. Use 3.11 to 3.14: delete $(VENV), then make PYTHON=python3.14\n" % sys.version_info[:2], file=sys.stderr)'; false; }

$(VENV)/app-installed: pyproject.toml | $(VENV)/pyvenv.cfg
	@$(INSTALL) . || $(TOO_NEW)
	touch $@

$(VENV)/dev-installed: pyproject.toml | $(VENV)/pyvenv.cfg
	@$(INSTALL) ".[dev]" || $(TOO_NEW)
	touch $@ $(VENV)/app-installed
