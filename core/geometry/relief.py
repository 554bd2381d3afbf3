"""The general slope of the land, known before the ground is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .grid import Grid, cell_minimum
from .morphology import window_sum

FINEST_CELL = 4.0  # m; most cells this wide have a ground return, even in a forest
WINDOW = 9  # cells; wide enough to hold both sides of a pitched roof
FEWEST_PAIRS = 8
LEVEL_SHARE = 0.15  # of a window; where this much of it is level, the land is not steep


@dataclass(frozen=True)
class Relief:
    """The lowest heights of coarse cells, NaN in the empty ones, and the slope that they show."""

    grid: Grid
    lowest: np.ndarray

    @classmethod
    def of(cls, xyz: np.ndarray, spacing: float) -> Relief:
        """The relief under points (n, 3) that lie about `spacing` metres apart."""
        grid = Grid.around(xyz, max(FINEST_CELL, 2 * spacing))
        lowest = cell_minimum(grid.cells(xyz), xyz[:, 2], grid.count).reshape(grid.shape)
        return cls(grid, np.where(np.isfinite(lowest), lowest, np.nan).astype(np.float32))

    def gradient(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Median rise per metre (n,) to the east and to the north around the places (n, 2).

        Walls, crowns and roofs rise as often as they fall, so a median over some tens of metres
        leaves the slope of the hillside that they stand on, and zero in a flat town.
        """
        east, north = (
            np.diff(self.lowest, axis=axis, append=np.nan) / self.grid.size for axis in (1, 0)
        )
        return self._around(east, 0.5, xy), self._around(north, 0.5, xy)

    def steepness(self, xy: np.ndarray) -> np.ndarray:
        """The rise per metre (n,) that nearly all of the land around the places (n, 2) exceeds.

        It is high on a hillside and on a ridge between two, and about zero in a town, where much
        is level however steep the walls are.
        """
        if min(self.lowest.shape) < 2:
            return np.zeros(len(xy))
        return self._around(np.hypot(*np.gradient(self.lowest, self.grid.size)), LEVEL_SHARE, xy)

    def _around(self, raster: np.ndarray, share: float, xy: np.ndarray) -> np.ndarray:
        """A quantile of the numbers in the window around each place; 0 where there are few."""
        padded = np.pad(raster.astype(np.float32), WINDOW // 2, constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(padded, (WINDOW, WINDOW))
        counts = window_sum(np.isfinite(raster).astype(np.uint8), WINDOW // 2)
        rows, columns = np.nonzero(counts >= FEWEST_PAIRS)
        quantile = np.zeros(raster.shape)
        for start in range(0, len(rows), 8192):
            some = rows[start : start + 8192], columns[start : start + 8192]
            ordered = np.sort(windows[some].reshape(-1, WINDOW**2))  # NaN comes last
            ranks = (share * counts[some]).astype(np.intp)
            quantile[some] = ordered[np.arange(len(ordered)), ranks]
        return self.grid.sample(quantile, xy)
