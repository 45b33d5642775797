# Every target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint test-carla bench results media

demo: $(VENV)/.run
	$(BIN)/python runner.py

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# mypy needs the root folder under the package's name.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	root=$$PWD bin=$$(cd $(BIN) && pwd) link=$$(mktemp -d); trap 'rm -r "$$link"' EXIT; \
	ln -s "$$root" "$$link/closecall" && cd "$$link" && "$$bin/mypy" --config-file "$$root/pyproject.toml" -p closecall

test-carla: $(VENV)/.dev
	@test -n "$$SERVER" || { echo "Name your CARLA server: make test-carla SERVER=127.0.0.1:2000"; exit 2; }
	CLOSECALL_CARLA_SERVER="$$SERVER" $(BIN)/python -m pytest tests/carla_backend

bench: $(VENV)/.dev
	for name in latency startup assess_speed probability estimators viewer batch_speed search; do $(BIN)/python benchmarks/$$name.py || exit; done

# Writes every figure of the README and docs/results/. It resumes: a script runs again only if the code has changed.
MEASURED := closed_loop openscenario real_lidar streets towns road_sense exceptions crashes warning other_car safety \
	shield stages planted references rare_events crash_rates public
.NOTPARALLEL:
results: $(MEASURED:%=results/done/%)

# highway-env brings its own build of pygame, so the peer lives apart from the product's packages.
results/done/closed_loop: export PYTHONPATH := $(VENV)/peer
results/done/closed_loop: | $(VENV)/peer

results/done/%: benchmarks/%.py $(shell git ls-files '*.py' '*.yaml' ':!tests' ':!benchmarks' 2>/dev/null) | $(VENV)/.dev
	$(BIN)/python benchmarks/$*.py
	@mkdir -p $(@D) && touch $@

media: $(VENV)/.run
	out=$$(mktemp -d); trap 'rm -r "$$out"' EXIT; \
	$(BIN)/python runner.py scenario=rear_end agent=guardian out=$$out/demo report=false && \
	$(BIN)/python runner.py replay $$out/demo --export docs/media/demo.gif --size 1040 520 --end 6 && \
	$(BIN)/python runner.py scenario=side_cut_in agent=cams out=$$out/view report=false && \
	$(BIN)/python runner.py replay $$out/view --export docs/media/view.png --size 1100 640 --start 2.5 --zoom 1.6

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.run

$(VENV)/peer: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --target $@ "highway-env==1.12.*" gymnasium farama-notifications
