"""The lowest point of each cell, on grids of several sizes, and the planes that they form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid, lowest_in_cells

LEVELS = 4  # each has cells twice as wide as the one before
CELL_TO_SPACING = 2.0  # on the finest level, whose cells so hold about four points
FINEST_CELL = 0.1  # m
MOST_CELLS_PER_POINT, SPARE_CELLS = 3, 250_000
# Row and column offsets of the 24 cells around a cell. The first 8 touch it, and opposite cells
# follow each other.
_HALF = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (2, 2), (2, -2)]
_HALF += [(1, 2), (2, 1), (1, -2), (2, -1)]
AROUND = np.array([(sign * row, sign * column) for row, column in _HALF for sign in (1, -1)])
TOUCHING = 8


@dataclass(frozen=True)
class Planes:
    """A plane for each of m cells, through the lowest points of the cells around it.

    Attributes
    ----------
    height, slope_x, slope_y : (m,)
        The plane's height at the cell's own lowest point, and its gradients.
    residuals : (24, m)
        Heights of those points over the plane, in the order of `AROUND`; infinite if missing.
    """

    height: np.ndarray
    slope_x: np.ndarray
    slope_y: np.ndarray
    residuals: np.ndarray


@dataclass(frozen=True)
class PyramidLevel:
    """Float32 rasters of the lowest point of each cell, with a margin of two empty cells or more.

    `x` and `y` count from the grid's corner, and `z` is infinite in empty cells.
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray

    def coarser(self) -> PyramidLevel:
        x, y, z = (raster[::2, ::2] for raster in (self.x, self.y, self.z))
        for row, column in ((0, 1), (1, 0), (1, 1)):
            part = np.s_[row::2, column::2]
            lower = self.z[part] < z
            x, y = np.where(lower, self.x[part], x), np.where(lower, self.y[part], y)
            z = np.minimum(z, self.z[part])
        return PyramidLevel(x, y, z)

    def planes(self, cells: np.ndarray) -> Planes:
        """Robust planes around occupied `cells` (m,), given by flat index."""
        around = (AROUND @ (self.z.shape[1], 1))[:, None] + cells
        x, y, z = (raster.take(around) - raster.take(cells) for raster in (self.x, self.y, self.z))
        missing = np.isinf(z)
        z[missing] = 0
        present = (~missing).astype(np.float32)
        weights = present / (1 + np.abs(z))
        # First least absolute deviations that lean to the lower points, as plants stand on the
        # ground; then weights that fall off fast, to settle on one surface.
        for step in range(6):
            height, slope_x, slope_y = weighted_planes(x, y, z, weights)
            residuals = z - height - slope_x * x - slope_y * y
            weights = present / np.maximum(np.maximum(2 * residuals, -residuals), np.float32(0.08))
            if step >= 3:
                weights *= weights
        residuals[missing] = np.inf
        return Planes(height + self.z.take(cells), slope_x, slope_y, residuals)


