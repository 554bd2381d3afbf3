#!/bin/sh
# Install what a make target needs: QGIS from Debian, and scripts/requirements/$1.txt into .venv.
# It does nothing when all is there. No QGIS profile is touched.
set -eu
cd "$(dirname "$0")/.."
group=$1

system=$(. /etc/os-release 2>/dev/null && echo "${ID:-}-${VERSION_CODENAME:-}") || system=unknown
case $system in
debian-bookworm | debian-trixie | debian-forky) ;;
*)
    echo "The make targets install QGIS with apt, and need Debian 12 or 13; this is $system." >&2
    echo "Elsewhere, install the plugin in QGIS as README.md says, or use: pip install ." >&2
    exit 1
    ;;
esac

packages="qgis python3-qgis qgis-providers python3-scipy python3-matplotlib python3-venv ca-certificates"
if [ "$group" = dev ]; then
    packages="$packages gdal-bin git xvfb xauth fonts-dejavu-core"
fi
scripts/apt_install.sh $packages

# Debian's Python, not the first on PATH: only that one sees QGIS.
place="$(pwd -P) $(/usr/bin/python3 --version)"
if [ "$(cat .venv/made-for 2>/dev/null)" != "$place" ]; then
    /usr/bin/python3 -m venv --clear --system-site-packages .venv
    # QGIS crashes with a numpy or scipy that it was not built for.
    /usr/bin/python3 -c 'import numpy as n, scipy as s; print(f"numpy=={n.__version__}\nscipy=={s.__version__}")' >.venv/constraints.txt
    # pyproj, which laspy imports, looks for its data under the running Python.
    mkdir -p .venv/share && ln -s /usr/share/proj .venv/share/proj
    .venv/bin/python -m pip install -q --no-deps -e .
    echo "$place" >.venv/made-for
fi
wanted=$(cat scripts/requirements/*.txt | cksum)
if [ "$(cat ".venv/has-$group" 2>/dev/null)" != "$wanted" ]; then
    echo "Installing scripts/requirements/$group.txt into .venv"
    .venv/bin/python -m pip install -q --no-warn-conflicts -c .venv/constraints.txt -r "scripts/requirements/$group.txt"
    echo "$wanted" >".venv/has-$group"
fi
