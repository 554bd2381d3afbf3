#!/bin/sh
# Test on Python 3.9, numpy 1.20, scipy 1.5, GDAL 3.2 and PDAL 2.2. `make test-old-stack` runs
# this in a Debian 11 chroot. Arguments go to pytest, in place of the usual tests.
set -eu
cd "$(dirname "$0")/.."
scripts/apt_install.sh python3-venv python3-gdal python3-matplotlib pdal

venv=/opt/old-stack
wanted=$(cat scripts/requirements/run.txt scripts/requirements/old_stack.txt | cksum)
if [ "$(cat $venv/complete 2>/dev/null)" != "$wanted" ]; then
    python3 -m venv --clear --system-site-packages $venv
    $venv/bin/python -m pip install -q --only-binary=:all: -r scripts/requirements/old_stack.txt
    echo "$wanted" >$venv/complete
fi

[ $# -gt 0 ] || set -- tests/systems tests/io tests/survey tests/tools/test_field_files.py
BAREEARTH_TEST_BED=old-stack PYTHONPATH=$(dirname "$PWD") \
    $venv/bin/python -m pytest -p tests.systems.without_qgis "$@"
