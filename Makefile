PYTHON ?= python3
BIN := .venv/bin
CARDIOLET := $(BIN)/cardiolet

.PHONY: install dev demo test lint emulator flash train benchmark baseline accuracy golden manual soak clean

install: .venv/installed
dev: .venv/dev-installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[demo]'
	touch $@

.venv/dev-installed: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade \
		--target .venv/micropython-stubs 'micropython-rp2-stubs==1.28.*'
	rm -f .venv/micropython-stubs/__builtins__.pyi # It would hide the one in firmware/.
	$(BIN)/python tests/install_unittest.py
	touch $@

demo: install
	$(CARDIOLET) demo

test: dev
	$(BIN)/pytest -n auto --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=firmware $(BIN)/lint-imports --no-cache
	$(BIN)/pyright
	$(BIN)/pyright -p firmware

# The emulated Picos, a 32-bit MicroPython and a faster one.
# The first build needs Debian, and root or sudo.
emulator: install
	$(CARDIOLET) setup rp2040 rp2350 unix32 unix64

flash: install
	$(CARDIOLET) flash --image

train: dev
	$(CARDIOLET) train

benchmark: install
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[peers]'
	$(CARDIOLET) benchmark

baseline: dev
	$(BIN)/python tests/system/test_cycle_budget.py

accuracy: dev
	$(BIN)/python tests/accuracy/test_accuracy.py

golden: dev
	$(BIN)/python tests/system/test_golden.py

manual: install
	$(BIN)/python host/tools/make_reference.py

soak: install
	$(CARDIOLET) soak

clean:
	rm -rf .venv demo
