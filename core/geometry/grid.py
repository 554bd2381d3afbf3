"""Square grids whose cell edges lie on multiples of the cell size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage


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
        flat = np.floor(xy[:, 1] / self.size)
        flat -= self.first_row
        flat *= self.columns
        flat += np.floor(xy[:, 0] / self.size)
        flat -= self.first_column
        return flat.astype(np.intp)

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

    def sample(self, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """Bilinear interpolation (n,) between cell centres; level beyond the outermost ones."""
        row = xy[:, 1] / self.size - (self.first_row + 0.5)
        column = xy[:, 0] / self.size - (self.first_column + 0.5)
        return ndimage.map_coordinates(raster, [row, column], order=1, mode="nearest")


def cell_minimum(cells: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The least of the values in each of `count` cells; infinity in the empty ones.

    ``np.minimum.at`` does the same, but ten times slower before numpy 1.25. Here every round
    writes each cell's last value and keeps only the values below it, about half of them.
    """
    least = np.full(count, np.inf, dtype=values.dtype)
    for _ in range(12):
        least[cells] = values
        lower = np.flatnonzero(values < least[cells])[::-1]  # reversed: sorted input ends at once
        cells, values = cells[lower], values[lower]
        if len(cells) < 1000:
            break
    np.minimum.at(least, cells, values)
    return least


def lowest_in_cells(
    xyz: np.ndarray, cells: np.ndarray, count: int, key: np.ndarray | None = None
) -> np.ndarray:
    """Index (count,) of the lowest point of each cell; -1 in the empty ones.

    "Lowest" is by `key` where one is given. Ties are settled by x, y and z, so the points chosen
    depend neither on their order nor on repeats.
    """
    key = xyz[:, 2] if key is None else key
    chosen = np.flatnonzero(key == cell_minimum(cells, key, count)[cells])
    lowest = np.full(count, -1, dtype=np.intp)
    lowest[cells[chosen]] = chosen
    tied = np.zeros(count, dtype=bool)
    tied[cells[chosen[lowest[cells[chosen]] != chosen]]] = True
    rivals = chosen[tied[cells[chosen]]]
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
