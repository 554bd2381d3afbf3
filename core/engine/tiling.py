"""Cut an island into tiles that fit in memory together with their buffers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..cloud.islands import Island
from ..cloud.returns import is_last
from ..cloud.store import CELL, Box, PointBatch
from ..geometry.grid import thin_lowest

# Where even the smallest tiles do not fit, the outer part of their buffer is thinned to this cell.
THINNED_CELL, UNTHINNED_MARGIN = 0.25, 8.0  # m


@dataclass(frozen=True)
class Cost:
    """What the work on a tile takes, in bytes, and the buffer that it needs, in metres."""

    per_point: float
    per_square_metre: float
    buffer_width: float


@dataclass(frozen=True)
class Tile:
    """A box whose points get their labels from one run."""

    box: Box
    points: int
    thin_buffer: bool = False

    def read(self, island: Island, buffer_width: float) -> PointBatch:
        """The tile's points and its buffer's."""
        pieces = map(island.own, island.store.pieces(self.box.grown(buffer_width)))
        if not self.thin_buffer:
            return PointBatch.join(list(pieces))
        inner, outer = [], PointBatch.join([])
        for piece in pieces:
            near = self.box.grown(UNTHINNED_MARGIN).holds(piece.xyz)
            inner.append(piece.select(near))
            outer = PointBatch.join([outer, piece.select(~near & is_last(piece.tag))])
            if len(outer.xyz):
                lowest = thin_lowest(outer.xyz, THINNED_CELL)
                outer = PointBatch(*(values[lowest] for values in outer))
        return PointBatch.join([*inner, outer])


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
    near = box.grown(cost.buffer_width).meets_cells(cells)
    cells, counts, core = cells[near], counts[near], core[near]
    spanned = float(np.prod(np.ptp(cells, axis=0) + 1))
    fixed = spanned * CELL**2 * cost.per_square_metre

    def share_of_budget(points: float) -> float:
        return (points * cost.per_point + fixed) / budget

    parts = share_of_budget(_points_in(box.grown(cost.buffer_width), cells, counts))
    width, height = box.east - box.west, box.north - box.south
    is_long = max(width, height) > 8 * max(cost.buffer_width, CELL)
    if is_long and spanned > 4 * len(cells) and fixed > budget / 100:
        parts = max(parts, 2)  # a corridor, whose bounding box is mostly empty
    if parts <= 1:
        return [Tile(box, int(counts[core].sum()))]
    # Halving a tile that is narrower than its buffer saves little memory, and costs much time.
    if max(width, height) <= max(cost.buffer_width, CELL):
        thinned = np.minimum(counts, (CELL / THINNED_CELL) ** 2)
        kept = _points_in(box.grown(UNTHINNED_MARGIN), cells, counts - thinned)
        kept += _points_in(box.grown(cost.buffer_width), cells, thinned)
        is_dense = bool((thinned < counts).any())
        if share_of_budget(kept) <= 1 or not is_dense or core.sum() == 1:
            return [Tile(box, int(counts[core].sum()), thin_buffer=is_dense)]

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


def _points_in(box: Box, cells: np.ndarray, counts: np.ndarray) -> float:
    """About how many points a box holds, if they lie evenly in each cell."""
    overlap = np.minimum((cells + 1) * CELL, box[2:]) - np.maximum(cells * CELL, box[:2])
    return float(counts @ overlap.clip(min=0).prod(axis=1)) / CELL**2
