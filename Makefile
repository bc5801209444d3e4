# Each target sets up .venv first. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: book test test-slow lint notebooks bench install

book: install  ## Regenerate the paper and build the book. Options go in ARGS="--profile quick".
	$(BIN)/python -m csplines reproduce $(ARGS)

test: install  ## The tests, the notebooks' stored outputs, and the site in a browser.
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadscope $(ARGS)

test-slow: install  ## The paper profile, the wheel and the git URL.
	$(BIN)/python -m pytest -m slow tests $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: install  ## Re-execute the stored notebooks at the quick profile. ARGS=poisson picks one.
	$(BIN)/python -m csplines.book.refresh $(ARGS)

bench: $(VENV)/.bench  ## Time to a given accuracy, beside NGSolve and LaPy.
	$(BIN)/python -m benchmarks $(ARGS)

install: $(VENV)/.dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("csplines needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the $* extra into $(VENV) ..."
	$(INSTALL) -e ".[$*]"
	@touch $@
