"""Time and memory on large files, and on a survey (docs/performance.md).

``python -m benchmarks.scale [PART ...]`` with the parts size, filters and survey; all by default.
The clouds are mirrored out from ``speed_2m.laz`` in $TMPDIR, which needs 12 GB.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from bareearth import core

from .datasets import data_folder, load
from .pages import fill, machine, table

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
HEADINGS = ("points", "s", "s per million", "peak MB", "longest wait for a cancel, s")


def mirrored(columns: int, rows: int) -> Iterator[tuple[laspy.LasHeader, Any]]:
    """Copies of the cloud, each the mirror image of its neighbours."""
    cloud = laspy.read(data_folder() / "speed_2m.laz")
    for row, column in np.ndindex(rows, columns):
        points = cloud.points.copy()
        for name, place in (("X", column), ("Y", row)):
            values = np.array(cloud[name])
            low, width = values.min(), np.ptp(values) + 1
            points[name] = (
                low + place * width + (low + width - 1 - values if place % 2 else values - low)
            )
        yield cloud.header, points


def write_large(path: Path, columns: int, rows: int) -> Path:
    with laspy.open(path, "w", header=next(mirrored(1, 1))[0]) as writer:
        for _, points in mirrored(columns, rows):
            writer.write_points(points)
    return path


def measured(function: str, *arguments: object, **options: object) -> list[str]:
    call = json.dumps([function, arguments, options], default=str)
    points, seconds, peak, wait = json.loads(
        subprocess.check_output([sys.executable, "-c", RUN, call])
    )
    cells = [
        f"{points:,}",
        f"{seconds:.0f}",
        f"{seconds / points * 1e6:.2f}",
        f"{peak:.0f}",
        f"{wait:.1f}",
    ]
    print(function, options, cells, flush=True)
    return cells


def by_size(folder: Path) -> None:
    rows = []
    for columns, lines in ((1, 1), (5, 1), (5, 2), (10, 5)):
        source = write_large(folder / "in.laz", columns, lines)
        for name in ("out.laz", "out.copc.laz") if lines == 2 else ("out.laz",):
            cells = measured("classify_file", source, folder / name, dtm=folder / "dtm.tif")
            rows.append([f"{'COPC' if 'copc' in name else 'LAZ'} and DTM", *cells])
    fill("performance.md", "size", f"{machine()}\n\n" + table(["output", *HEADINGS], rows))


def by_filter(_: Path) -> None:
    cloud, rows = load(data_folder() / "speed_2m.laz"), []
    for method in core.FILTER_IDS:
        tiled, whole = (cloud.classify(method, memory=memory) for memory in (300, 16_000))
        rows.append([f"`{method}`", f"{100 * (tiled == whole).mean():.3f}"])
    fill("performance.md", "tiled", table(["filter", "labels as untiled, %"], rows))


def as_survey(folder: Path) -> None:
    (folder / "tiles").mkdir()
    for index, (header, points) in enumerate(mirrored(2, 2)):
        laspy.LasData(header, points).write(folder / "tiles" / f"{index}.laz")
    runs = (
        ("one thread", "one", 1),
        ("two threads", "two", 2),
        ("again, with nothing to redo", "two", 2),
    )
    rows = [
        [title, *measured("classify_survey", folder / "tiles", folder / name, threads=threads)]
        for title, name, threads in runs
    ]
    fill("performance.md", "survey", table(["run", *HEADINGS], rows))


PARTS = {"size": by_size, "filters": by_filter, "survey": as_survey}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as temporary:
            PARTS[part](Path(temporary))
