#!/bin/sh
# Install those of the given Debian packages that are missing.
set -eu
# apt fails while another apt runs, so targets that run side by side take turns.
exec 8</var/lib/dpkg
flock 8

missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" != 0 ]; then
    as_root=$(command -v sudo) || { echo "As root, first run: apt-get install$missing" >&2; exit 1; }
fi
echo "Installing with apt:$missing"
$as_root apt-get update -qq || echo "Some package lists could not be refreshed; going on." >&2
# Finish what an interrupted run began.
$as_root env DEBIAN_FRONTEND=noninteractive dpkg --configure --pending >/dev/null 8<&-
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null 8<&-
