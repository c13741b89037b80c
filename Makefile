PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test slow quick books lint bench docs pins system

demo: .venv/.installed system  ## Run the examples; their reports land under output/demo/reports
	$(BIN)/riskbudget demo output/demo

test: .venv/.developing system  ## Run the tests
	@sh scripts/system-packages.sh poppler
	$(BIN)/pytest -n auto --dist loadfile -q -rs -m "not slow"

slow: .venv/.developing system  ## The slower tests
	$(BIN)/pytest -q -m slow

quick: .venv/.developing  ## The tests of the figures alone: no PDF, browser or server
	$(BIN)/pytest -n auto --dist loadfile -q tests/domain tests/market tests/risk tests/analytics tests/config tests/test_papers.py

books: .venv/.developing  ## Check 2,000 synthetic books on every core; BOOKS=500 FIRST=2000 picks others
	$(BIN)/python -m tests.books --books $(or $(BOOKS),2000) --first $(or $(FIRST),0)

lint: .venv/.developing  ## Style, types and import contracts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: system  ## Time the pipeline beside its peers; JOBS="whole_book pdfs" picks some
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(PIP) --editable . --requirement benchmarks/requirements.txt
	.venv-bench/bin/python benchmarks/run.py $(JOBS)

docs: .venv/.developing  ## Regenerate docs/validation.md and docs/tables.md
	$(BIN)/python -m scripts.reference_pages

pins:  ## Pin today's versions of every dependency in constraints.txt
	rm -rf .venv
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

system:
	@sh scripts/system-packages.sh pango

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("riskbudget needs Python 3.11 or later: make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	@PYTHON=$(PYTHON) sh scripts/system-packages.sh venv
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(PIP) --editable .
	touch $@

.venv/.developing: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(PIP) --editable '.[dev]'
	touch $@ .venv/.installed
