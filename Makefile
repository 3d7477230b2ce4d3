PYTHON ?= python3
NEWEST_PYTHON ?= $(PYTHON)
CONFIG ?= config/config.yaml
BIN := .venv/bin
# Bytecode halves the start-up of every job, and pip would compile it on one core only.
install = $(BIN)/pip install --quiet --no-compile --requirement $(1) && \
	{ $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib > /dev/null 2>&1 || true; }

.PHONY: figures examples test test-slow test-floors test-newest test-all test-long lint docs generated benchmark

figures: .venv/installed
	$(BIN)/snakemake --configfile $(CONFIG)

examples: .venv/installed
	$(BIN)/snakemake --configfile config/examples.yaml

PYTEST = $(BIN)/pytest --dist loadfile --no-loadscope-reorder

test: .venv/installed-dev
	$(PYTEST) --numprocesses 2 -m "not slow and not long"

# More processes than cores, since the SLURM tests mostly wait.
test-slow: .venv/installed-dev
	$(PYTEST) --numprocesses 3 -m "slow and not long"

test-long: .venv/installed-dev test-floors test-newest
	$(PYTEST) --numprocesses 3 -m long

# The oldest dependencies that pyproject.toml allows, on tests that reach each of them.
test-floors: .venv-floors/installed
	.venv-floors/bin/pytest -p no:cacheprovider tests/released tests/scan/test_store.py tests/scan/test_axes.py

# A plain `pip install .` as it is today, on tests that reach each dependency, and all that use one's undocumented parts.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet . pytest pytest-timeout hypothesis selenium
	.venv-newest/bin/pytest -p no:cacheprovider tests/released tests/scan/test_store.py tests/workflow/test_internals.py \
		tests/explorer/test_server.py tests/explorer/test_page.py

test-all: test test-slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m docs.generate --check
	$(BIN)/snakefmt --check Snakefile workflow kneadflow/template/Snakefile
	$(BIN)/python .ci/lint_workflow.py

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

# The docs' tables and the JSON schemas, from the settings and the registries.
generated: .venv/installed-dev
	$(BIN)/python -m docs.generate

benchmark: .venv/installed-dev
	$(BIN)/pip install --quiet --no-deps dysts==0.96  # only its equations are used
	$(BIN)/python -m benchmarks

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(call install,envs/requirements.txt)
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.venv/installed-dev: .venv/installed envs/requirements-dev.txt
	$(call install,envs/requirements-dev.txt)
	touch $@

.venv-floors/installed: envs/floors.py pyproject.toml
	$(PYTHON) -m venv --clear .venv-floors
	$(PYTHON) envs/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --no-compile --requirement .venv-floors/floors.txt --editable . \
		pytest pytest-timeout hypothesis
	touch $@
