"""The canopy height model (CHM): the surface above the terrain."""

from __future__ import annotations

import numpy as np

from .base import Block, Raster
from .plan import RasterPlan
from .points import Role
from .surface import DSM
from .terrain import DTM, INSIDE_RIM, RimmedTerrain


def _buffer_width(plan: RasterPlan) -> float:
    return max(DSM.buffer_width(plan), DTM.buffer_width(plan))


def _cells(block: Block) -> np.ndarray:
    terrain = block.cells_of(DTM)
    canopy = np.maximum(block.cells_of(DSM) - terrain, 0)
    if not block.maker.given_terrain:  # water may give no returns, and nothing stands on it
        is_water = block.shared(RimmedTerrain).is_water[INSIDE_RIM]
        canopy[is_water & np.isnan(canopy) & np.isfinite(terrain)] = 0
    return canopy


CHM = Raster("chm", Role.OBJECT, _buffer_width, _cells)
