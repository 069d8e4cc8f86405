# Every target sets up what it needs in .venv, so Python 3.10+ and make are enough.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Libraries are installed without bytecode, so Python must keep that of the few files it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test floors lint docs bench clean

demo: $(VENV)/has-package
	$(BIN)/graspopt demo --html grasp.html

test: $(VENV)/has-test
	$(BIN)/python -m graspopt compile
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --all-compiled

floors: $(VENV)/has-test
	$(BIN)/python .ci/floors.py

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/borders.py

docs: $(VENV)/has-docs
	$(BIN)/python .ci/build_site.py

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks --write

clean:
	rm -rf $(VENV) build dist grasp.html

$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python .ci/install.py --editable .
	touch $@

$(VENV)/has-%: $(VENV)/has-package
	$(BIN)/python .ci/install.py --editable ".[$*]"
	touch $@
