PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test end-to-end lint bench bytecode

demo: .venv/.base bytecode
	$(BIN)/wardcast backtest

quick: .venv/.dev bytecode
	WARDCAST_DATA= $(BIN)/pytest -n 2 -m "not slow and not end_to_end"

test: .venv/.dev bytecode
	$(BIN)/pytest -n 2 -m "not end_to_end"

end-to-end: .venv/.dev bytecode
	$(BIN)/pytest -n 2 -m end_to_end

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.bench
	.venv/bench/bin/python -m benchmarks.speed

# Python may be set never to keep bytecode. Each worker process would then compile the sources again.
bytecode: | $(BIN)/uv
	$(BIN)/python -m compileall -q hub plugins data

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/.base: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable ".[dev]"
	touch $@

# The peers get an environment of their own. pip installs PyTorch, since its settings may point to a build for the CPU.
.venv/.bench: pyproject.toml | $(BIN)/uv
	$(BIN)/python -m venv .venv/bench
	.venv/bench/bin/pip install --quiet torch==2.13.0
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/bench --editable ".[bench]"
	touch $@
