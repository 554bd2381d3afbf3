"""Time each filter beside CSF and pysmrf, and the whole job step by step (docs/performance.md)."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bareearth import core
from bareearth.core.io import display
from bareearth.core.io.files import open_cloud, save_cloud

from .datasets import Reference, data_folder, load, survey_tile
from .pages import fill, machine, table

REPEATS = 3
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


def best_time(work: Callable[[], object]) -> float:
    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(REPEATS))


def time_csf(xyz: np.ndarray, folder: Path) -> float:
    np.save(folder / "xyz.npy", xyz)
    command, environment = (
        [sys.executable, "-c", CSF, str(folder / "xyz.npy")],
        {**os.environ, "OMP_NUM_THREADS": "1"},
    )
    runs = (subprocess.check_output(command, env=environment) for _ in range(REPEATS))
    return min(float(output.split()[-1]) for output in runs)


def time_pysmrf(xyz: np.ndarray) -> float:
    import pysmrf

    with contextlib.redirect_stdout(None):
        return best_time(lambda: pysmrf.classify(*xyz.T, windows=18))


def time_filters(cloud: Reference, folder: Path) -> dict[str, float]:
    seconds = {
        "CSF, one thread": time_csf(cloud.xyz, folder),
        "pysmrf, window 18": time_pysmrf(cloud.xyz),
    }
    for method in core.FILTER_IDS:
        seconds[f"`{method}`"] = best_time(partial(cloud.classify, method))
    seconds["`auto`, without return numbers"] = best_time(lambda: core.classify(cloud.xyz))
    seconds["`auto`, one thread"] = best_time(lambda: cloud.classify("auto", threads=1))
    return seconds


def time_job(source: Path, folder: Path) -> dict[str, float]:
    output, dtm, quiet = folder / "out.laz", folder / "dtm.tif", core.Monitor()
    cloud = open_cloud(source)
    chunks = list(cloud.read())

    def whole() -> None:
        core.classify_file(source, output, dtm=dtm, monitor=quiet)
        display.make_display_copy(output, display.COPC, quiet)

    steps: dict[str, Callable[[], object]] = {
        "**the whole job, with a COPC display copy**": whole,
        "read the LAZ": lambda: list(open_cloud(source).read()),
        "read and filter": lambda: core.classify_file(source, monitor=quiet),
        "write the LAZ": lambda: save_cloud(
            folder / "copy", "a.laz", cloud.header, chunks, None, quiet
        ),
        "read the result and write the DTM": lambda: core.make_dtm(output, dtm, monitor=quiet),
        "display copy as COPC": lambda: display.make_display_copy(output, display.COPC, quiet),
        "display copy as EPT": lambda: display.make_display_copy(output, display.EPT, quiet),
    }
    return {name: best_time(step) for name, step in steps.items()}


def main() -> None:
    source = data_folder() / "speed_2m.laz"
    clouds = load(source), survey_tile("nz_westport_steep_forest")
    with tempfile.TemporaryDirectory() as folder:
        columns = [time_filters(cloud, Path(folder)) for cloud in clouds]
        job = time_job(source, Path(folder))
    csf = [next(iter(column.values())) for column in columns]
    headings = [title for cloud in clouds for title in (f"{cloud.name}, s", "× CSF")]
    rows = (
        [
            name,
            *(
                f"{value:.2f}"
                for c, unit in zip(columns, csf)
                for value in (c[name], c[name] / unit)
            ),
        ]
        for name in columns[0]
    )
    fill("performance.md", "filters", f"{machine()}\n\n" + table(["filter", *headings], rows))
    steps = ([name, f"{seconds:.2f}", f"{seconds / csf[0]:.2f}"] for name, seconds in job.items())
    fill("performance.md", "job", table(["step", "s", "× CSF"], steps))


if __name__ == "__main__":
    main()
