# Each target sets up .venv first. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
FLOORS := $(VENV)/floors
NOT_LIBRARY := book paper released commands/test_main.py commands/test_reproduce.py test_layers.py

.PHONY: book test test-slow test-floors lint notebooks bench install

book: install  ## Regenerate the paper and build the book. Options go in ARGS="--profile quick".
	$(BIN)/python -m csplines reproduce $(ARGS)

test: install  ## The tests, the notebooks' stored outputs, and the site in a browser.
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadscope $(ARGS)

test-slow: install  ## The paper profile, the wheel and the git URL.
	$(BIN)/python -m pytest -m slow tests $(ARGS)

test-floors: $(FLOORS)/.installed  ## The library's tests, with its oldest allowed dependencies.
	OPENBLAS_NUM_THREADS=1 $(FLOORS)/bin/python -m pytest -n 2 -m "not slow" tests \
		-o addopts=--import-mode=importlib $(addprefix --ignore=tests/,$(NOT_LIBRARY)) $(ARGS)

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

# Every "name>=version" of pyproject.toml is held at that version.
$(FLOORS)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv --clear $(FLOORS)
	grep -oE '"[a-z-]+>=[0-9.]+' pyproject.toml | tr -d '"' | sed 's/>=/==/' > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		-c $(FLOORS)/floors.txt -e ".[plot,mesh]" \
		nilearn scikit-image ipywidgets pytest pytest-xdist hypothesis
	@touch $@
