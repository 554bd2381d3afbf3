"""The lowest point of each grid cell: the few points from which the ground surface is built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...geometry.grid import Grid, cell_minimum, lowest_in_cells
from ...monitor import Monitor
from ..base import Points

FINEST_CELL = 1.0  # m
CELL_TO_SPACING = 0.75  # in a sparse cloud; nearly every point then has a cell of its own
MARGIN = 2  # empty cells around the grid, so that every seed has neighbouring cells


@dataclass(frozen=True)
class Seeds:
    """One seed for each occupied cell, in the order of the cells.

    Attributes
    ----------
    grid
        Its cells are 1 m wide, or wider in a sparse cloud.
    cells, index : (m,)
        The flat index of each seed's cell, and which point it is.
    x, y, z : (m,) float32
        Metres; x and y count from the grid's corner.
    top : (m,) float32
        Height of the cell's highest point.
    last, split : (m,) bool
        Whether the seed is a last return, and whether its pulse had several returns.
    passed_share : (m,) float32
        Share of the cell's points that are not last returns.
    point_cells : (n,)
        The cell of every point.
    """

    grid: Grid
    cells: np.ndarray
    index: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    top: np.ndarray
    last: np.ndarray
    split: np.ndarray
    passed_share: np.ndarray
    point_cells: np.ndarray

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def coarseness(self) -> float:
        """The cell size as a feature, which stays in the range that the networks have seen."""
        return float(np.log(min(self.grid.size, 2)))

    def raster(self, values: np.ndarray | float, empty: float) -> np.ndarray:
        """A float32 raster with a value for each seed, and `empty` in the other cells."""
        flat = np.full(self.grid.count, empty, dtype=np.float32)
        flat[self.cells] = values
        return flat.reshape(self.grid.shape)

    def read(self, raster: np.ndarray) -> np.ndarray:
        """The value (m,) in each seed's cell."""
        return raster.ravel().take(self.cells)

    def nearest(self, chosen: np.ndarray) -> np.ndarray:
        """For each cell (flat), the nearest of the seeds in a mask; of all, if it is empty."""
        numbers = np.flatnonzero(chosen) if chosen.any() else np.arange(len(self))
        owner = np.full(self.grid.count, -1, dtype=np.intp)
        owner[self.cells[numbers]] = numbers
        row, column = ndimage.distance_transform_edt(
            (owner < 0).reshape(self.grid.shape), return_distances=False, return_indices=True
        )
        return owner.take((row * self.grid.columns + column).ravel())


def pick_seeds(points: Points, monitor: Monitor) -> Seeds:
    xyz = points.xyz
    grid = Grid.around(xyz, max(FINEST_CELL, CELL_TO_SPACING * points.spacing), pad=MARGIN)
    point_cells = np.concatenate(monitor.blocks(lambda part: grid.cells(xyz[part]), len(xyz)))
    z = xyz[:, 2].astype(np.float32)

    def tally(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(chosen, minlength=grid.count).astype(np.float32)

    lowest, top, total, passed = monitor.together(
        lambda: lowest_in_cells(xyz, point_cells, grid.count, key=z),
        lambda: -cell_minimum(point_cells, -z, grid.count),
        lambda: tally(point_cells),
        lambda: tally(point_cells[~points.last]),
    )
    cells = np.flatnonzero(lowest >= 0)
    index = lowest[cells]
    return Seeds(
        grid,
        cells,
        index,
        x=(xyz[index, 0] - grid.first_column * grid.size).astype(np.float32),
        y=(xyz[index, 1] - grid.first_row * grid.size).astype(np.float32),
        z=z[index],
        top=top[cells],
        last=points.last[index],
        split=points.echoes[index] > 1,
        passed_share=passed[cells] / total[cells],
        point_cells=point_cells,
    )
