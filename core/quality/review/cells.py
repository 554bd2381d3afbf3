"""Classified points as a few rasters, which is all that the search for places looks at."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ...geometry.grid import Grid, cell_minimum, fill_nearest
from ...geometry.morphology import window_sum
from ...monitor import Monitor
from ...rasters.interpolation import GroundSurface
from ...rasters.points import Role

Made = TypeVar("Made")


def review_cell(spacing: float) -> float:
    """The cell size in metres, for returns that lie `spacing` metres apart."""
    return float(max(1.0, 2.0 ** np.ceil(np.log2(1.1 * spacing))))


@dataclass(frozen=True)
class ReviewCells:
    """Rasters (rows, columns) on `grid`. Heights are in metres, and NaN without such a point.

    Attributes
    ----------
    ground, ground_top, other, other_top
        The lowest and the highest of the ground points, and of the objects' points.
    terrain
        `ground`, with its gaps filled.
    has_water, ground_share
        Whether the cell has a water point, and the share of its points that are ground.
    """

    grid: Grid
    ground: np.ndarray
    ground_top: np.ndarray
    other: np.ndarray
    other_top: np.ndarray
    terrain: np.ndarray
    has_water: np.ndarray
    ground_share: np.ndarray
    _made: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, xyz: np.ndarray, roles: np.ndarray, size: float, monitor: Monitor) -> ReviewCells:
        """For points (n, 3) in metres with their `Role` (n,). One at least is ground."""
        grid = Grid.around(xyz, size)
        cells, z = grid.cells(xyz), (xyz[:, 2] - np.floor(xyz[:, 2].min())).astype(np.float32)

        def extremes(wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own, heights = cells[wanted], z[wanted]
            low, high = (s * cell_minimum(own, s * heights, grid.count) for s in (1, -1))
            low[np.isinf(low)], high[np.isinf(high)] = np.nan, np.nan
            return low.reshape(grid.shape), high.reshape(grid.shape)

        def counts(own: np.ndarray) -> np.ndarray:
            return np.bincount(own, minlength=grid.count).reshape(grid.shape)

        is_ground = roles >= Role.GROUND
        ground, ground_top = extremes(is_ground)
        other, other_top = extremes(roles == Role.OBJECT)
        share = (counts(cells[is_ground]) / np.maximum(counts(cells), 1)).astype(np.float32)
        has_water = counts(cells[roles == Role.WATER]) > 0
        terrain = _filled(ground, grid, monitor)
        return cls(grid, ground, ground_top, other, other_top, terrain, has_water, share)

    def shared(self, make: Callable[[ReviewCells], Made]) -> Made:
        """What `make` gives for these cells. It is made once, however many steps ask."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]

    @property
    def has_ground(self) -> np.ndarray:
        return np.isfinite(self.ground)

    @property
    def has_land(self) -> np.ndarray:
        """Mask of the cells with returns that are not water's."""
        return np.isfinite(self.ground) | np.isfinite(self.other)


def _filled(ground: np.ndarray, grid: Grid, monitor: Monitor) -> np.ndarray:
    """Small holes get the mean of opposite neighbours, and the others a TIN of their rims."""
    terrain, padded = ground.copy(), np.pad(ground, 1, constant_values=np.nan)
    for one, other in (
        (padded[1:-1, :-2], padded[1:-1, 2:]),
        (padded[:-2, 1:-1], padded[2:, 1:-1]),
    ):
        np.copyto(terrain, (one + other) / 2, where=np.isnan(terrain))
    empty = np.isnan(terrain)
    if empty.any():
        rim = np.flatnonzero(~empty & (window_sum(empty.astype(np.uint8), 1) > 0))
        surface = GroundSurface(np.column_stack([grid.centres(rim), terrain.flat[rim]]))
        terrain[empty] = surface.linear(grid.centres(np.flatnonzero(empty)), monitor)
    return fill_nearest(terrain, np.isnan(terrain))
