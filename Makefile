PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
LOWEST := .venv-lowest
SITE := _build/html/index.html
SOURCES := _config.yml _toc.yml $(shell find book data vbgtools -type f -not -path '*/.*' -not -name '*.pyc')

.PHONY: book quick test lowest lint lab pdf refresh data bench calibration pins clean

book: $(READY)  ## build the HTML book
	$(BIN)/vbgtools book

quick test lowest: export OPENBLAS_NUM_THREADS = 1
quick: lint  ## lint and the fast tests, in about a minute
	$(BIN)/pytest -q -n auto -m "not slow" --ignore vbgtools/scorecard

test: lint $(SITE)  ## every check, a process to a core; the browser tests read the built book
	$(BIN)/pytest -q -n auto
	$(BIN)/pytest -q -n auto --dist loadscope --nbval book

lowest: $(LOWEST)/.installed  ## the library's fast tests, on the oldest packages that it accepts
	$(LOWEST)/bin/pytest -q -n auto -m "not slow" --ignore vbgtools/scorecard \
		--ignore vbgtools/teaching --ignore tests/teaching --ignore tests/book --ignore tests/browser

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)  ## open the chapters in JupyterLab
	$(BIN)/jupyter lab book

pdf: $(READY)  ## print the book; needs Chromium or Chrome
	$(BIN)/vbgtools book --pdf

refresh: $(READY)  ## rerun the chapters, or those in CHAPTERS, and store their text outputs
	$(BIN)/python -m vbgtools.teaching.refresh $(CHAPTERS)

data: $(READY)  ## remake the tables in data/ from the originals
	$(BIN)/python -m vbgtools.datasets

bench: $(READY)  ## time each fit, or those in JOBS, beside a plain baseline; needs VBGTOOLS_DATA
	$(BIN)/python -m benchmarks $(JOBS)

calibration: $(READY)  ## simulate how often intervals cover and notes appear, or only for JOBS
	$(BIN)/python -m benchmarks.calibration $(JOBS)

pins:  ## rewrite requirements.txt; needs uv
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.txt

clean:
	rm -rf _build

$(SITE): $(READY) $(SOURCES)
	$(BIN)/vbgtools book

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(LOWEST)/.installed: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) tests/lowest_versions.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
