# Every target does its own set-up. It needs only make and Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
OUT ?= .
BUILD := $(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going
EXTRAS := --extra contacts --extra book --extra lab --extra test --extra dev

# Threads only slow down matrices as small as ours.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book page test test-site lint lock clean

book: $(READY)  ## Execute every page, and build the site into _build/html
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BUILD)

page: $(READY)  ## Preview one page: make page PAGE=chagas
	BEYOND_R0_PAGE="$(PAGE)" $(BIN)/jupyter-book build . --quiet --path-output $(OUT)/_build/preview

test: $(READY)  ## Test the package
	$(BIN)/pytest --numprocesses 2 --ignore tests/site

test-site: $(READY)  ## Test the built site in Chromium
	$(BIN)/pytest --numprocesses 2 tests/site

lint: $(READY)  ## Run ruff on all code, and mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lock:  ## Rewrite requirements.lock after a change in pyproject.toml; needs uv
	uv pip compile pyproject.toml $(EXTRAS) --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock

clean:  ## Remove what was built
	rm -rf _build

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed: name it as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
