"""Square grids whose cell edges lie on multiples of the cell size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..monitor import CACHED_POINTS, Monitor


def cached_parts(count: int) -> list[slice]:
    """Slices that cover ``range(count)``. Several steps run about twice as fast on each in turn."""
    return [slice(start, start + CACHED_POINTS) for start in range(0, count, CACHED_POINTS)]


@dataclass(frozen=True)
class Grid:
    """A window of the endless lattice of `size`-wide cells that has a corner at (0, 0).

    Two grids of one size line up wherever they lie, which keeps tiles seamless. Rasters on a
    grid are indexed ``[row, column]``; rows go up with y.
    """

    size: float
    first_column: int
    first_row: int
    columns: int
    rows: int

    @classmethod
    def around(cls, xy: np.ndarray, size: float, pad: int = 0) -> Grid:
        """The smallest grid that holds the points (n, 2 or more), with `pad` more cells around."""
        x, y = xy[:, 0], xy[:, 1]
        edges = np.floor(np.array([x.min(), y.min(), x.max(), y.max()]) / size)
        west, south, east, north = (int(edge) for edge in edges)
        return cls(
            size, west - pad, south - pad, east - west + 1 + 2 * pad, north - south + 1 + 2 * pad
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def count(self) -> int:
        return self.rows * self.columns

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        column, row, size = self.first_column, self.first_row, self.size
        return column * size, row * size, (column + self.columns) * size, (row + self.rows) * size

    def cells(self, xy: np.ndarray) -> np.ndarray:
        """Flat index (n,) of the cell of each point. The points must lie in the grid."""
        cells = np.empty(len(xy), dtype=np.intp)
        for part in cached_parts(len(xy)):
            flat = np.floor(xy[part, 1] / self.size)
            flat -= self.first_row
            flat *= self.columns
            flat += np.floor(xy[part, 0] / self.size)
            flat -= self.first_column
            cells[part] = flat
        return cells

    def occupied_cells(self, xy: np.ndarray) -> tuple[np.ndarray, int]:
        """Like `cells`, with their count; a mostly empty grid numbers only occupied ones."""
        cells = self.cells(xy)
        if self.count <= 16 * len(xy):
            return cells, self.count
        occupied, cells = np.unique(cells, return_inverse=True)
        return cells, len(occupied)

    def padded(self, cells: int) -> Grid:
        """The grid with so many more cells on every side."""
        first_column, first_row = self.first_column - cells, self.first_row - cells
        columns, rows = self.columns + 2 * cells, self.rows + 2 * cells
        return Grid(self.size, first_column, first_row, columns, rows)

    def overlay(self, raster: np.ndarray, other: Grid) -> np.ndarray:
        """A raster on another grid of this size, cut or padded with NaN to this one."""
        result = np.full(self.shape, np.nan)
        row, column = other.first_row - self.first_row, other.first_column - self.first_column
        shared = result[
            max(row, 0) : max(row + other.rows, 0), max(column, 0) : max(column + other.columns, 0)
        ]
        shared[:] = raster[max(-row, 0) :, max(-column, 0) :][: shared.shape[0], : shared.shape[1]]
        return result

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """Coordinates (n, 2) of the centres of cells given by flat index."""
        row, column = np.divmod(cells, self.columns)
        corner = np.column_stack([column + self.first_column, row + self.first_row])
        return (corner + 0.5) * self.size

    def among_centres(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cell (n,) whose centre is south-west of each place, and how far (0 to 1) each way."""
        east = xy[:, 0] / self.size - (self.first_column + 0.5)
        north = xy[:, 1] / self.size - (self.first_row + 0.5)
        column, row = np.floor(east), np.floor(north)
        return (row * self.columns + column).astype(np.intp), east - column, north - row

    def sample(self, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """Bilinear interpolation (n,) between cell centres; level beyond the outermost ones."""
        row = xy[:, 1] / self.size - (self.first_row + 0.5)
        column = xy[:, 0] / self.size - (self.first_column + 0.5)
        return ndimage.map_coordinates(raster, [row, column], order=1, mode="nearest")

    def sample_inside(self, raster: np.ndarray, xy: np.ndarray, monitor: Monitor) -> np.ndarray:
        """As `sample`, but faster, for places that lie within the outermost cells' centres."""

        def bilinear(part: slice) -> np.ndarray:
            south_west, east, north = self.among_centres(xy[part])
            lower, upper = (
                (1 - east) * raster.take(west) + east * raster.take(west + 1)
                for west in (south_west, south_west + self.columns)
            )
            return (1 - north) * lower + north * upper

        return np.concatenate(monitor.blocks(bilinear, len(xy)))


def cell_minimum(cells: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The least of the values in each of `count` cells; infinity in the empty ones.

    ``np.minimum.at`` does the same, but ten times slower before numpy 1.25. Here every round
    keeps only the values below their cell's, about half of them, and writes each cell's last.
    """
    least = np.full(count, np.inf, dtype=values.dtype)
    for part in cached_parts(len(cells)):
        own, left = cells[part], values[part]
        least[own] = np.minimum(left, least.take(own))
        for _ in range(12):
            lower = np.flatnonzero(left < least.take(own))[::-1]  # so sorted input ends at once
            own, left = own.take(lower), left.take(lower)
            if len(own) < 100:
                break
            least[own] = left
        np.minimum.at(least, own, left)
    return least


def lowest_in_cells(
    xyz: np.ndarray, cells: np.ndarray, count: int, key: np.ndarray | None = None
) -> np.ndarray:
    """Index (count,) of the lowest point of each cell; -1 in the empty ones.

    "Lowest" is by `key` where one is given. Ties are settled by x, y and z, so the points chosen
    depend neither on their order nor on repeats.
    """
    key = xyz[:, 2] if key is None else key
    least, is_least = cell_minimum(cells, key, count), np.empty(len(cells), dtype=bool)
    for part in cached_parts(len(cells)):
        is_least[part] = key[part] == least.take(cells[part])
    chosen = np.flatnonzero(is_least)
    own = cells.take(chosen)
    lowest = np.full(count, -1, dtype=np.intp)
    lowest[own] = chosen
    tied = np.zeros(count, dtype=bool)
    tied[own[lowest.take(own) != chosen]] = True
    rivals = chosen[tied.take(own)]
    rivals = rivals[np.lexsort(xyz[rivals].T[::-1])[::-1]]
    lowest[cells[rivals]] = rivals
    return lowest


def thin_lowest(xyz: np.ndarray, size: float) -> np.ndarray:
    """Indices of the lowest point in each occupied `size`-wide cell, in the cells' order."""
    lowest = lowest_in_cells(xyz, *Grid.around(xyz, size).occupied_cells(xyz))
    return lowest[lowest >= 0]


def distinct_points(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each different point once, sorted by position.

    Returns `first` and `inverse`, such that ``xyz[first][inverse]`` equals `xyz`.
    """
    order = np.lexsort(xyz.T[::-1])
    ordered = xyz[order]
    is_new = np.ones(len(xyz), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse = np.empty(len(xyz), dtype=np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse


def fill_nearest(raster: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A copy of `raster` in which every `missing` cell has the value of the nearest other one."""
    if missing.all() or not missing.any():
        return raster.copy()
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return raster[tuple(nearest)]


def whole_numbers(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All whole numbers from each `first` to its `last`: the pair that each is of, and its value.

    >>> [each.tolist() for each in whole_numbers(np.array([5, 9, 1]), np.array([6, 8, 1]))]
    [[0, 0, 2], [5, 6, 1]]
    """
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    pair = np.repeat(np.arange(len(counts)), counts)
    return pair, np.arange(len(pair)) + (first - (np.cumsum(counts) - counts))[pair]
