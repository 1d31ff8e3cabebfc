# Every target sets up what it needs in $(VENV), so Python 3.11 or later and make are enough.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test bench verify docs surface lint format

demo: $(VENV)/.installed
	$(BIN)/rvw demo --report

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto

verify: $(VENV)/.installed-dev
	$(BIN)/python -m verification --size full --figures docs/figures

# For example: make bench CASES="array exome" RAREMETAL=bin/raremetal
bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(strip $(CASES) $(SIZE:%=--size %) $(RAREMETAL:%=--raremetal %) \
		$(PEER_GENES:%=--peer-genes %) $(ARRAY:%=--array %) $(EXOME:%=--exome %) \
		$(REMETA:%=--remeta %) $(REMETA_WORKLOAD:%=--remeta-workload %) \
		$(WORK:%=--work %) $(JSON:%=--json %))

docs: $(VENV)/.installed
	$(BIN)/python -m docs.generate

surface: $(VENV)/.installed
	$(BIN)/python -m tests.surface

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.installed
