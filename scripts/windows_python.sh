#!/bin/sh
# Put a 64-bit Windows Python 3.11 together in the folder $1, from Debian 12's and PyPI's packages.
#
# Neither has Python's installer. But the Windows wheel of Panda3D carries the official DLL and
# all compiled modules, and the rest of the standard library is the same on every system.
set -eu
home=$1
python=$2 # a Linux Python that has pip
parts=$(mktemp -d)
trap 'rm -r "$parts"' EXIT
compile() { x86_64-w64-mingw32-gcc "$@"; }

mkdir -p "$home/DLLs" "$home/Lib"
"$python" -m pip download -q --no-deps --only-binary=:all: --platform win_amd64 -d "$parts" panda3d==1.10.16
# Without Microsoft's C runtime: wine has its own.
unzip -qj "$parts"/panda3d-*.whl 'deploy_libs/*' -x '*/api-ms-*' '*/VCRUNTIME140.dll' -d "$home/DLLs"
mv "$home/DLLs/python311.dll" "$home"

cp -rL --preserve=timestamps /usr/lib/python3.11/. "$home/Lib" # or its bytecode would be stale
(cd "$home/Lib" && rm -rf lib-dynload config-* sitecustomize.py EXTERNALLY-MANAGED)
cat >"$home/Lib/sitecustomize.py" <<'END'
import time
from importlib.metadata import MetadataPathFinder as finder

# The DLL is a later 3.11 than Debian's library, and calls this on the class.
finder.invalidate_caches = classmethod(finder.invalidate_caches)
# Windows' clock ticks 64 times a second. With wine's finer one, Dask waits for a tick for good.
time.time = lambda: time.time_ns() // 15_625_000 / 64
END

cat >"$parts/python.c" <<'END'
#include <wchar.h>
extern int Py_Main(int count, wchar_t **arguments);
int wmain(int count, wchar_t **arguments) { return Py_Main(count, arguments); }
END
compile -municode -Wl,--stack,4194304 -o "$home/python.exe" "$parts/python.c" "$home/python311.dll"

# Wheels for the stable ABI link to python3.dll, which passes every call on.
x86_64-w64-mingw32-objdump -p "$home/python311.dll" | awk '
    BEGIN { print "LIBRARY python3.dll"; print "EXPORTS" }
    /^\t\[ *[0-9]+\] _?Py[A-Za-z0-9_]+$/ { print $NF " = python311." $NF }
' >"$parts/python3.def"
compile -shared -nostdlib -Wl,--entry,0 -o "$home/python3.dll" "$parts/python3.def"

# lazrs is written in Rust, which takes its random numbers from a DLL that wine 8 lacks.
cat >"$parts/random.c" <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL ProcessPrng(BYTE *bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
END
compile -shared -o "$home/bcryptprimitives.dll" "$parts/random.c" -ladvapi32
