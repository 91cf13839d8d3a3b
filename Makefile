# Each target first makes the environment in .venv, where it is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin
TSC := runtime/web/node_modules/.bin/tsc
READY := .venv/ready
# One thread a worker: the tests are small, and nested thread pools would only fight.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4

.PHONY: demo plugins test test-toolchains lint lint-web environment

demo: $(READY)
	$(BIN)/hrtf-export --demo -o demo.onnx

# VST3, CLAP and LV2 in build/plugin/bin. docs/plugin.md explains DPF_ROOT and ONNXRUNTIME_ROOT.
PLUGIN_BUILD ?= build/plugin
plugins: $(READY)
	cmake -S runtime/plugin -B "$(PLUGIN_BUILD)" -U DPF_ROOT -U "ONNXRUNTIME_*" -U HRTF_EXPORT \
		-DDPF_ROOT="$(DPF_ROOT)" -DONNXRUNTIME_ROOT="$(ONNXRUNTIME_ROOT)" -DHRTF_EXPORT="$(BIN)/hrtf-export"
	+cmake --build "$(PLUGIN_BUILD)"

test: $(READY)
	$(PYTEST) -m "not toolchain"

# Needs the Debian packages that .ci/run lists; a test whose tool is missing is skipped.
# A file's tests stay with one worker, so that what they share is built once.
test-toolchains: $(READY)
	$(PYTEST) --dist loadfile -m toolchain

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Needs Node.js. The first tsc writes the types that the demo is checked against.
lint-web:
	npm --prefix runtime/web ci --no-audit --no-fund --ignore-scripts
	npm --prefix runtime/web/lint ci --no-audit --no-fund --ignore-scripts
	npm --prefix examples/web ci --no-audit --no-fund --ignore-scripts
	node runtime/web/build.js
	runtime/web/lint/node_modules/.bin/eslint --config runtime/web/lint/eslint.config.js \
		runtime/web examples/web tests benchmarks
	$(TSC) --project runtime/web
	$(TSC) --project runtime/web/tsconfig.check.json
	$(TSC) --project examples/web

environment: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -c "import sys; sys.exit('Python 3.11 or newer is needed; try make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@
