"""Dense clouds: filter the lowest point of each cell, then judge the rest by that ground."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .grid import Grid
from .monitor import Monitor
from .spline import local_splines

SMOOTHING = 0.3
SLOPE_SHARE = 0.3  # of a cell's rise, which is added to the tolerance
MOST_BELOW = 3.0  # m


def near_surface(
    xyz: np.ndarray, ground: np.ndarray, cell_size: float, tolerance: float, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of the points that lie on the surface through some ground points (m, 3)."""
    if not len(ground):
        return np.zeros(len(xyz), dtype=bool)
    grid = Grid.around(xyz, cell_size, pad=1)
    occupied = np.zeros(grid.count, dtype=bool)
    occupied[grid.cells(ground)] = True
    cells = np.flatnonzero(ndimage.maximum_filter(occupied.reshape(grid.shape), 3))
    fit = local_splines(ground, grid.centres(cells), SMOOTHING * cell_size**2, monitor)
    height, slope_x, slope_y, limit = np.zeros((4, grid.count))
    height[:] = -np.inf
    height[cells], slope_x[cells], slope_y[cells] = fit[:3]
    limit[cells] = tolerance + SLOPE_SHARE * cell_size * np.hypot(fit.slope_x, fit.slope_y)

    def test(part: slice) -> np.ndarray:
        x, y, z = xyz[part].T
        cell = grid.cells(xyz[part])
        above = z - height[cell]
        above -= slope_x[cell] * (x - (np.floor(x / cell_size) + 0.5) * cell_size)
        above -= slope_y[cell] * (y - (np.floor(y / cell_size) + 0.5) * cell_size)
        return (above <= limit[cell]) & (above > -MOST_BELOW)

    return np.concatenate(monitor.blocks(test, len(xyz)))
