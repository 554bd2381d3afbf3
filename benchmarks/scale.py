"""Time and memory on large files, and on a survey (docs/performance.md).

``python -m benchmarks.scale [PART ...]`` with the parts size, filters and survey; all by default.
The clouds are mirrored out from ``speed_2m.laz`` in $TMPDIR, which needs 15 GB.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from bareearth import core

from .datasets import data_folder, load
from .large_clouds import TOWN, write_square, write_tiles
from .pages import fill, table

# With BAREEARTH_QUICK set, everything runs once, on 2 and 20 million points in place of 10 and 100.
IS_QUICK = bool(os.environ.get("BAREEARTH_QUICK"))
REPEATS, LARGE_REPEATS = (1, 1) if IS_QUICK else (2, 3)
WIDTHS = (442, 1397) if IS_QUICK else (988, 3124)  # m; squares, as tiles are
# Each run has a process of its own, so that the peak is that run's.
RUN = """
import json, sys, time
from bareearth import core
function, arguments, options = json.loads(sys.argv[1])
checks = [time.perf_counter()]
monitor = core.Monitor(cancelled=lambda: checks.append(time.perf_counter()))
result = getattr(core, function)(*arguments, monitor=monitor, **options)
checks = sorted([*checks, time.perf_counter()])
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
wait = max(b - a for a, b in zip(checks, checks[1:]))
print(json.dumps([result.total_points, checks[-1] - checks[0], peak * 1024 / 1e6, wait]))
"""
HEADINGS = (
    "points",
    "each run, s",
    "best, s per million",
    "peak MB",
    "longest wait for a cancel, s",
)


class Measurement(NamedTuple):
    points: int
    seconds: float
    megabytes: float
    wait: float


def measured(function: str, *arguments: object, **options: object) -> Measurement:
    call = json.dumps([function, arguments, options], default=str)
    found = Measurement(*json.loads(subprocess.check_output([sys.executable, "-c", RUN, call])))
    print(function, found, flush=True)
    return found


def cells(runs: Sequence[Measurement]) -> list[str]:
    return [
        f"{runs[0].points:,}",
        ", ".join(f"{run.seconds:.1f}" for run in runs),
        f"{min(run.seconds for run in runs) / runs[0].points * 1e6:.2f}",
        f"{max(run.megabytes for run in runs):.0f}",
        f"{max(run.wait for run in runs):.1f}",
    ]


def growth(small: Sequence[Measurement], large: Sequence[Measurement]) -> str:
    """Each large run over the small ones before and after it, for just ten times the points."""
    tenfold = 10 * small[0].points / large[0].points
    return ", ".join(
        f"{tenfold * run.seconds / mean([before.seconds, after.seconds]):.1f}"
        for run, before, after in zip(large, small, small[1:])
    )


def by_size(folder: Path) -> None:
    small, large = folder / "small.laz", folder / "large.laz"
    for source, width in zip((small, large), WIDTHS):
        write_square(source, width)
    ground, heights, raster = folder / "ground.laz", folder / "heights.laz", folder / "raster.tif"
    runs: dict[str, dict[Path, list[Measurement]]] = {}
    for source in [small, *[large, small] * LARGE_REPEATS]:
        for job, found in (
            ("`auto`, LAZ and DTM", measured("classify_file", source, ground, dtm=raster)),
            ("`normalize`, LAZ and CHM", measured("normalize", ground, heights, chm=raster)),
        ):
            runs.setdefault(job, {small: [], large: []})[source].append(found)
    rows = []
    for job, of in runs.items():
        rows.append([job, *cells(of[small]), ""])
        rows.append([job, *cells(of[large]), growth(of[small], of[large])])
    fill("performance.md", "size", table(["job", *HEADINGS, "times as long"], rows))


def by_filter(_: Path) -> None:
    cloud, rows = load(data_folder() / TOWN), []
    for method in core.FILTER_IDS:
        tiled, whole = (cloud.classify(method, memory=memory) for memory in (300, 16_000))
        rows.append([f"`{method}`", f"{100 * (tiled == whole).mean():.3f}"])
    fill("performance.md", "tiled", table(["filter", "labels as untiled, %"], rows))


def as_survey(folder: Path) -> None:
    tiles, output = write_tiles(folder / "tiles", 2, 2), folder / "output"

    def afresh(**options: object) -> Measurement:
        shutil.rmtree(output, ignore_errors=True)
        return measured("classify_survey", tiles, output, **options)

    def on_cluster(workers: int) -> Measurement:
        from distributed import LocalCluster

        os.environ["RAYON_NUM_THREADS"] = "1"  # or lazrs would give one worker both cores
        usual = {"threads_per_worker": 1, "memory_limit": 0, "dashboard_address": None}
        with LocalCluster(n_workers=workers, host="127.0.0.1", **usual) as cluster:
            del os.environ["RAYON_NUM_THREADS"]
            return afresh(scheduler=cluster.scheduler_address)

    ways = {
        "one thread": lambda: afresh(threads=1),
        "two threads": lambda: afresh(threads=2),
        "Dask, one worker on one core": lambda: on_cluster(1),
        "Dask, two workers": lambda: on_cluster(2),
        "again, with nothing to redo": lambda: measured("classify_survey", tiles, output),
    }
    rounds = [{title: run() for title, run in ways.items()} for _ in range(REPEATS)]
    rows = ([title, *cells([each[title] for each in rounds])] for title in ways)
    fill("performance.md", "survey", table(["run", *HEADINGS], rows))


PARTS = {"size": by_size, "filters": by_filter, "survey": as_survey}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as temporary:
            PARTS[part](Path(temporary))
