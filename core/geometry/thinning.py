"""Dense clouds: filter the lowest point of each cell, then classify all points by that ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..monitor import Monitor
from .grid import Grid, distinct_points, lowest_in_cells
from .spline import local_splines

SMOOTHING = 0.3  # λ, for cells of 1 m
# Lowest points pass under the roughness of sloping ground: by about this share of a cell's rise.
SLOPE_SHARE = 0.2
RINGS = 1  # cells around the ground in which its surface is known


@dataclass(frozen=True)
class ThinnedCloud:
    """The distinct points that stand for a cloud, in an order that follows from their positions.

    Attributes
    ----------
    index : (m,)
        Their indices in the cloud.
    xyz : (m, 3)
    spacing
        Their typical distance.
    thinned
        Whether they are the lowest points of cells, rather than all distinct points.
    stand_in : (n,)
        For each point of the cloud, the candidate that stands for it.
    """

    index: np.ndarray
    xyz: np.ndarray
    spacing: float
    thinned: bool
    stand_in: np.ndarray

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For each point of the cloud, the entry of `values` (m,) that belongs to its stand-in."""
        return values[self.stand_in]


def thin_cloud(xyz: np.ndarray, spacing: float, cell_size: float) -> ThinnedCloud:
    """The lowest of the points (n, 3) in each cell `cell_size` wide; `spacing` is the cloud's."""
    grid = Grid.around(xyz, cell_size)
    cells, count = grid.cells(xyz), grid.count
    if count > 4 * len(xyz):  # mostly empty: number only the occupied cells
        numbers, cells = np.unique(cells, return_inverse=True)
        count = len(numbers)
    lowest = lowest_in_cells(xyz, cells, count)
    occupied = lowest >= 0
    index, stand_in = lowest[occupied], (np.cumsum(occupied) - 1)[cells]
    return ThinnedCloud(index, xyz[index], max(spacing, cell_size), True, stand_in)


def thin_if_dense(xyz: np.ndarray, spacing: float, cell_size: float) -> ThinnedCloud:
    """As `thin_cloud` if cells hold over two points; else each distinct point."""
    if cell_size >= 1.5 * spacing:
        return thin_cloud(xyz, spacing, cell_size)
    first, inverse = distinct_points(xyz)
    return ThinnedCloud(first, xyz[first], spacing, False, inverse)


def height_above(
    xyz: np.ndarray, ground: np.ndarray, cell_size: float, monitor: Monitor
) -> np.ndarray:
    """Height (n,) of the points above the surface through the ground found among the candidates.

    It is infinite where there is no ground in a point's cell or in one next to it.

    Parameters
    ----------
    xyz : (n, 3)
    ground : (m, 3)
        At least one of those points, each the lowest of a cell `cell_size` wide.
    """
    grid = Grid.around(xyz, cell_size)
    occupied = np.zeros(grid.count, dtype=bool)
    occupied[grid.cells(ground)] = True
    cells = np.flatnonzero(ndimage.maximum_filter(occupied.reshape(grid.shape), 2 * RINGS + 1))
    centres = grid.centres(cells)
    fit = local_splines(ground, centres, SMOOTHING * cell_size**2, monitor)
    height = fit.height + SLOPE_SHARE * cell_size * np.hypot(fit.slope_x, fit.slope_y)
    # Each cell's tangent plane, as its height at the origin and its gradient.
    level, slope_x, slope_y = np.zeros((3, grid.count))
    level[:] = -np.inf
    level[cells] = height - fit.slope_x * centres[:, 0] - fit.slope_y * centres[:, 1]
    slope_x[cells], slope_y[cells] = fit.slope_x, fit.slope_y

    def above(part: slice) -> np.ndarray:
        x, y, z = xyz[part].T
        cell = grid.cells(xyz[part])
        return z - level[cell] - slope_x[cell] * x - slope_y[cell] * y

    return np.concatenate(monitor.blocks(above, len(xyz)))
