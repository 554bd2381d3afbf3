#!/bin/sh
# Run mypy on the source. It names a package after its folder, so it gets a link called bareearth.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd -P)
links=$(mktemp -d)
trap 'rm -r "$links"' EXIT
ln -s "$root" "$links/bareearth"
ln -s "$root/scripts" "$root/benchmarks" "$links"
cd "$links"
"$root/.venv/bin/python" -m mypy --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" \
    bareearth/plugin.py bareearth/core bareearth/provider bareearth/algorithms scripts benchmarks
