"""The rasters. Each is declared in one module, and a file and a survey both run that."""

from .canopy import CHM
from .surface import DSM
from .terrain import DTM

RASTERS = {raster.name: raster for raster in (DTM, DSM, CHM)}

__all__ = ["CHM", "DSM", "DTM", "RASTERS"]
