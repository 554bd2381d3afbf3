"""The height at the centre of each cell, from a plane through the points in and around it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..monitor import Monitor
from .grid import Grid, cached_parts
from .morphology import window_sum

REACH = 2  # cells around a cell whose points can change its height
FEWEST_POINTS, FEWEST_CELLS = 10, 6  # among a cell and its eight neighbours
# For the height, a cell's mean counts as 1 / (NOISE / its points + its distance in cells ** 4).
NOISE = 0.03
MOST_LEVERAGE = 1.5  # squared standard deviations between a centre and the points around it
TILT = 0.1  # for the tilt, it counts as 1 / (1 / its points + TILT * its distance ** 2)
# Of a cell's bend: a third for the mean over the cell, the rest for reading between the centres.
SHARPENING = 1 / 8
BLOCK = 8192


@dataclass(frozen=True)
class CellMeans:
    """Rasters (rows, columns) of the points in each cell of a grid.

    Attributes
    ----------
    count
    x, y
        Their mean place, in cells from the cell's centre.
    z
        Their mean height.
    cells : (n,)
        The flat index of each point's cell.
    """

    grid: Grid
    cells: np.ndarray
    count: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray

    @classmethod
    def of(cls, xyz: np.ndarray, grid: Grid) -> CellMeans:
        """For points (n, 3) that leave the grid's outermost `REACH` cells empty."""
        cells = grid.cells(xyz)
        count = np.bincount(cells, minlength=grid.count)
        occupied = np.flatnonzero(count > 0)
        divisor = count.take(occupied)

        def means(values: np.ndarray) -> np.ndarray:
            sums = np.bincount(cells, values, grid.count).astype(float, copy=False)
            sums[occupied] = sums.take(occupied) / divisor
            return sums.reshape(grid.shape)

        x, y = (means(_from_centre(xyz[:, axis], grid.size)) for axis in (0, 1))
        return cls(grid, cells, count.reshape(grid.shape), x, y, means(xyz[:, 2]))

    def points(self, cells: np.ndarray) -> np.ndarray:
        """The mean points (m, 3) of cells given by flat index."""
        offsets = np.column_stack([self.x.take(cells), self.y.take(cells)]) * self.grid.size
        return np.column_stack([self.grid.centres(cells) + offsets, self.z.take(cells)])


def cell_planes(means: CellMeans, monitor: Monitor | None = None) -> np.ndarray:
    """Heights (rows, columns) at the cells' centres; NaN where the points are too few.

    Each is on a plane through the mean points of the 3 x 3 cells around it, whose height follows
    the nearest. So noise averages out, while an edge spreads no wider than a cell.

    >>> xy = np.random.default_rng(0).uniform(0, 4, (500, 2))
    >>> cell_planes(CellMeans.of(xy[:, [0, 1, 0]], Grid(1, -2, -2, 8, 8)))[3, 2:6].round(4).tolist()
    [0.5, 1.5, 2.5, 3.5]
    """
    monitor = monitor or Monitor()
    count = np.minimum(means.count, FEWEST_POINTS).astype(np.uint8)
    is_dense = window_sum(count, 1) >= FEWEST_POINTS
    is_dense &= window_sum((count > 0).view(np.uint8), 1) >= FEWEST_CELLS
    cells, heights = np.flatnonzero(is_dense), np.full(means.grid.count, np.nan)
    parts = monitor.blocks(lambda part: _fitted(means, cells[part]), len(cells), BLOCK)
    heights[cells] = np.concatenate(parts)
    parts = monitor.blocks(lambda part: _sharpened(heights, means, cells[part]), len(cells))
    heights[cells] = np.concatenate(parts)
    return heights.reshape(means.grid.shape)


def _from_centre(coordinates: np.ndarray, size: float) -> np.ndarray:
    """How far (n,) each coordinate lies past its cell's centre, in cells."""
    offsets = np.empty(len(coordinates))
    for part in cached_parts(len(coordinates)):
        in_cells = coordinates[part] / size
        offsets[part] = in_cells - np.floor(in_cells) - 0.5
    return offsets


def _fitted(means: CellMeans, cells: np.ndarray) -> np.ndarray:
    """Weighted least squares; NaN where the centre lies beyond the points."""
    down, across = (steps.reshape(-1, 1) for steps in np.mgrid[-1:2, -1:2])
    around = cells + down * means.grid.columns + across
    count, z = means.count.take(around), means.z.take(around)
    x, y = means.x.take(around) + across, means.y.take(around) + down
    distance = x * x + y * y
    mean_x, mean_y, mean_z = _means(count / (NOISE + count * distance**2), x, y, z)
    weights = count / (1 + TILT * count * distance)
    x, y, z = (values - mean for values, mean in zip((x, y, z), _means(weights, x, y, z)))
    xx, xy, yy, xz, yz = _means(weights, x * x, x * y, y * y, x * z, y * z)
    determinant = np.maximum(xx * yy - xy * xy, 1e-12)
    # The way from the centre to the points' mean, as a multiple of their spread.
    u, v = (yy * mean_x - xy * mean_y) / determinant, (xx * mean_y - xy * mean_x) / determinant
    leverage = u * mean_x + v * mean_y
    return np.where(leverage <= MOST_LEVERAGE, mean_z - u * xz - v * yz, np.nan)


def _means(weights: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
    total = weights.sum(axis=0)
    return [np.einsum("kn,kn->n", weights, each) / total for each in values]


def _sharpened(heights: np.ndarray, means: CellMeans, cells: np.ndarray) -> np.ndarray:
    """Give crests and ditches back what the mean of a cell with many points takes from them."""
    middle, bend = heights.take(cells), np.zeros(len(cells))
    for step in (1, means.grid.columns):
        along = heights.take(cells - step) + heights.take(cells + step) - 2 * middle
        along[np.isnan(along)] = 0
        bend += along
    return middle - SHARPENING * bend * (1 - 1 / np.maximum(means.count.take(cells), 1))
