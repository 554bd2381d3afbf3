"""What all blocks and tiles of a raster must agree on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..cloud.store import Box
from ..errors import BareEarthError
from ..geometry.grid import Grid
from ..io.crs.spatial_reference import SpatialReference
from ..monitor import Monitor
from .coverage import coverage_cell
from .lakes import Lake, level_lakes
from .points import PointSource
from .settings import CanopySettings, RasterOptions, TerrainSettings, automatic_cell_size


@dataclass(frozen=True)
class RasterPlan:
    """`RasterOptions` with all that follows from the cloud worked out.

    Attributes
    ----------
    cell, automatic_cell
        The cell size in map units, and the one that suits the cloud's density.
    coverage_cell
        Of the `CoverageMap`, in metres.
    """

    srs: SpatialReference
    terrain: TerrainSettings
    canopy: CanopySettings
    cell: float
    automatic_cell: float
    coverage_cell: float
    lakes: tuple[Lake, ...]

    @classmethod
    def of(
        cls,
        options: RasterOptions,
        srs: SpatialReference,
        spacing: float,
        samples: PointSource,
        monitor: Monitor,
    ) -> RasterPlan:
        """For a cloud whose points lie `spacing` metres apart."""
        automatic = automatic_cell_size(spacing, srs)
        cell = options.terrain.dtm_resolution or automatic
        lakes = level_lakes((each.scaled(srs.scale) for each in options.water), samples, monitor)
        terrain = replace(options.terrain, dtm_resolution=cell)
        return cls(srs, terrain, options.canopy, cell, automatic, coverage_cell(spacing), (*lakes,))

    @property
    def cell_metres(self) -> float:
        return self.cell * max(self.srs.scale[:2])

    def box_of(self, grid: Grid) -> Box:
        """A grid's extent in metres."""
        return Box(*(np.array(grid.extent) * (self.srs.scale[:2] * 2)).tolist())

    def describe(self, name: str, grid: Grid) -> str:
        """A line for the log."""
        return (
            f"{name.upper()}: {grid.columns:,} x {grid.rows:,} cells. Cell size: {grid.size:g} "
            f"({self.srs.horizontal})."
        )


def raster_grid(box: Box, size: float, srs: SpatialReference, name: str) -> Grid:
    """The grid in map units that covers a box in metres; an error if it is too large."""
    west, south, east, north = (np.array(box) / (srs.scale[:2] * 2) / size).tolist()
    cells = max(east - west, 1) * max(north - south, 1)
    if not cells <= limits.DTM_CELLS or max(map(abs, (west, south, east, north))) > 2**50:
        raise BareEarthError(
            f"A raster of '{name}' with cells of {size:g} would have {east - west:,.0f} x "
            f"{north - south:,.0f} of them, and the limit is {limits.DTM_CELLS:,}. Choose a larger "
            "cell size, skip the DTM, or split the cloud into smaller tiles."
        )
    first = [int(np.floor(edge + 1e-6)) for edge in (west, south)]
    last = [int(np.ceil(edge - 1e-6)) for edge in (east, north)]
    return Grid(size, first[0], first[1], max(last[0] - first[0], 1), max(last[1] - first[1], 1))
