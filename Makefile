# On Debian 12 or 13, each target first installs what it needs: QGIS by apt, the rest into .venv.
PYTHON := .venv/bin/python
export QT_QPA_PLATFORM := offscreen
# File names reach the scripts through the environment, as typed: neither make nor a shell reads them.
override INPUT := $(value INPUT)
override DATA := $(value DATA)
export INPUT DATA

.PHONY: demo test test-quick test-windows test-old-stack lint zip reference benchmark speed scale fuzz screenshots run-tools dev-tools

demo: run-tools
	@$(PYTHON) -m scripts.demo "$$INPUT"

test: lint
	$(PYTHON) -m pytest

# Without the checkers, and the tests that read the reference data.
test-quick: dev-tools
	$(PYTHON) -m pytest -m "not data"

# These two need root. They install into a chroot in /var/tmp, not into this system.
test-windows:
	scripts/in_chroot.sh bookworm scripts/test_windows.sh

test-old-stack:
	scripts/in_chroot.sh bullseye scripts/test_old_stack.sh

lint: dev-tools
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	scripts/typecheck.sh

zip:
	@command -v python3 >/dev/null || scripts/setup.sh run
	python3 -m scripts.build_zip

reference: run-tools
	$(PYTHON) -m scripts.reference

screenshots: dev-tools
	$(PYTHON) -m scripts.screenshots docs/images

benchmark: run-tools
	BAREEARTH_DATA="$$DATA" $(PYTHON) -m benchmarks.accuracy
	BAREEARTH_DATA="$$DATA" $(PYTHON) -m benchmarks.papers.causes

speed scale: run-tools
	scripts/setup.sh benchmark
	BAREEARTH_DATA="$$DATA" $(PYTHON) -m benchmarks.$@

fuzz: dev-tools
	$(PYTHON) -m benchmarks.fuzz

run-tools:
	@scripts/setup.sh run

dev-tools:
	@scripts/setup.sh dev
