PYTHON ?= python3
BIN := .venv/bin
RELEASE := 020480e

.PHONY: run test compose-test bench validate lint clean

run: .venv/installed
	$(BIN)/cosat run detumble

# Many tests only wait, so there are more workers than cores, and no room for threads in NumPy.
test: .venv/installed-dev .venv/release
	$(BIN)/cosat compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

compose-test: .venv/installed-dev
	$(BIN)/pytest -m containers --timeout 1800

bench: .venv/installed .venv/peers/installed .venv/release
	$(BIN)/cosat compile
	$(BIN)/python benchmarks/compare.py .venv/peers/bin/python .venv/release "$(ONLY)" $(REPEATS)

validate: .venv/installed .venv/peers/installed .venv/release
	$(BIN)/python benchmarks/validate.py .venv/peers/bin/python .venv/release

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

# The first release, to compare with. It runs on this environment's libraries.
.venv/release: | $(BIN)/pip
ifeq ($(shell git cat-file -t $(RELEASE) 2>/dev/null),commit)
	mkdir -p $@-source
	git archive $(RELEASE) | tar -x -C $@-source
	$(BIN)/pip install --quiet --no-deps --target $@ $@-source
else
	@echo "The release is not installed, because commit $(RELEASE) is not in this checkout's history."
endif

# The programs that cosat is compared with, in an environment of their own.
.venv/peers/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --requirement benchmarks/peers/requirements.txt
	touch $@
