"""Time other people's programs. Each function runs one once, and gives its seconds."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from .pages import ROOT

# In a process of its own, since its threads are fixed when it loads.
CSF = """
import sys, time, CSF, numpy
xyz = numpy.load(sys.argv[1])
started = time.perf_counter()
cloth = CSF.CSF()
cloth.setPointCloud(xyz)
cloth.do_filtering(CSF.VecInt(), CSF.VecInt(), False)
print(time.perf_counter() - started)
"""
# In the chroot, where $1 is the pipeline. PDAL's own start counts, and that of the chroot does not.
PDAL = """
command -v pdal >/dev/null || scripts/apt_install.sh pdal
cd /tmp && echo "$1" | sed "s|DATA|$BAREEARTH_DATA|" >pipeline.json
started=$(date +%s%N)
pdal pipeline pipeline.json
echo $(($(date +%s%N) - started))
"""


def time_csf(xyz: np.ndarray, folder: Path) -> float:
    """The cloth simulation filter alone, on one thread."""
    np.save(folder / "xyz.npy", xyz)
    command = [sys.executable, "-c", CSF, str(folder / "xyz.npy")]
    output = subprocess.check_output(command, env={**os.environ, "OMP_NUM_THREADS": "1"})
    return float(output.split()[-1])


def time_pysmrf(xyz: np.ndarray) -> float:
    import pysmrf

    started = time.perf_counter()
    with contextlib.redirect_stdout(None):
        pysmrf.classify(*xyz.T, windows=18)
    return time.perf_counter() - started


def time_pdal(name: str, cell: float) -> float:
    """From a file of the data's folder to a classified LAZ and a DTM. Needs root, for a chroot."""
    pipeline = [
        f"DATA/{name}",
        {"type": "filters.assign", "assignment": "Classification[:]=0"},
        {"type": "filters.smrf"},
        {"type": "writers.las", "filename": "ground.laz", "forward": "all"},
        {"type": "filters.range", "limits": "Classification[2:2]"},
        {"type": "writers.gdal", "filename": "dtm.tif", "resolution": cell, "output_type": "idw"},
    ]
    in_chroot = [str(ROOT / "scripts" / "in_chroot.sh"), "bullseye"]
    output = subprocess.check_output([*in_chroot, "sh", "-euc", PDAL, "sh", json.dumps(pipeline)])
    return int(output.split()[-1]) / 1e9
