PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
NATIVE := sdt/runtime/native/_core.abi3.so

.PHONY: demo test bench lint setup system-packages native clean

demo: setup
	$(BIN)/sdt translate infix-to-rpn -e '(a + 2) * b'
	$(BIN)/sdt trace vinar -e '[10×[110+1]]'

test: system-packages setup lint
	$(BIN)/pytest -n auto

# Some benchmarks only, or smaller inputs: make bench BENCH='rpn json --scale 0.1'
bench: system-packages setup
	$(BIN)/python -m benchmarks $(BENCH)

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# As an installer would, this writes the bytecode, which Python may be set not to write itself.
setup: $(INSTALLED) native
	$(BIN)/python -m compileall -q sdt

system-packages:
	.ci/install-system-packages

# Rebuilds the C runtime in place. The old one goes first, so that a failed build cannot pass for a good one.
native: $(NATIVE)

$(NATIVE): $(wildcard sdt/runtime/native/*/*.[ch]) setup.py | $(INSTALLED)
	rm -f $@
	$(BIN)/python setup.py --quiet build_ext --inplace --force
	@test -f $@ || echo "The C runtime was not built: sdt will run in pure Python."

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

clean:
	rm -rf .venv build dist *.egg-info $(NATIVE)
