# Each target sets up what it needs in .venv. `make test PINS=` takes the newest libraries, not the pinned ones.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && { echo $$p; break; }; done)
PINS ?= constraints.txt
LAYERS := config flows schemas transforms
BIN := $(CURDIR)/.venv/bin
# Libraries are compiled as they are first imported, and every later process needs that kept.
unexport PYTHONDONTWRITEBYTECODE
CONSTRAIN := $(if $(PINS),--constraint $(PINS))
# The path of uv, if it is to install in place of pip. That saves CI minutes.
UV ?=
install = $(if $(UV),"$(UV)" pip install --python "$(1)/python","$(1)/pip" install --no-compile) --quiet $(CONSTRAIN)
SOURCES := from parityflow.readers.identity import build, source_files; print(*source_files(), build(), sep='\n')

.PHONY: run test test-all test-quick bench lint check-wheel reference readme-chart pins clean

run: .venv/installed
	"$(BIN)/parityflow" demo

# The workers already fill the cores, and the libraries' threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 "$(BIN)/pytest" --numprocesses auto --maxprocesses 4 --dist worksteal

test test-all: .venv/installed
	$(PYTEST)

test-quick: .venv/installed
	$(PYTEST) -m "not long"

bench: .venv/installed
	"$(BIN)/python" benchmarks/speed.py

# mypy and import-linter do not follow setuptools' mapping, so they read a copy laid out as it installs.
lint: .venv/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf build/tree && mkdir -p build/tree && cp -R parityflow build/tree && cp -R $(LAYERS) build/tree/parityflow
	cd build/tree && "$(BIN)/mypy" --config-file ../../pyproject.toml --cache-dir ../mypy parityflow
	cd build/tree && "$(BIN)/lint-imports" --no-cache --no-logo ../../pyproject.toml

# The wheel alone, in a new environment and away from the checkout, must run the demo and hold the report's scripts.
# It must also have the checkout's source files, and so give a version the same name.
check-wheel: .venv/installed
	rm -rf build/lib dist
	"$(BIN)/pip" wheel --quiet --no-deps --wheel-dir dist .
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && \
	"$(BIN)/python" -m venv "$$away/env" && $(call install,$$away/env/bin) dist/*.whl && \
	cd "$$away" && "$(BIN)/python" -c "$(SOURCES)" > checkout.txt && env/bin/python -c "$(SOURCES)" > wheel.txt && \
	diff checkout.txt wheel.txt && \
	PARITYFLOW_CACHE="$$away/cache" PREFECT_HOME="$$away/prefect" env/bin/parityflow demo && \
	test -s "outputs/demo/$$(cat outputs/demo/LATEST)/report.html" && test -s env/lib/*/site-packages/parityflow/publish/report/page/vega.bundle

reference: .venv/installed
	"$(BIN)/python" docs/generate.py

# The README's chart, from the DHS model file.
readme-chart: .venv/installed
	"$(BIN)/parityflow" run ../shared/data/dhs/ZZIR62FL.DTA --by region --no-report
	"$(BIN)/parityflow" chart outputs/ZZIR62FL tfr --by region --width 200 --to docs/trend.svg

pins:
	rm -rf .venv && $(MAKE) .venv/installed PINS=
	{ echo '# The versions that CI tests. Written by `make pins`.'; \
	"$(BIN)/pip" list --format freeze --exclude parityflow --exclude pip --exclude setuptools; } > constraints.txt

clean:
	rm -rf .venv build dist *.egg-info

.venv/installed: pyproject.toml $(PINS)
	@test -n "$(PYTHON)" || { echo 'parityflow needs Python 3.11 or later. Name it: make PYTHON=/path/to/python'; exit 1; }
	"$(PYTHON)" -m venv .venv
	$(call install,$(BIN)) --editable '.[all]'
	touch $@
