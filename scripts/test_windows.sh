#!/bin/bash
# Test the core and the installer on a Windows Python under wine. `make test-windows` runs this
# in a Debian 12 chroot. Arguments go to pytest, in place of the usual tests.
set -euo pipefail
cd "$(dirname "$0")/.."
bed=/opt/windows
linux=$bed/linux/bin # the Python that fetches packages, and runs the Linux workers
export WINEPREFIX=$bed/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='

set_up() {
    scripts/apt_install.sh wine wine64 gcc-mingw-w64-x86-64-win32 python3-venv unzip iproute2
    local wanted wheels=(--only-binary=:all: --platform win_amd64)
    wanted=$(cat scripts/windows_python.sh scripts/requirements/{run,windows}.txt | cksum)
    [ "$(cat $bed/complete 2>/dev/null)" != "$wanted" ] || return 0
    rm -rf $bed
    python3 -m venv $bed/linux
    scripts/windows_python.sh $bed/python $linux/python
    $linux/pip download -q "${wheels[@]}" -d $bed/wheels -r scripts/requirements/windows.txt
    $linux/pip install -q "${wheels[@]}" --no-index --find-links $bed/wheels \
        --target $bed/python/Lib/site-packages -r scripts/requirements/windows.txt
    $linux/pip install -q ".[cluster]"
    $linux/pip uninstall -q -y bareearth # the workers are to run the tree
    unshare --net sh -ec 'wineboot --init; wine winecfg -v win10; wineserver --wait'
    echo "$wanted" >$bed/complete
}

start_linux_worker() {
    local options=(--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0)
    export PYTHONPATH=/src BAREEARTH_PATH_MAP="S:\\=$WINEPREFIX/dosdevices/s:"
    $linux/dask scheduler "${options[@]}" --port 8786 &
    $linux/dask worker "${options[@]}" --no-nanny --nthreads 1 tcp://127.0.0.1:8786 &
}

run_tests() {
    ip link set lo up
    # Drive S: is a share that the Linux worker knows by another name.
    rm -rf $bed/share $bed/read-only
    mkdir $bed/share
    mkdir --mode=555 $bed/read-only
    ln -sfn $bed/share "$WINEPREFIX/dosdevices/s:"
    ln -sfn $bed/read-only "$WINEPREFIX/dosdevices/r:"
    (start_linux_worker) >$bed/dask.log 2>&1

    export BAREEARTH_TEST_BED=windows PYTHONPATH='Z:\src' PIP_NO_INDEX=1 PIP_FIND_LINKS=Z:$bed/wheels
    # Python under wine takes only pipes for its standard streams.
    true | timeout --foreground 30m wine $bed/python/python.exe -m pytest -p tests.systems.without_qgis \
        --basetemp 'C:\Zoë Müller' -o faulthandler_timeout=300 "$@" 2>&1 | stdbuf -o0 tr -d '\r'
}

if [ "${1:-}" = --confined ]; then
    shift
    run_tests "$@"
    exit
fi
set_up
[ $# -gt 0 ] || set -- tests/systems tests/io tests/survey tests/tools/test_field_files.py tests/engine/test_interruptions.py
# Off the network, and without root's right to write into a read-only folder.
unshare --net setpriv --bounding-set=-dac_override "$0" --confined "$@"
