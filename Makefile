PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long test-linux lint docs words bench figures soak clean

demo: .venv/installed
	$(BIN)/blockwerk demo

# Many tests start real processes and wait for them: compile once, and give two cores four workers.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q firmware hil
	$(BIN)/pytest -n 4 --dist worksteal -m "not long"

# The exhaustive tests and most of those in real time, which would double the time of `make test`.
test-long: .venv/installed-dev
	$(BIN)/pytest -n 4 --dist worksteal -m long

# A real kernel in QEMU. It needs root on Debian 12, and keeps its disk in ~/.cache/blockwerk.
test-linux: .venv/installed-dev
	$(BIN)/pytest -v -s tests/linux

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

words: .venv/installed-dev
	$(BIN)/python -m blockwerk.reference.catalogues

docs: words
	$(BIN)/python -m blockwerk.reference.pages
	$(BIN)/python -m blockwerk_hil.reports.state_diagrams
	$(BIN)/python -m blockwerk_hil.reports.trackwork

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(PARTS)

figures: .venv/installed-dev
	$(BIN)/python -m benchmarks.pages

soak: .venv/installed-dev
	$(BIN)/python -m blockwerk_hil.campaigns

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[jmri,mqtt,prove,test,lint]'
	touch $@ .venv/installed
