PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test compose-test bench lint clean

run: .venv/installed
	$(BIN)/cosat run detumble

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 4 --dist loadfile

compose-test: .venv/installed-dev
	$(BIN)/pytest -m containers --timeout 1800

bench: .venv/installed
	$(BIN)/python benchmarks/detumble.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
