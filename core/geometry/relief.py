"""The general slope of the land, known before the ground is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .grid import Grid, lowest_in_cells

FINEST_CELL = 4.0  # m; most cells this wide have a ground return, even in a forest
WINDOW = 9  # cells; wide enough to hold both sides of a pitched roof
FEWEST_PAIRS = 8


@dataclass(frozen=True)
class Relief:
    """The median gradient between the lowest points of neighbouring coarse cells.

    Walls, crowns and roofs rise as often as they fall, so a median over some tens of metres
    leaves the slope of the hillside that they stand on, and zero in a flat town.
    """

    grid: Grid
    east: np.ndarray
    north: np.ndarray

    @classmethod
    def of(cls, xyz: np.ndarray, spacing: float) -> Relief:
        """The relief under points (n, 3) that lie about `spacing` apart."""
        grid = Grid.around(xyz, max(FINEST_CELL, 2 * spacing))
        lowest = lowest_in_cells(xyz, grid.cells(xyz), grid.count).reshape(grid.shape)
        z = np.where(lowest >= 0, xyz[lowest, 2], np.nan).astype(np.float32)
        east, north = (np.diff(z, axis=axis, append=np.nan) / grid.size for axis in (1, 0))
        return cls(grid, _median_around(east), _median_around(north))

    def gradient(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rise per metre (n,) to the east and to the north at the places."""
        return self.grid.sample(self.east, xy), self.grid.sample(self.north, xy)


def _median_around(raster: np.ndarray) -> np.ndarray:
    """The median of the numbers in the window around each cell; 0 where there are few."""
    padded = np.pad(raster.astype(np.float32), WINDOW // 2, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (WINDOW, WINDOW))
    known = np.isfinite(raster).astype(np.float32)
    counts = np.rint(ndimage.uniform_filter(known, WINDOW, mode="constant") * WINDOW**2)
    rows, columns = np.nonzero(counts >= FEWEST_PAIRS)
    median = np.zeros(raster.shape)
    for start in range(0, len(rows), 8192):
        some = rows[start : start + 8192], columns[start : start + 8192]
        ordered = np.sort(windows[some].reshape(-1, WINDOW**2))  # NaN comes last
        median[some] = ordered[np.arange(len(ordered)), counts[some].astype(np.intp) // 2]
    return median
