"""Cut an island into tiles that fit in memory together with their buffers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cloud.islands import Island
from ..cloud.returns import is_last
from ..cloud.store import CELL, Box, PointBatch
from ..geometry.grid import thin_lowest

# Where even the smallest tiles do not fit, the outer part of their buffer is thinned to this cell.
THINNED_CELL, UNTHINNED_MARGIN = 0.25, 8.0  # m
# Shares of the budget that cuts aim to fill, tried in turn: points seldom lie as evenly as they
# assume, and a tile that turns out too large is cut again at the price of two more buffers.
FILLS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.7)
MOST_CELLS_TO_RETRY = 50_000  # so that a cancel answers


@dataclass(frozen=True)
class Cost:
    """What the work on a tile takes, in bytes, and the buffer that it needs, in metres."""

    per_point: float
    per_square_metre: float
    buffer_width: float


@dataclass(frozen=True)
class Tile:
    """A box whose points get their labels from one run, which takes `work` times the budget."""

    box: Box
    points: int
    work: float
    thin_buffer: bool = False

    def read(self, island: Island, buffer_width: float) -> list[PointBatch]:
        """The tile's points and its buffer's, in pieces of which none is empty."""
        pieces = map(island.own, island.store.pieces(self.box.grown(buffer_width)))
        if not self.thin_buffer:
            return [piece for piece in pieces if len(piece.xyz)]
        inner, outer = [], PointBatch.join([])
        for piece in pieces:
            near = self.box.grown(UNTHINNED_MARGIN).holds(piece.xyz)
            inner.append(piece.select(near))
            outer = PointBatch.join([outer, piece.select(~near & is_last(piece.tag))])
            if len(outer.xyz):
                lowest = thin_lowest(outer.xyz, THINNED_CELL)
                outer = PointBatch(*(values[lowest] for values in outer))
        return [piece for piece in (*inner, outer) if len(piece.xyz)]


def plan_tiles(island: Island, cost: Cost, budget: float, only: Box | None = None) -> list[Tile]:
    """Tiles that each keep within `budget` bytes, with little buffer, and none mostly empty.

    With `only`, just the cells that meet that box are covered; the others serve as buffer.
    """
    wanted = np.ones(len(island.cells), bool) if only is None else only.meets_cells(island.cells)
    if not wanted.any():
        return []
    plans = []
    for fill in FILLS if len(island.cells) <= MOST_CELLS_TO_RETRY else FILLS[-2:-1]:
        plans.append(_split(island.cells, island.counts, wanted, cost, budget, fill))
        if len(plans[0]) == 1:
            break
    return min(plans, key=lambda tiles: sum(tile.work for tile in tiles))


def _split(
    cells: np.ndarray, counts: np.ndarray, core: np.ndarray, cost: Cost, budget: float, fill: float
) -> list[Tile]:
    box = Box.of_cells(cells[core])
    near = box.grown(cost.buffer_width).meets_cells(cells)
    cells, counts, core = cells[near], counts[near], core[near]
    buffered = box.grown(cost.buffer_width).clipped(Box.of_cells(cells))
    sides = np.subtract(buffered[2:], buffered[:2])
    fixed = float(sides.prod()) * cost.per_square_metre

    def share_of_budget(points: float) -> float:
        return (points * cost.per_point + fixed) / budget

    work = share_of_budget(_points_in(buffered, cells, counts))
    width, height = box.east - box.west, box.north - box.south
    is_long = max(width, height) > 8 * max(cost.buffer_width, CELL)
    is_corridor = is_long and sides.prod() > 4 * len(cells) * CELL**2 and fixed > budget / 100
    if work <= 1 and not is_corridor:
        return [Tile(box, int(counts[core].sum()), work)]
    # Halving a tile that is narrower than its buffer saves little memory, and costs much time.
    if max(width, height) <= max(cost.buffer_width, CELL):
        thinned = np.minimum(counts, (CELL / THINNED_CELL) ** 2)
        kept = _points_in(box.grown(UNTHINNED_MARGIN), cells, counts - thinned)
        kept += _points_in(box.grown(cost.buffer_width), cells, thinned)
        is_dense = bool((thinned < counts).any())
        if share_of_budget(kept) <= 1 or not is_dense or core.sum() == 1:
            return [Tile(box, int(counts[core].sum()), work, thin_buffer=is_dense)]

    layout = None if is_corridor else _layout(sides, work / fill, cost.buffer_width)
    if layout is None or (width, height)[layout.axis] <= CELL:
        axis = int(height > width)
        cut = _cut_at(cells[core, axis], counts[core], 0.5)
    else:
        axis, inside = layout.axis, _shares_in(buffered, cells)
        costs = inside * (counts * cost.per_point + CELL**2 * cost.per_square_metre)
        cut = _cut_at(cells[:, axis], costs, layout.first_share)
    along = cells[:, axis]
    first = along <= np.clip(cut, along[core].min(), along[core].max() - 1)
    return [
        tile
        for side in (first, ~first)
        for tile in _split(cells, counts, core & side, cost, budget, fill)
    ]


class _Layout(NamedTuple):
    """The axis to cut first, and the share of the buffered box that lies before that cut."""

    axis: int
    first_share: float


def _layout(sides: np.ndarray, budgets: float, buffer_width: float) -> _Layout | None:
    """Of the rows and columns of equal tiles that fit, those with the least buffer.

    It is for a buffered box with these `sides` (2,) in metres, which takes so many `budgets` and
    is evenly filled. None if tiles would have to be narrower than their buffer.
    """
    overlap, narrowest = 2 * buffer_width, max(buffer_width, CELL)
    columns, rows = (np.arange(1, min(max(side // narrowest, 1), 1000) + 1) for side in sides)
    # The buffered tiles, side by side.
    width, height = sides[0] + overlap * (columns - 1), sides[1] + overlap * (rows - 1)
    fits = np.outer(width / columns, height / rows) <= sides.prod() / budgets
    if not fits.any():
        return None
    areas = np.where(fits, np.outer(width, height), np.inf)
    numbers = np.add(np.unravel_index(areas.argmin(), areas.shape), 1)
    axis = int(numbers.argmax())
    inner = (sides[axis] - overlap) / numbers[axis]
    return _Layout(axis, (numbers[axis] // 2 * inner + buffer_width) / sides[axis])


def _cut_at(along: np.ndarray, weights: np.ndarray, share: float) -> int:
    """The row or column up to which cells have most nearly this share of the `weights`."""
    totals = np.cumsum(np.bincount(along - along.min(), weights))
    return int(along.min() + np.abs(totals - share * totals[-1]).argmin())


def _shares_in(box: Box, cells: np.ndarray) -> np.ndarray:
    """How much (k,) of each cell lies in a box."""
    overlap = np.minimum((cells + 1) * CELL, box[2:]) - np.maximum(cells * CELL, box[:2])
    return overlap.clip(min=0).prod(axis=1) / CELL**2


def _points_in(box: Box, cells: np.ndarray, counts: np.ndarray) -> float:
    """About how many points a box holds, if they lie evenly in each cell."""
    return float((counts * _shares_in(box, cells)).sum())