def sags(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each cell lies under the middle of two opposite neighbours.

    Slopes do not count in this. The raster `heights` is infinite in empty cells; both results are
    NaN there, and where no such pair is.
    """
    rows, columns = heights.shape
    z = np.where(np.isfinite(heights), heights, np.float32(np.nan))
    least, most = np.full((2, rows, columns), np.nan, dtype=np.float32)
    inner = np.s_[1:-1, 1:-1]
    for row, column in AROUND[:TOUCHING:2]:
        ahead = z[1 + row : rows - 1 + row, 1 + column : columns - 1 + column]
        behind = z[1 - row : rows - 1 - row, 1 - column : columns - 1 - column]
        both = ahead + behind
        np.fmin(least[inner], both, out=least[inner])
        np.fmax(most[inner], both, out=most[inner])
    return least / 2 - z, most / 2 - z


def on_finest(raster: np.ndarray, level: int) -> np.ndarray:
    """A raster of that level, with each value repeated in the finest cells that it covers."""
    return raster.repeat(2**level, axis=0).repeat(2**level, axis=1)


def weighted_planes(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Height at the origin and gradients (m,) of the least-squares plane of each column (k, m)."""

    def total(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("km,km->m", first, second)

    weights = weights / (weights.sum(axis=0) + np.float32(1e-20))
    mean_x, mean_y, mean_z = total(weights, x), total(weights, y), total(weights, z)
    x, y = x - mean_x, y - mean_y
    weighted_x, weighted_y = weights * x, weights * y
    xx, xy, yy = total(weighted_x, x), total(weighted_x, y), total(weighted_y, y)
    xz, yz = total(weighted_x, z), total(weighted_y, z)
    damping = 1e-3 * (xx + yy) + 1e-4  # points in a line give a plane that is level across it
    xx, yy = xx + damping, yy + damping
    determinant = xx * yy - xy * xy
    slope_x, slope_y = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    return mean_z - slope_x * mean_x - slope_y * mean_y, slope_x, slope_y


class Pyramid:
    """The lowest points of a cloud (n, 3) on `LEVELS` nested grids; points can be taken out.

    Attributes
    ----------
    grid, cells : Grid, (n,)
        The finest grid, and each point's cell in it.
    lowest
        For each of its cells (flat), the index of the lowest point left; -1 if there is none.
    removed : (n,) bool
    levels
        From fine to coarse.
    """

    def __init__(self, xyz: np.ndarray, cell_size: float) -> None:
        size, factor = max(cell_size, FINEST_CELL), 2 ** (LEVELS - 1)
        coarsest = Grid.around(xyz, size * factor, pad=2)
        # Memory must follow the points, also where they fill little of their bounding box.
        while coarsest.count * factor**2 > MOST_CELLS_PER_POINT * len(xyz) + SPARE_CELLS:
            size *= 2
            coarsest = Grid.around(xyz, size * factor, pad=2)
        counts = coarsest.first_column, coarsest.first_row, coarsest.columns, coarsest.rows
        self.xyz = xyz
        self.grid = Grid(size, *(factor * count for count in counts))
        self.cells = self.grid.cells(xyz)
        self.removed = np.zeros(len(xyz), dtype=bool)
        self.lowest = lowest_in_cells(xyz, self.cells, self.grid.count, xyz[:, 2].astype("f4"))
        self.levels = self._levels()

    def remove(self, points: np.ndarray) -> None:
        """Take out the points with these indices."""
        self.removed[points] = True
        changed = self.cells[points]
        left = self.points_in(changed)
        lowest = lowest_in_cells(self.xyz[left], self.cells[left], self.grid.count)
        self.lowest[changed] = np.append(left, -1)[lowest[changed]]
        self.levels = self._levels()

    def points_in(self, cells: np.ndarray) -> np.ndarray:
        """Indices of the points left in some cells of the finest grid."""
        wanted = np.zeros(self.grid.count, dtype=bool)
        wanted[cells] = True
        inside = np.flatnonzero(wanted.take(self.cells))
        return inside[~self.removed[inside]]

    def parents(self, cells: np.ndarray, level: int) -> np.ndarray:
        """The cells of a level that hold these cells of the finest grid; both by flat index."""
        row, column = np.divmod(cells, self.grid.columns)
        return (row >> level) * (self.grid.columns >> level) + (column >> level)

    def coordinates(self, points: np.ndarray) -> list[np.ndarray]:
        """The x, y and z of some points, as the levels hold them."""
        corner = (*self.grid.extent[:2], 0)
        return [(self.xyz[:, axis][points] - corner[axis]).astype("f4") for axis in range(3)]

    def _levels(self) -> list[PyramidLevel]:
        x, y, z = self.coordinates(self.lowest)
        z[self.lowest < 0] = np.inf
        levels = [PyramidLevel(*(values.reshape(self.grid.shape) for values in (x, y, z)))]
        while len(levels) < LEVELS:
            levels.append(levels[-1].coarser())
        return levels


def is_even(lowest: np.ndarray, tolerance: float) -> np.ndarray:
    """Mask of the cells of a raster that neither sag nor bulge by so many metres."""
    least, most = sags(lowest)
    return (least > -tolerance) & (most < tolerance)
