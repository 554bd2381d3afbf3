"""How a raster is declared, and what it is given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..cloud.store import Box, PointBatch
from ..geometry.grid import Grid
from ..monitor import Monitor
from .plan import RasterPlan
from .points import Role

if TYPE_CHECKING:
    from .maker import RasterMaker

Made = TypeVar("Made")


@dataclass(frozen=True)
class Raster:
    """A raster, as one file and a survey both make it.

    Attributes
    ----------
    name
        In lower case: its argument, its result, and its folder and VRT in a survey.
    least_role
        It needs the points with this role or a later one.
    buffer_width
        How far beyond a block, in metres, points can change the block's cells.
    cells
        Takes a block; gives its heights (rows, columns) in metres, with NaN for no data.
    """

    name: str
    least_role: Role
    buffer_width: Callable[[RasterPlan], float]
    cells: Callable[[Block], np.ndarray]


@dataclass
class Block:
    """A part of a raster that fits in memory. `grid` is in map units; all else is in metres."""

    maker: RasterMaker
    grid: Grid
    monitor: Monitor
    _made: dict[Any, Any] = field(default_factory=dict)

    @property
    def plan(self) -> RasterPlan:
        return self.maker.plan

    @cached_property
    def box(self) -> Box:
        return self.plan.box_of(self.grid)

    @cached_property
    def centres(self) -> np.ndarray:
        """Of all cells (rows * columns, 2)."""
        return self.grid.centres(np.arange(self.grid.count)) * self.plan.srs.scale[:2]

    def points(self, raster: Raster) -> np.ndarray:
        """The points (n, 3) that a raster has declared, in the block and its buffer."""
        pieces = self.maker.store.pieces(self.box.grown(raster.buffer_width(self.plan)))
        return PointBatch.join([p.select(p.tag >= raster.least_role) for p in pieces]).xyz

    def on_grid(self, xyz: np.ndarray) -> np.ndarray:
        """Points (n, 3) with x and y in the grid's units."""
        scale = self.plan.srs.scale
        return xyz if scale[:2] == (1.0, 1.0) else xyz / (scale[0], scale[1], 1.0)

    def cells_of(self, raster: Raster) -> np.ndarray:
        """Another raster's cells, for one that builds on them."""
        return self.shared(raster.cells)

    def shared(self, make: Callable[[Block], Made]) -> Made:
        """What `make` gives for this block. It is made once, however many rasters ask."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]
