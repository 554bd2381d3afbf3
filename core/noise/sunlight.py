"""The counts of sunlight that a photon-counting lidar records above the land.

They fill the air as evenly as they fill the earth. So the low noise tells how dense they are, and
points in the air that are hardly denser than that are noise too.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, cell_minimum, distinct_points, fill_nearest
from ..geometry.morphology import dilate
from ..monitor import Monitor
from .columns import distinct_upwards
from .structures import on_structures

NARROWEST_CELL, CELL_TO_SPACING = 1.5, 4.0  # m; and in point spacings
WINDOW = 25  # cells across, in which the density of the noise is measured
FEWEST_BELOW = 30  # points of low noise in a window
LEAST_DEPTH = 4.0  # m, on average; shallower noise is of another kind
NEIGHBOURS = 6  # that a real point has within the ball that holds one point of noise
LEAST_ABOVE = 0.25  # points found above the land for each one below, if it is sunlight
MARGIN = 1.0  # m over the highest real point around


def sunlight_above(
    xyz: np.ndarray, low: np.ndarray, spacing: float, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of the noise over the land, given all returns (n, 3) and the `low` noise (n,).

    `xyz` and the typical distance between last returns, `spacing`, are in metres.
    """
    noise = np.zeros(len(xyz), dtype=bool)
    if not FEWEST_BELOW <= low.sum() < len(xyz):
        return noise
    monitor.check()
    grid, z = Grid.around(xyz, max(NARROWEST_CELL, CELL_TO_SPACING * spacing)), xyz[:, 2]
    cells = grid.cells(xyz)
    below = np.flatnonzero(low)[distinct_points(xyz[low])[0]]
    count = _in_window(grid, cells[below])
    is_dense = count > FEWEST_BELOW - 0.5
    if not is_dense.any():
        return noise
    floor = cell_minimum(cells[~low], z[~low], grid.count).reshape(grid.shape)
    depth = fill_nearest(floor, np.isinf(floor)).take(cells[below]) - z[below]
    depths = _in_window(grid, cells[below], depth)
    is_sunlit = is_dense & (depths > LEAST_DEPTH * count)
    tested = np.flatnonzero(is_sunlit[cells] & ~low & (z > floor.take(cells) + MARGIN))
    if not len(tested):
        return noise

    area = grid.size**2 * _in_window(grid, np.flatnonzero(np.isfinite(floor)))
    at = cells[tested]
    volume_per_point = area[at] * (2 * depths[at] / count[at]) / count[at]
    radius = np.cbrt(volume_per_point * 3 / (4 * np.pi))
    distinct = xyz[distinct_upwards(xyz, cells, monitor)]
    tree = cKDTree(distinct, balanced_tree=False, compact_nodes=False)
    apart = monitor.blocks(lambda p: tree.query(xyz[tested[p]], [NEIGHBOURS + 1])[0], len(tested))
    noise[tested] = np.concatenate(apart)[:, 0] > radius
    real = ~(noise | low)
    top = -cell_minimum(cells[real], -z[real], grid.count).reshape(grid.shape)
    noise &= z > dilate(top, 1).take(cells) + MARGIN
    if noise.any():
        above = np.flatnonzero(noise)[distinct_points(xyz[noise])[0]]
        noise &= (_in_window(grid, cells[above]) >= LEAST_ABOVE * count)[cells]
    if noise.any():
        noise[noise] = ~on_structures(xyz[noise], monitor)
    return noise


def _in_window(grid: Grid, cells: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The number of points, or the sum of their weights, in the window around each cell (flat)."""
    sums = np.bincount(cells, weights, grid.count).reshape(grid.shape).astype(float)
    return ndimage.uniform_filter(sums, WINDOW, mode="constant").ravel() * WINDOW**2
