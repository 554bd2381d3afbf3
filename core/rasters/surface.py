"""The surface model (DSM): the top of whatever stands on the ground."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..cloud.store import Box
from ..geometry.grid import Grid, cell_minimum
from ..geometry.morphology import dilate, erode, window_sum
from .base import Block, Raster
from .plan import RasterPlan
from .points import Role
from .settings import PIT_FREE

FILL_CELLS = 2  # a cell without a return takes its height from those up to so far away
MOST_FILL_CELLS = 8
PIT_DEPTH = 1.0  # m under the median of the neighbours; and at least a cell's width
PIT_ROUNDS = 2
SPIKE_HEIGHT = 5.0  # m over the crowns around; and at least three cells' widths
SPIKE_RADIUS, SPIKE_CELLS, SPIKE_POINTS = 2, 4, 6  # a spike has at most so many cells and points


def _fill_cells(plan: RasterPlan) -> int:
    """More where the cells are much finer than the points are apart."""
    in_cells = int(np.ceil(plan.coverage_cell / 2 / plan.cell_metres))
    return int(np.clip(in_cells, FILL_CELLS, MOST_FILL_CELLS))


def _buffer_cells(plan: RasterPlan) -> int:
    return 2 * SPIKE_RADIUS + 4 * PIT_ROUNDS + _fill_cells(plan) + 1


def _buffer_width(plan: RasterPlan) -> float:
    return (_buffer_cells(plan) + 1) * plan.cell_metres


def _cells(block: Block) -> np.ndarray:
    plan, pad = block.plan, _buffer_cells(block.plan)
    grid, xyz = block.grid.padded(pad), block.on_grid(block.points(DSM))
    inside = Box(*grid.extent).grown(-grid.size / 2).holds(xyz)
    cells, z = grid.cells(xyz)[inside], xyz[inside, 2]
    top = _highest(cells, z, grid)
    has_returns = np.isfinite(top)
    if plan.canopy.chm_method == PIT_FREE:
        ceiling = _spike_ceiling(top, cells, z, max(SPIKE_HEIGHT, 3 * plan.cell_metres))
        if np.isfinite(ceiling).any():
            kept = z <= ceiling.take(cells)
            top = _highest(cells[kept], z[kept], grid)
        top = _pit_free(top, max(PIT_DEPTH, plan.cell_metres), _fill_cells(plan), block)
    else:
        top = _filled_from_nearest(top)
    coverage = block.maker.surroundings(block.box).coverage
    among_returns = coverage.on_grid(coverage.among_returns, block.grid, plan.srs.scale)
    is_inside = among_returns.reshape(block.grid.shape) | has_returns[pad:-pad, pad:-pad]
    return np.where(is_inside, top[pad:-pad, pad:-pad], np.nan)


DSM = Raster("dsm", Role.OBJECT, _buffer_width, _cells)


def _highest(cells: np.ndarray, z: np.ndarray, grid: Grid) -> np.ndarray:
    """Minus infinity in the empty cells."""
    return -cell_minimum(cells, -z, grid.count).reshape(grid.shape)


def _filled_from_nearest(top: np.ndarray) -> np.ndarray:
    empty = np.isinf(top)
    if empty.all():
        return np.full(top.shape, np.nan)
    distance, nearest = ndimage.distance_transform_edt(empty, return_indices=True)
    return np.where(distance <= FILL_CELLS, top[tuple(nearest)], np.nan)


def _spike_ceiling(top: np.ndarray, cells: np.ndarray, z: np.ndarray, height: float) -> np.ndarray:
    """For each cell, the height above which its returns are a spike; infinite for most."""
    ceiling = np.full(top.shape, np.inf)
    lowest = ndimage.minimum_filter(np.where(np.isinf(top), np.inf, top), 2 * SPIKE_RADIUS + 1)
    suspects = np.flatnonzero(top > lowest + height)
    crowns = _sorted_around(top, suspects, SPIKE_RADIUS)[:, -SPIKE_CELLS - 1]
    is_high = np.isfinite(crowns) & (top.take(suspects) > crowns + height)
    ceiling.flat[suspects[is_high]] = crowns[is_high] + height
    # A mast or a thin tree has many returns.
    counts = np.bincount(cells[z > ceiling.take(cells)], minlength=top.size).reshape(top.shape)
    ceiling[window_sum(counts, SPIKE_RADIUS) > SPIKE_POINTS] = np.inf
    return ceiling


def _pit_free(top: np.ndarray, depth: float, fill_cells: int, block: Block) -> np.ndarray:
    """Pits and empty cells get the median of their neighbours; all other cells stay as they are."""
    for _ in range(PIT_ROUNDS):
        _close_pits(top, depth)
    for _ in range(fill_cells):
        block.monitor.check()
        empty = np.flatnonzero(np.isinf(top) & np.isfinite(dilate(top, 1)))
        top.flat[empty] = _median_around(top, empty)
    for _ in range(PIT_ROUNDS):
        _close_pits(top, depth)
    return np.where(np.isinf(top), np.nan, top)


def _close_pits(top: np.ndarray, depth: float) -> None:
    """A pit has higher cells on all sides, unlike the ground at the foot of a crown or a wall."""
    closing = erode(dilate(top, 1), 1)
    suspects = np.flatnonzero(np.isfinite(top) & (closing > top + depth))
    median = _median_around(top, suspects)
    is_pit = median > top.take(suspects) + depth
    top.flat[suspects[is_pit]] = median[is_pit]


def _median_around(top: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The upper median of the heights in the 3 x 3 cells around each, empty ones aside."""
    around = _sorted_around(top, cells, 1)
    empty = np.isinf(around).sum(axis=1)
    return around[np.arange(len(cells)), np.minimum((9 + empty) // 2, 8)]


def _sorted_around(top: np.ndarray, cells: np.ndarray, radius: int) -> np.ndarray:
    """The heights (m, k) in the square around each of the cells, in rising order."""
    width = 2 * radius + 1
    padded = np.pad(top, radius, constant_values=-np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (width, width))
    return np.sort(windows[np.divmod(cells, top.shape[1])].reshape(-1, width * width))
