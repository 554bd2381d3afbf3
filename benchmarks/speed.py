"""Time the jobs and the filters beside PDAL, CSF and pysmrf (docs/performance.md).

``python -m benchmarks.speed [PART ...]`` with the parts jobs, filters and window; all by default.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bareearth import core
from bareearth.core.io import display
from bareearth.core.io.files import open_cloud, save_cloud
from scripts.screenshots import run_in_window

from .datasets import Reference, data_folder, load, survey_tile
from .large_clouds import TOWN, write_square
from .pages import ROOT, fill, machine, table
from .peers import time_csf, time_pdal, time_pysmrf

CSF, CELL = "CSF's filter, one thread", 0.5
Timer = Callable[[], float]


def timer(function: Callable[..., object], *arguments: Any, **options: Any) -> Timer:
    def once() -> float:
        started = time.perf_counter()
        function(*arguments, **options)
        return time.perf_counter() - started

    return once


def best_times(timers: Mapping[str, Timer], rounds: int) -> dict[str, float]:
    """All take turns, so that a slow spell of the machine hits them alike."""
    times = [{name: once() for name, once in timers.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times) for name in timers}


def _cells(seconds: dict[str, float], name: str) -> list[str]:
    return [f"{seconds[name]:.2f}", f"{seconds[name] / seconds[CSF]:.2f}"]


def jobs(folder: Path) -> None:
    source, quiet = data_folder() / TOWN, core.Monitor()
    ground, heights, raster = folder / "ground.laz", folder / "heights.laz", folder / "raster.tif"
    usual = {"dtm_resolution": CELL, "monitor": quiet}
    whole = partial(timer, core.classify_file, source, ground, dtm=raster, **usual)

    def copy() -> None:
        cloud = open_cloud(source)
        save_cloud(folder / "copy", "copy.laz", cloud.header, cloud.read(), None, quiet)

    timers: dict[str, Timer] = {
        CSF: partial(time_csf, load(source).xyz, folder),
        "PDAL 2.2: SMRF, LAZ and an inverse-distance raster": partial(time_pdal, TOWN, CELL),
        "**`auto`, LAZ and DTM**": whole(),
        "the same with `THREADS=1`": whole(threads=1),
        "`dtm`": timer(core.make_dtm, ground, raster, **usual),
        "`normalize`, LAZ and CHM": timer(core.normalize, ground, heights, chm=raster, **usual),
        "display copy as COPC": timer(display.make_display_copy, ground, display.COPC, quiet),
        "display copy as EPT": timer(display.make_display_copy, ground, display.EPT, quiet),
        "only decoding and encoding the LAZ": timer(copy),
    }
    seconds = best_times(timers, rounds=5)
    rows = ([name, *_cells(seconds, name)] for name in seconds)
    fill("performance.md", "job", f"{machine()}\n\n" + table(["job", "s", "× CSF"], rows))


def _filter_times(cloud: Reference, folder: Path) -> dict[str, float]:
    timers: dict[str, Timer] = {
        CSF: partial(time_csf, cloud.xyz, folder),
        "pysmrf, window 18": partial(time_pysmrf, cloud.xyz),
        **{f"`{method}`": timer(cloud.classify, method) for method in core.FILTER_IDS},
        "`auto`, one thread": timer(cloud.classify, "auto", threads=1),
    }
    return best_times(timers, rounds=3)


def filters(folder: Path) -> None:
    clouds = load(data_folder() / TOWN), survey_tile("fr_ign_town_sparse")
    columns = [_filter_times(cloud, folder) for cloud in clouds]
    headings = [title for cloud in clouds for title in (f"{cloud.name}, s", "× CSF")]
    rows = ([name, *(c for each in columns for c in _cells(each, name))] for name in columns[0])
    fill("performance.md", "filters", table(["filter", *headings], rows))


def window(folder: Path) -> None:
    points = write_square(folder / "tile.laz", 1000)
    seen = run_in_window(ROOT / "benchmarks" / "timed_run.py", folder)
    row = [seen["qgis"], f"{points:,}", *(f"{seen[step]:.1f}" for step in ("loaded", "drawn"))]
    headings = ["QGIS", "points", "until the layers are loaded, s", "until the relief is drawn, s"]
    fill("performance.md", "window", table(headings, [row]))


PARTS = {"jobs": jobs, "filters": filters, "window": window}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as temporary:
            PARTS[part](Path(temporary))
