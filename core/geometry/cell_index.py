"""A grid index in which the lowest point of each cell stands for the cell (Yan et al. 2012)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .grid import Grid, fill_nearest, lowest_in_cells


@dataclass(frozen=True)
class CellIndex:
    """The cells of some points, and each cell's lowest point, called its flag.

    Attributes
    ----------
    grid
        Has a rim of empty cells, so every flag has eight cells around it.
    cells : (n,)
        The cell of each point.
    occupied : grid.shape, bool
    flags : (m, 3)
        One for each occupied cell, in the cells' order; stored column by column.
    nearest : grid.shape
        For each cell its own flag, or that of the nearest occupied cell.
    """

    grid: Grid
    cells: np.ndarray
    occupied: np.ndarray
    flags: np.ndarray
    nearest: np.ndarray

    @classmethod
    def of(cls, xyz: np.ndarray, size: float) -> CellIndex:
        """The index of points (n, 3) with cells `size` wide."""
        grid = Grid.around(xyz, size, pad=1)
        cells = grid.cells(xyz)
        lowest = lowest_in_cells(xyz, cells, grid.count).reshape(grid.shape)
        occupied = lowest >= 0
        nearest = fill_nearest(np.cumsum(occupied).reshape(grid.shape) - 1, ~occupied)
        return cls(grid, cells, occupied, xyz.T.take(lowest[occupied], axis=1).T, nearest)

    def side_pairs(self, across_gaps: bool) -> tuple[np.ndarray, np.ndarray]:
        """The flags of cells that share a side; with `across_gaps`, empty cells count as theirs."""
        flags = self.nearest if across_gaps else np.where(self.occupied, self.nearest, -1)
        return _pairs([(flags[:, :-1], flags[:, 1:]), (flags[:-1], flags[1:])])

    def corner_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The flags of cells that share only a corner; empty cells count as their nearest's."""
        flags = self.nearest
        return _pairs([(flags[:-1, :-1], flags[1:, 1:]), (flags[:-1, 1:], flags[1:, :-1])])

    def raster(self, values: np.ndarray, empty: float) -> np.ndarray:
        """A raster of the flags' `values` (m,)."""
        raster = np.full(self.grid.shape, empty, dtype=values.dtype)
        raster[self.occupied] = values
        return raster


def _pairs(rasters: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    first, second = [], []
    for one, other in rasters:
        differ = (one != other) & (one >= 0) & (other >= 0)
        first.append(one[differ])
        second.append(other[differ])
    return np.concatenate(first), np.concatenate(second)
