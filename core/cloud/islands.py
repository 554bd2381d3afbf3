"""Split a cloud into islands of points that lie far apart, and measure each.

Every island is filtered by itself, from its own corner. So time and memory follow the points,
not their bounding box, and neither a stray point nor a shift of the whole cloud changes a label.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..geometry.grid import cached_parts
from ..geometry.spacing import point_spacing
from .store import CELL, NOWHERE, ROW, Box, PointBatch, PointStore, cell_keys, cells_of

STRAY_POINTS = 12  # islands smaller than this are strays, beside one that is ten times as large
SAMPLE_POINTS, SAMPLE_WIDTH = 400_000, 256.0


@dataclass(frozen=True)
class Island:
    """Cells (k, 2) of a store that hang together, with their counts of points."""

    store: PointStore
    cells: np.ndarray
    counts: np.ndarray

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    def own(self, points: PointBatch) -> PointBatch:
        """The points that belong to this island."""
        if self.count == self.store.count:
            return points
        keys, wanted = cell_keys(self.cells), cell_keys(cells_of(points.xyz))
        return points.select(keys[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)] == wanted)

    def bounds(self) -> Box:
        if self.count == self.store.count:
            return self.store.bounds
        rims = (line == end for line in self.cells.T for end in (line.min(), line.max()))
        pieces = (self.own(self.store.read(Box.of_cells(self.cells[rim]))) for rim in rims)
        return Box.around(np.vstack([piece.xyz for piece in pieces]))

    def spacing(self, counts_in: Callable[[np.ndarray], np.ndarray] | None = None) -> float:
        """The spacing of the points whose tags `counts_in` accepts, in a typical part.

        Small islands are measured whole. In large ones, the part lies around the cell whose
        density the most points share.
        """
        bounds = self.bounds()
        box = bounds
        if self.count > 2.5 * SAMPLE_POINTS or len(self.cells) > 2000:
            typical = weighted_median(self.counts)
            width = CELL * np.sqrt(SAMPLE_POINTS / self.counts[typical])
            centre = (self.cells[typical] + 0.5) * CELL
            sparse_width = CELL * np.sqrt(5000 / self.counts[typical])
            box = Box(*centre, *centre).grown(max(min(width, SAMPLE_WIDTH), sparse_width, CELL) / 2)
        sample = self.own(self.store.read(box))
        accepted = counts_in(sample.tag) if counts_in else None
        if accepted is not None and accepted.any():
            sample = sample.select(accepted)
        return point_spacing(to_local(sample.xyz[:, :2], np.array(bounds[:2])))


def to_local(
    coordinates: np.ndarray, origin: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """Coordinates from `origin`, column by column.

    Rounded to a tenth of a millimetre: stored coordinates often lie exactly on a cell's edge, and
    the noise of subtracting a large origin must not decide their side.
    """
    local = np.empty(coordinates.shape[::-1]) if out is None else out.T
    for part in cached_parts(len(coordinates)):
        for row, column, start in zip(local[:, part], coordinates[part].T, origin):
            np.subtract(column, start, out=row)
            row *= 1e4
            np.rint(row, out=row)
            row /= 1e4
    return local.T


def find_islands(store: PointStore) -> list[Island]:
    """The islands of a store, largest first, without the strays."""
    cells, counts = store.occupancy()
    return [Island(store, cells[own], counts[own]) for own in island_cells(cells, counts)]


def island_cells(cells: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    """For each island, the indices of its own among `cells` (k, 2), which hold `counts` points."""
    if not len(cells):
        return []
    labels = _connect(cells, counts)
    totals = np.bincount(labels, counts)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    least = STRAY_POINTS if totals.max() >= 10 * STRAY_POINTS else 0
    by_size = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals >= least)]
    return [members[label] for label in by_size]


def extent_of(islands: list[Island]) -> Box:
    return reduce(Box.joined, (island.bounds() for island in islands), NOWHERE)


def _connect(cells: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """An island's number for each cell. Cells touch from farther away in very sparse clouds."""
    factor = 1
    while True:
        keys, inverse = np.unique(
            cell_keys((cells - cells.min(axis=0)) // factor), return_inverse=True
        )
        merged = np.bincount(inverse, counts)
        islands, labels = _touching(keys)
        in_body = np.bincount(labels, merged)[labels] >= 10 * STRAY_POINTS
        dense = merged[weighted_median(merged)] >= 4 and 2 * merged[in_body].sum() > merged.sum()
        if islands == 1 or dense:
            return labels[inverse]
        factor *= 2


def _touching(keys: np.ndarray) -> tuple[int, np.ndarray]:
    wanted = keys[:, None] + np.array([1, ROW - 1, ROW, ROW + 1])
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    first, step = np.nonzero(keys[found] == wanted)
    links = coo_matrix((np.ones(len(first)), (first, found[first, step])), shape=(len(keys),) * 2)
    return connected_components(links, directed=False)


def weighted_median(counts: np.ndarray) -> int:
    """Index of the count that splits the points, not the cells, in half."""
    order = np.argsort(counts, kind="stable")
    return int(order[np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)])
