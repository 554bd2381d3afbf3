"""Cut an island into tiles that fit in memory together with their buffers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .geometry.grid import thin_lowest
from .islands import Island
from .store import CELL, Box, Stored

# Where even the smallest tiles do not fit, the outer part of their buffer is thinned to this cell.
THINNED_CELL, UNTHINNED_MARGIN = 0.25, 8.0  # m


@dataclass(frozen=True)
class Cost:
    """What the work on a tile takes, in bytes, and the buffer that it needs, in metres."""

    per_point: float
    per_square_metre: float
    reach: float


@dataclass(frozen=True)
class Tile:
    """A box whose points get their answer from one run."""

    box: Box
    points: int
    thin_buffer: bool = False

    def read(self, island: Island, reach: float) -> Stored:
        """The tile's points and its buffer's."""
        pieces = map(island.own, island.store.pieces(self.box.grown(reach)))
        return Stored.join([self._thinned(p) if self.thin_buffer else p for p in pieces])

    def _thinned(self, points: Stored) -> Stored:
        keep = self.box.grown(UNTHINNED_MARGIN).holds(points.xyz)
        if len(keep):
            keep[thin_lowest(points.xyz, THINNED_CELL)] = True
        return points.select(keep)


def plan_tiles(island: Island, cost: Cost, budget: float, only: Box | None = None) -> list[Tile]:
    """As few tiles as keep each within `budget` bytes, and none that is mostly empty.

    With `only`, just the cells that meet that box are covered; the others serve as buffer.
    """
    wanted = np.ones(len(island.cells), bool) if only is None else only.meets_cells(island.cells)
    if not wanted.any():
        return []
    return _split(island.cells, island.counts, wanted, cost, budget)


def _split(
    cells: np.ndarray, counts: np.ndarray, core: np.ndarray, cost: Cost, budget: float
) -> list[Tile]:
    box = Box.of_cells(cells[core])
    near = box.grown(cost.reach).meets_cells(cells)
    cells, counts, core = cells[near], counts[near], core[near]
    buffered = box.grown(cost.reach)
    overlap = np.minimum((cells + 1) * CELL, buffered[2:]) - np.maximum(cells * CELL, buffered[:2])
    points = float(counts @ overlap.prod(axis=1)) / CELL**2
    spanned = float(np.prod(np.ptp(cells, axis=0) + 1))
    fixed = spanned * CELL**2 * cost.per_square_metre
    parts = (points * cost.per_point + fixed) / budget
    width, height = box.east - box.west, box.north - box.south
    is_long = max(width, height) > 8 * max(cost.reach, CELL)
    if is_long and spanned > 4 * len(cells) and fixed > budget / 100:
        parts = max(parts, 2)  # a corridor, whose bounding box is mostly empty
    # Halving tiles that are smaller than their buffer saves little memory, and costs much time.
    smallest = max(width, height) <= max(cost.reach, CELL)
    if parts <= 1 or smallest:
        return [Tile(box, int(counts[core].sum()), thin_buffer=parts > 1)]

    along = cells[:, int(height > width)]
    order = np.flatnonzero(core)[np.argsort(along[core], kind="stable")]
    pieces = int(np.ceil(parts * 1.1))  # the cuts add buffers
    share = np.cumsum(counts[order]) / counts[order].sum()
    cut = along[order[np.searchsorted(share, pieces // 2 / pieces)]]
    first = along <= min(cut, along[core].max() - 1)
    return [
        tile
        for side in (first, ~first)
        for tile in _split(cells, counts, core & side, cost, budget)
    ]
