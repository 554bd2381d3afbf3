#!/bin/sh
# Run a command on a copy of this tree in another Debian. Needs root.
#
#     scripts/in_chroot.sh trixie make test      # bookworm: QGIS 3.22, trixie: 3.40, forky: newer
#
# The system starts bare, so the first run also proves that the command installs all it needs.
# It is kept in /var/tmp, or in $BAREEARTH_CHROOTS, for later runs.
set -eu
suite=$1
shift
tree=$(cd "$(dirname "$0")/.." && pwd -P)
root=${BAREEARTH_CHROOTS:-/var/tmp}/bareearth-$suite
data=${BAREEARTH_DATA:-$tree/../shared/data}
[ "$(id -u)" = 0 ] || { echo "This runs in a chroot, which needs root: use sudo." >&2; exit 1; }

# All checkouts share the system and its copy of the tree, so they take turns.
mkdir -p "$(dirname "$root")"
exec 9>"$root.lock"
flock --nonblock 9 || { echo "Waiting for another run in $root"; flock 9; }

if [ ! -e "$root/.complete" ]; then
    "$tree/scripts/apt_install.sh" mmdebstrap debian-archive-keyring gpg
    rm -rf --one-file-system "$root"
    # Treat the age of package lists as this machine's apt does: a snapshot mirror has old ones.
    dates=$(apt-config dump | grep -E '^Acquire::Check-(Valid-Until|Date) ' | tr '\n' ' ')
    # A system that can be made again need not wait for the disk after each file.
    mmdebstrap --variant=apt ${dates:+--aptopt="$dates"} --dpkgopt=force-unsafe-io \
        --include=make,git,ca-certificates "$suite" "$root"
    touch "$root/.complete"
fi
# The same name servers and certificate authorities as outside, for networks that have their own.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"

copy=$root/src/bareearth
mkdir -p "$copy" "$root/src/shared"
find "$copy" -mindepth 1 -maxdepth 1 ! -name .venv ! -name .mypy_cache -exec rm -rf {} +
(cd "$tree" && git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c) | tar -x -C "$copy"

# In namespaces of its own, no mount and no process outlives the run.
unshare --mount --pid --fork --kill-child sh -euc '
    root=$1 data=$2
    shift 2
    mount -t proc proc "$root/proc"
    mount -t sysfs -o ro sysfs "$root/sys"  # wine counts the processors there
    mount --rbind /dev "$root/dev"
    if [ -d "$data" ]; then mount --bind -o ro "$data/.." "$root/src/shared"; fi
    chroot "$root" env -C /src/bareearth -u TMPDIR -u PIP_FIND_LINKS HOME=/root LANG=C.UTF-8 LC_ALL=C.UTF-8 \
        PATH=/usr/sbin:/usr/bin:/sbin:/bin BAREEARTH_DATA="/src/shared/$(basename "$data")" "$@"
    exit  # so that this shell stays the first process, which collects orphans
' sh "$root" "$data" "$@"
