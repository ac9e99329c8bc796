# Each target makes its own virtual environment, and needs only Python 3.11+ and a C++20 compiler.
PYTHON ?= python3
VENV ?= .venv
FUZZ_SECONDS ?= 60
TESTS ?=
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(wildcard native/*/*)
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadgroup

.PHONY: demo site test test-lowest test-newest lint bench emulate fuzz sanitize sanitized-tests

demo: $(VENV)/.has-core
	$(BIN)/python examples/shards.py

test: $(VENV)/.has-dev
	$(PYTEST) $(TESTS)

# With every lower bound of pyproject.toml as an exact version, also those of the build.
test-lowest: build/lowest.txt
	PIP_CONSTRAINT="$(abspath $<)" PIP_BUILD_CONSTRAINT="$(abspath $<)" $(MAKE) VENV=.venv-lowest test

test-newest:
	python="$$($(PYTHON) .ci/versions.py newest)" && \
		$(MAKE) PYTHON="$$python" VENV=".venv-$$(basename "$$python")" test

build/lowest.txt: pyproject.toml .ci/versions.py
	mkdir -p build
	$(PYTHON) .ci/versions.py lowest > $@.new && mv $@.new $@

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(wildcard native/*/*.h native/*/*.cpp)
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in build/site. It runs the notebooks for their pictures, unless NOTEBOOKS=skip.
site: $(VENV)/.has-dev
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

# Rewrites docs/benchmarks.md and its plots. DATA is the folder of the real data sets.
bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks --output docs $(if $(DATA),--data $(DATA))

# The kernels on ARM and on older x86 processors, under QEMU. For x86-64 Debian.
emulate: $(VENV)/.has-dev
	$(BIN)/python -m pip install -q nanobind cmake ninja
	.ci/emulate $(BIN)/python

fuzz: $(VENV)/.has-core
	$(BIN)/python -m pip install -q atheris
	mkdir -p build/fuzz
	for harness in tests/fuzz/*.py; do \
		$(BIN)/python $$harness -max_total_time=$(FUZZ_SECONDS) -timeout=20 -rss_limit_mb=1024 \
			-artifact_prefix=build/fuzz/ || exit 1; \
	done

# The tests under AddressSanitizer and UBSan, with GCC on Linux.
sanitize:
	CMAKE_ARGS=-DTURNSTILE_SANITIZE=ON $(MAKE) VENV=.venv-sanitize sanitized-tests

# Python itself is not instrumented, so the run-time libraries have to be loaded before it.
# They would be loaded into servers too, whose tests reach no other kernel and are left out.
sanitized-tests: $(VENV)/.has-dev
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		$(PYTEST) --capture=sys tests/sketches tests/algorithms/convolution tests/algorithms/tables \
		tests/lowerbounds --ignore tests/sketches/cluster --ignore tests/algorithms/tables/sources

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".$(if $(filter core,$*),,[$*])"
	touch $(sort $(VENV)/.has-core $@)
