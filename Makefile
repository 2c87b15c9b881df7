PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find latticemc molecular -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
PYTEST := $(BIN)/python -m pytest -q -n auto --dist worksteal
COMPILE := $(BIN)/python setup.py --quiet build_ext --inplace

# Few of the installed modules are ever imported, so Python compiles those as it meets them.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs validate bench build tools kernels clean
.PRECIOUS: $(VENV)/.group-%

demo: build
	$(BIN)/latticemc run runs/six-rules.toml
	$(BIN)/latticemc plot results/six-rules --only m2 -o results/six-rules.png

# Everything on the best instruction set, and then the vector kernels on each of the others.
test: build $(VENV)/.group-test
	$(PYTEST)
	for set in $$($(BIN)/python -c 'from latticemc.kernels._cpu import supported; print(*supported()[1:])'); \
	do echo "LATTICEMC_SIMD=$$set"; LATTICEMC_SIMD=$$set $(PYTEST) -m 'vector and not validation' || exit 1; done

lint: build $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

docs: build $(VENV)/.group-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

validate: build $(VENV)/.group-test $(VENV)/.group-peers
	$(BIN)/python -m validation
	$(BIN)/python -m validation.marks
	$(PYTEST) -m validation

bench: build $(VENV)/.group-test $(VENV)/.group-bench
	$(BIN)/python -m benchmarks $(ONLY)

# Other ways to build and install. .ci/check lists them.
check-%: build $(VENV)/.group-test
	BIN="$(abspath $(BIN))" .ci/check $*

build: $(VENV)/.built

# The two slow parts of a first build, which can run side by side: make -j2 kernels tools
kernels: $(VENV)/.group-build
	$(COMPILE)

tools: $(VENV)/.group-build
	$(INSTALL) --group test --group lint --group docs
	touch $(VENV)/.group-test $(VENV)/.group-lint $(VENV)/.group-docs

clean:
	rm -rf build $(VENV) results *.egg-info
	find latticemc molecular -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) 'pip>=25.1'
	touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.created
	$(INSTALL) --group $*
	touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.group-build
	@echo "Installing, and compiling the kernels: about three minutes."
	PYTHONWARNINGS='ignore:Editable installation' $(INSTALL) --no-build-isolation --editable .
	touch $@ $(VENV)/.built

$(VENV)/.built: setup.py $(KERNELS) | $(VENV)/.installed
	@if [ -n "$$(find $^ -newer $@)" ]; then $(COMPILE); fi
	touch $@
