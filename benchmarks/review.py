"""How many of the blunders the places to check hold, and how much of the area they cover.

``python -m benchmarks.review [FILTER ...]`` runs on data/test, and fills docs/checking.md.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import laspy
import numpy as np

from bareearth import core
from bareearth.core.geometry.polygon_index import last_polygon_of
from bareearth.core.geometry.polygons import Polygon

from . import pages
from .datasets import Reference, data_folder, load, scorer

UNITS = {"ft": "feet", "ftus": "US survey feet"}


class Tally(NamedTuple):
    """Counts of 1 m cells, all and in the places; and the number of places."""

    blunders: int
    blunders_held: int
    cells: int
    cells_held: int
    places: int


def tally(reference: Reference, found: np.ndarray, held: np.ndarray, places: int) -> Tally:
    """Blunders by the scoring rule, given the points (n,) `found` ground, and `held` by places."""
    xyz, truth, rule = reference.xyz - reference.xyz.min(axis=0), reference.truth, scorer()
    cell = np.floor(xyz[:, 0]) * 1e6 + np.floor(xyz[:, 1])
    is_blunder = np.zeros(len(xyz), dtype=bool)
    for wrong, ground in ((found & ~truth & reference.scored, truth), (truth & ~found, found)):
        is_blunder[wrong] = rule.height_over(xyz[ground], xyz[wrong]) > rule.BLUNDER

    def cells_of(points: np.ndarray) -> tuple[int, int]:
        """A cell on a place's edge is held if most of these points in it are."""
        members = np.unique(cell[points], return_inverse=True)[1]
        shares = np.bincount(members, held[points]) / np.bincount(members)
        return len(shares), int((shares > 0.5).sum() + (shares == 0.5).sum() // 2)

    return Tally(*cells_of(is_blunder), *cells_of(reference.scored), places)


def measure(path: Path, method: str) -> Tally:
    with tempfile.TemporaryDirectory() as folder:
        blank, output = Path(folder, "blank.las"), Path(folder, "result.las")
        scorer().write_blank(path, blank)
        units = UNITS.get(path.stem.rsplit("_", 1)[-1], "metres")
        quiet = core.Monitor()
        result = core.classify_file(blank, output, method, review=True, units=units, monitor=quiet)
        cloud = laspy.read(output)
    polygons = [Polygon(tuple(place.rings)) for place in result.places]
    held = last_polygon_of(cloud.xyz, polygons) >= 0
    return tally(load(path), np.asarray(cloud.classification) == 2, held, len(polygons))


def row(name: str, tallies: list[Tally]) -> list[str]:
    total = Tally(*np.sum(tallies, axis=0))
    by_tile = [each.blunders_held / each.blunders for each in tallies if each.blunders >= 10]
    return [
        name,
        f"{total.blunders:,}",
        f"{100 * total.blunders_held / max(total.blunders, 1):.0f} %",
        f"{100 * np.median(by_tile):.0f} % ({len(by_tile)} tiles)" if by_tile else "",
        f"{100 * total.cells_held / total.cells:.1f} %",
        f"{np.median([each.places for each in tallies]):.0f}",
    ]


def main(*methods: str) -> None:
    rows = []
    for method in methods or ("auto", "ptd"):
        tallies = []
        for path in sorted((data_folder() / "test").glob("*.la[sz]")):
            tallies.append(measure(path, method))
            print(method, path.stem, tallies[-1], flush=True)
        rows.append(row(f"`{method}`", tallies))
    headings = ("filter", "blunders", "of them in the places", "on the median tile")
    table = pages.table((*headings, "area covered", "places on the median tile"), rows)
    pages.fill("checking.md", "review", table)


if __name__ == "__main__":
    main(*sys.argv[1:])
