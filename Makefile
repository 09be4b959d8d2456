# Every target does its own set-up. It needs only make and Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
OUT ?= .
PYODIDE ?= _build/pyodide
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal
PACKAGE_TESTS := $(PYTEST) --ignore tests/site --ignore tests/rerun --ignore tests/install
# These test the mathematics, the text or the checks themselves, and not our use of the libraries.
OLDEST_TESTS := not (test_algebra or certificates or test_properties or test_equations or \
	test_released or test_project or test_a_wrong or checks_can_fail or test_chapter.py)
BUILD := $(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going
EXTRAS := --extra contacts --extra book --extra lab --extra test --extra dev

# Threads only slow down matrices as small as ours.
export OPENBLAS_NUM_THREADS ?= 1
# By default glibc hands every large array back to the system, and has to fetch its pages again.
export MALLOC_TOP_PAD_ ?= 268435456
export MALLOC_MMAP_THRESHOLD_ ?= 33554432
# Many containers set this. Every kernel and every test process would then compile all it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: addresses bench pdf pdf-tools figures test-install test-seeds test-slips
.PHONY: book page lab test test-oldest test-site test-rerun test-lite lint lock clean

book: $(READY)  ## Execute every page, and build the site into _build/html
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BUILD)

page: $(READY)  ## Preview one page: make page PAGE=chagas
	BEYOND_R0_PAGE="$(PAGE)" $(BIN)/jupyter-book build . --quiet --path-output $(OUT)/_build/preview

pdf: $(READY)  ## Execute every page, and typeset _build/latex/beyond-r0.pdf
	@command -v latexmk >/dev/null && command -v xelatex >/dev/null || \
		{ echo "The PDF needs latexmk and XeLaTeX: see make pdf-tools" >&2; exit 1; }
	rm -rf $(OUT)/_build/latex
	$(BUILD) --builder latex --path-output $(OUT)
	cd $(OUT)/_build/latex && { latexmk -pdfxe -silent -halt-on-error -Werror beyond-r0.tex || \
		{ grep -A 5 -E '^!|undefined' beyond-r0.log; exit 1; }; }

pdf-tools:  ## Install what make pdf needs, as root on Debian or Ubuntu
	apt-get update
	DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
		latexmk texlive-xetex texlive-latex-extra texlive-fonts-recommended tex-gyre \
		fonts-freefont-otf fonts-texgyre-math fonts-dejavu-core fonts-dejavu-extra fonts-noto-cjk

figures: $(READY)  ## Write the figures, with their data, into _build/figures
	$(BIN)/beyond-r0 reproduce --out $(OUT)/_build/figures

lab: $(READY)  ## Open the chapters in JupyterLab; pass it options as in make lab ARGS=--no-browser
	$(BIN)/python tools/lab.py $(ARGS)

test: $(READY)  ## Test the package
	$(PACKAGE_TESTS)

test-oldest: export PYTHONPATH := $(CURDIR)/.venv-oldest
test-oldest: .venv-oldest/.installed  ## Test it on Pyodide's numpy, scipy and matplotlib; needs Python 3.11 or 3.12
	$(BIN)/python tools/check_versions.py tools/oldest.txt
	$(PACKAGE_TESTS) -k "$(OLDEST_TESTS)"

test-site: $(READY)  ## Test the built site in Chromium
	$(PYTEST) tests/site

test-rerun: $(READY)  ## Test the built site's notebooks and buttons, JupyterLab and Binder's files
	$(PYTEST) tests/rerun --ignore tests/rerun/test_lite.py

test-install: $(READY)  ## Install from a wheel and from git in a new environment, and run the command
	$(BIN)/pytest tests/install

test-lite: $(READY)  ## Run the built site's cells in Pyodide, on the page and in JupyterLite; needs npm, and is not part of CI
	test -d $(PYODIDE) || $(BIN)/python -m tools.fetch_pyodide $(PYODIDE)
	CI=true BEYOND_R0_CDN_FILES=$(PYODIDE) $(BIN)/pytest tests/rerun/test_lite.py $(ARGS)

lint: $(READY)  ## Run ruff on all code, mypy on the source, and the schemas on the metadata
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema citation-file-format CITATION.cff
	$(BIN)/check-jsonschema --builtin-schema github-workflows .github/workflows/*.yml

test-seeds: $(READY)  ## Run the claims' checks under 20 other seeds; is not part of CI
	$(BIN)/python -m tools.seeds $(ARGS)

test-slips: $(READY)  ## Plant slips in the package, and see that the claims catch them; is not part of CI
	$(BIN)/python -m tools.slips $(ARGS)

bench: $(READY)  ## Measure speed and accuracy for the methods page; needs a C compiler and Debian's auto-07p
	$(BIN)/python -m pip install --quiet --no-build-isolation -c requirements.lock -e '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

addresses: $(READY)  ## Add the built site's anchors to the list of those that must last
	$(BIN)/python tools/addresses.py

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

# These few packages go in front of those in .venv, which supplies everything else.
.venv-oldest/.installed: tools/oldest.txt $(READY)
	rm -rf .venv-oldest
	$(BIN)/python -m pip install --quiet --no-deps --only-binary :all: --target .venv-oldest -r $<
	touch $@
