#!/bin/sh
# Run a command on a copy of this tree in another Debian, which has another QGIS. Needs root.
#
#     scripts/in_chroot.sh trixie make test      # bookworm: 3.22, trixie: 3.40, forky: newer
#
# The system starts bare, so the first run also proves that the make targets install all they need.
set -eu
suite=$1
shift
tree=$(cd "$(dirname "$0")/.." && pwd -P)
root=${BAREEARTH_CHROOTS:-/var/tmp}/bareearth-$suite
data=${BAREEARTH_DATA:-$tree/../shared/data}

if [ ! -e "$root/.complete" ]; then
    if ! command -v mmdebstrap >/dev/null; then
        apt-get update -qq || true
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq mmdebstrap debian-archive-keyring
    fi
    rm -rf --one-file-system "$root"
    # Judge the age of package lists as this machine's apt does: a snapshot mirror has old ones.
    dates=$(apt-config dump | grep -E '^Acquire::Check-(Valid-Until|Date) ' | tr '\n' ' ')
    mmdebstrap --variant=apt ${dates:+--aptopt="$dates"} --include=make,git,ca-certificates "$suite" "$root"
    touch "$root/.complete"
fi
# The same name servers and certificate authorities as outside, for networks that have their own.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"

copy=$root/src/bareearth
mkdir -p "$copy" "$root/src/shared"
find "$copy" -mindepth 1 -maxdepth 1 ! -name .venv ! -name .mypy_cache -exec rm -rf {} +
(cd "$tree" && git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c) | tar -x -C "$copy"

unshare --mount sh -euc '
    root=$1 data=$2
    shift 2
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    if [ -d "$data" ]; then mount --bind -o ro "$data/.." "$root/src/shared"; fi
    exec chroot "$root" env -C /src/bareearth -u TMPDIR HOME=/root LANG=C.UTF-8 LC_ALL=C.UTF-8 \
        PATH=/usr/sbin:/usr/bin BAREEARTH_DATA="/src/shared/$(basename "$data")" "$@"
' sh "$root" "$data" "$@"
