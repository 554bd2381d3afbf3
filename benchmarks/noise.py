"""Measure the noise screen on tiles that it was not trained on, and fill in docs/noise.md.

python -m benchmarks.noise [clean] [faults] [speed]
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from bareearth import core
from bareearth.core.filters.base import Points
from bareearth.core.geometry.grid import thin_lowest
from bareearth.core.noise.screen import screen_noise
from bareearth.core.tools.arrays import local_points

from . import datasets, pages
from .datasets import Reference
from .faults import FAULTS, Fault, Site

PAGE = "noise.md"
CROP_POINTS, CROP_WIDTH = 80_000, 300.0
OUTLIER_DEPTH = 1.0  # m
FEWEST_GROUND = 100  # points; a camera sees no ground to score under a closed forest
# A fault does no harm if the DTM error stays within this factor and this many metres more.
ALLOWED_FACTOR, ALLOWED_MORE = 4 / 3, 0.02


def tiles_of(folder: str) -> Iterator[Reference]:
    return map(datasets.load, sorted((datasets.data_folder() / folder).iterdir()))


def screened(points: Points) -> tuple[np.ndarray, np.ndarray]:
    return screen_noise(points.xyz, points.last, points.spacing, core.Monitor(threads=1))


def points_of(tile: Reference) -> Points:
    return local_points(tile.xyz, tile.return_number, tile.number_of_returns)


def clean() -> None:
    """What the screen takes from whole tiles as their producers delivered them."""
    rows = []
    for folder in ("isprs", "survey", "test"):
        counts = np.zeros(6, dtype=int)
        for tile in tiles_of(folder):
            low, high = screened(points_of(tile))
            lost, outliers = (low | high) & tile.truth, low_outliers(tile)
            counts += [len(low), *map(np.sum, (low, high, lost, outliers, outliers & ~low))]
        rows.append([f"`{folder}`", *(f"{count:,}" for count in counts)])
    headings = ["tiles", "points", "class 7", "class 18", "of those, labelled ground"]
    headings += ["low outliers", "of those, missed"]
    pages.fill(PAGE, "clean", pages.table(headings, rows))


def low_outliers(tile: Reference) -> np.ndarray:
    """Mask of the points that are not labelled ground, and lie well under all the ground near."""
    ground, outliers = tile.xyz[tile.truth], tile.scored & ~tile.truth
    ground = ground[thin_lowest(ground, 1.0)]
    near = cKDTree(ground[:, :2]).query(tile.xyz[outliers, :2], 8)[1]
    outliers[outliers] = tile.xyz[outliers, 2] < ground[near, 2].min(axis=1) - OUTLIER_DEPTH
    return outliers


def faults() -> None:
    """The DTM error of `auto` on a crop of each tile, before and after each fault is laid on."""
    errors: dict[str, list[tuple[float, float]]] = {name: [] for name in FAULTS}
    rows, harmed = [], []
    for tile in map(cropped, tiles_of("test")):
        print(tile.name, flush=True)
        site, (before, _) = Site(tile.xyz, tile.truth), dtm_error(tile)
        for name, make in FAULTS.items():
            faulty = with_fault(tile, make(site, np.random.default_rng(1)))
            if faulty.truth.sum() < FEWEST_GROUND:
                continue
            after, warned = dtm_error(faulty)
            errors[name].append((before, after))
            if after > ALLOWED_FACTOR * before + ALLOWED_MORE:
                figures = [f"{before:.3f}", f"{after:.3f}", "yes" if warned else "no"]
                harmed.append([f"`{tile.name}`", name, *figures])
    for name, pairs in errors.items():
        unharmed = len(pairs) - sum(row[1] == name for row in harmed)
        means = np.exp(np.log(np.maximum(pairs, 0.01)).mean(axis=0))
        rows.append([name, *(f"{mean:.3f}" for mean in means), f"{unharmed} of {len(pairs)}"])
    headings = ["fault on `test`", "DTM RMSE without it, m", "with it, m", "tiles unharmed"]
    tables = [pages.table(headings, rows)]
    if harmed:
        headings = ["harmed tile", "fault", "without, m", "with, m", "warning"]
        tables.append(pages.table(headings, harmed))
    pages.fill(PAGE, "faults", "\n\n".join(tables))


def cropped(tile: Reference) -> Reference:
    """A square around the middle of the tile's ground."""
    away = np.abs(tile.xyz[:, :2] - np.median(tile.xyz[tile.truth, :2], axis=0)).max(axis=1)
    inside = away <= min(np.sort(away)[min(CROP_POINTS, len(away) - 1)], CROP_WIDTH / 2)
    return replace(
        tile,
        xyz=tile.xyz[inside] - tile.xyz[inside].min(axis=0),
        return_number=tile.return_number[inside],
        number_of_returns=tile.number_of_returns[inside],
        classes=tile.classes[inside],
    )


def with_fault(tile: Reference, fault: Fault) -> Reference:
    """New points come as single returns, of class 1 unless they are ground."""
    seen = slice(None) if fault.hidden is None else ~fault.hidden
    xyz = tile.xyz if fault.raised is None else tile.xyz + np.outer(fault.raised, [0, 0, 1])
    ones = np.ones(len(fault.added), dtype=np.uint8)
    classes = ones if fault.added_ground is None else ones + fault.added_ground
    return replace(
        tile,
        xyz=np.vstack([xyz[seen], fault.added]),
        return_number=np.append(tile.return_number[seen], ones),
        number_of_returns=np.append(tile.number_of_returns[seen], ones),
        classes=np.append(tile.classes[seen], classes),
    )


def dtm_error(tile: Reference) -> tuple[float, bool]:
    """The RMSE of `auto` in metres, and whether it gave a warning."""
    warnings: list[str] = []
    found = tile.classify("auto", monitor=core.Monitor(threads=1, warn=warnings.append))
    return datasets.scorer().dtm_rmse(tile.xyz, tile.truth, found), bool(warnings)


def speed() -> None:
    """CPU time of the screen on a clean cloud."""
    points = points_of(datasets.load(datasets.data_folder() / "speed_2m.laz"))
    text = (
        f"On the {len(points):,} clean points of `speed_2m.laz` the screen takes "
        f"{cpu_time(lambda: screened(points)):.2f} s\n(CPU time on one thread, best of three; "
        f"{pages.machine().rstrip('.')})."
    )
    pages.fill(PAGE, "speed", text)


def cpu_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (clean, faults, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
