PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
export DENO_NO_UPDATE_CHECK := 1
# One more than two cores, since tests of whole venues spend part of their time waiting.
WORKERS ?= 3
PACKAGES := upstairs venue trading invitations
# Each worker would spend seconds on rewriting the asserts in plugins that no test uses, and in the tests too
# unless it may keep their bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --disable-plugin-autoload -p xdist
PYTEST += --dist loadgroup --no-loadscope-reorder
# The main tests of each mechanism.
QUICK := $(addprefix tests/trading/,engine book/test_orders.py cross/test_cross.py) $(wildcard tests/trading/test_*.py)
QUICK += $(addprefix tests/invitations/,bonds equities/test_one_way.py test_iois.py)
QUICK += tests/venue/test_api.py tests/test_wiring.py tests/test_docs.py

.DEFAULT_GOAL := help
.PHONY: help install demo test test-long quick fuzz check format pin screenshots bench simulate release-record

help: ## List what you can do
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

install: .venv/.installed ## Build .venv, with upstairs in .venv/bin

demo: install ## Run the demo (PORT=8000)
	@exec $(BIN)/upstairs demo --data .data/demo --port $(PORT)

test: check ## Run the checks, then the tests (ARGS goes to pytest)
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(PYTEST) --numprocesses $(WORKERS) -m "not long" $(ARGS)

test-long: .venv/.installed-tests ## Run the drills and sweeps that `make test` has no time for
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m tests.programs
	$(PYTEST) --numprocesses 2 -m long $(ARGS)

quick: .venv/.installed-tests ## Run the linter and the fast tests of the rules, between commits
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(PYTEST) --numprocesses 2 --quiet -m "not slow and not long" $(QUICK) $(ARGS)

fuzz: .venv/.installed-tests ## Send Schemathesis's requests to every route (EXAMPLES=25 of each)
	SCHEMATHESIS_EXAMPLES=$(or $(EXAMPLES),25) $(BIN)/python -m pytest -q tests/faults/test_schemathesis.py

check: .venv/.installed-tests ## Run the linters, the type checker and the import contracts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/deno fmt --check --quiet
	$(BIN)/deno lint --quiet
	$(BIN)/djlint templates --check --lint --quiet
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: .venv/.installed-tests ## Format the code, and apply the linter's safe fixes
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .
	$(BIN)/deno fmt --quiet
	$(BIN)/djlint templates --reformat --quiet || $(BIN)/djlint templates --check

screenshots: .venv/.installed-tests ## Retake the pictures in docs/ from a new demo
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m tests.browser.screenshots

bench: .venv/.installed-tests ## Measure speed beside the baselines (ARGS="--flow FILE --only order --json")
	@$(BIN)/python -m pip install --quiet --requirement tests/bench/requirements.txt
	@$(BIN)/python -m tests.bench $(ARGS)

simulate: .venv/.installed-tests ## Play seeded days under the auditor (MINUTES=10, or SEED=n for one)
	SIMULATE_MINUTES=$(or $(MINUTES),10) SIMULATE_SEED=$(SEED) $(BIN)/python -m pytest -qs tests/simulation/test_long_run.py

release-record: .venv/.installed-tests ## Keep this version's schema and a small venue, for later versions' tests
	$(BIN)/python -m tests.promises.store

pin: install ## Pin the requirements files again from pyproject.toml
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile $(PIN) --output-file requirements.txt
	$(BIN)/uv pip compile $(PIN) --extra test --constraint requirements.txt --output-file tests/requirements.txt

PIN := pyproject.toml --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make pin"

.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Upstairs needs Python 3.11 or later: name one with PYTHON=...")'
	@$(PYTHON) -I upstairs/server/launcher/platforms.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@touch $@

.venv/.installed-tests: .venv/.installed tests/requirements.txt
	$(BIN)/python -m pip install --quiet --requirement tests/requirements.txt
	@touch $@
