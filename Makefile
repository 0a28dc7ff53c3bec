PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Absolute, since mypy runs from src/: at the root, io/ would shadow the standard library.
TOOLS := $(abspath $(BIN))

.PHONY: demo test lint setup schemas clean

demo: $(VENV)/.product
	$(BIN)/heliotest run collector --out heliotest-demo --force
	cp heliotest-demo/report.html report.html
	@echo "Open report.html"

test: setup
	$(BIN)/pytest -n auto --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd src && "$(TOOLS)/mypy" --strict --config-file ../pyproject.toml heliotest

schemas: $(VENV)/.product
	for kind in rules plan rig profile setup results; do $(BIN)/heliotest schema $$kind > docs/schemas/$$kind.json; done

setup: $(VENV)/.development

$(VENV)/.product: pyproject.toml requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "heliotest needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements-dev.txt -e .
	touch $@

$(VENV)/.development: $(VENV)/.product requirements-peers.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -r requirements-peers.txt
	touch $@

clean:
	rm -rf $(VENV) heliotest-demo report.html build
