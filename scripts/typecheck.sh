#!/bin/sh
# Run mypy on the source. It names a package after its folder, so it gets a link called bareearth.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd -P)

# Against one numpy on every system: its type stubs differ too much between releases.
stubs=$root/.venv/numpy-2.3.5
if [ ! -e "$stubs/complete" ]; then
    /usr/bin/python3 -m venv --without-pip "$stubs"
    "$root/.venv/bin/python" -m pip --python "$stubs/bin/python" install -q numpy==2.3.5
    touch "$stubs/complete"
fi

links=$(mktemp -d)
trap 'rm -r "$links"' EXIT
ln -s "$root" "$links/bareearth"
ln -s "$root/scripts" "$root/benchmarks" "$root/training" "$links"
cd "$links"
"$root/.venv/bin/python" -m mypy --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" \
    --python-executable "$stubs/bin/python" \
    bareearth/plugin.py bareearth/core bareearth/provider bareearth/algorithms scripts benchmarks training
