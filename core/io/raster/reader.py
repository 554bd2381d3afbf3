"""Read parts of any raster of heights that GDAL knows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import BareEarthError
from ..backend import has_gdal, need
from ..crs.projection import quiet_gdal


@dataclass(frozen=True)
class RasterFile:
    """The first band of a raster.

    Attributes
    ----------
    transform
        GDAL's six numbers.
    unit
        The band's unit as the file spells it; empty if it states none.
    """

    path: Path
    shape: tuple[int, int]
    transform: tuple[float, ...]
    wkt: str
    unit: str

    @classmethod
    def open(cls, path: Path) -> RasterFile:
        if not path.exists():
            raise BareEarthError(f"The raster '{path}' does not exist. Check its name and folder.")
        with _dataset(path) as file:
            if not has_gdal():
                wkt = file.crs.to_wkt() if file.crs else ""
                return cls(path, file.shape, file.transform.to_gdal(), wkt, file.units[0] or "")
            shape, unit = (file.RasterYSize, file.RasterXSize), file.GetRasterBand(1).GetUnitType()
            return cls(path, shape, file.GetGeoTransform(), file.GetProjection(), unit)

    def read(self, top: int, left: int, rows: int, columns: int) -> np.ndarray:
        """Values (rows, columns) with scale and offset applied; NaN for no data and outside."""
        values = np.full((rows, columns), np.nan)
        row, column = max(top, 0), max(left, 0)
        height = min(top + rows, self.shape[0]) - row
        width = min(left + columns, self.shape[1]) - column
        if height > 0 and width > 0:
            read = _read_by_gdal if has_gdal() else _read_by_rasterio
            with _dataset(self.path) as file:
                found = read(file, column, row, width, height)
            values[row - top : row - top + height, column - left : column - left + width] = found
        values[~(np.abs(values) < 1e30)] = np.nan  # no data that the file does not declare
        return values


@contextmanager
def _dataset(path: Path) -> Iterator[Any]:
    try:
        if has_gdal():
            with quiet_gdal() as gdal:
                dataset = gdal.Open(str(path))
                if dataset is None or not dataset.RasterCount:
                    raise RuntimeError(gdal.GetLastErrorMsg() or "it has no band")
                yield dataset
        else:
            with need("rasterio").open(path) as dataset:
                yield dataset
    except (RuntimeError, OSError) as error:
        raise BareEarthError(
            f"'{path.name}' cannot be read as a raster ({error}). Give a GeoTIFF or a VRT."
        ) from error


def _read_by_gdal(file: Any, column: int, row: int, width: int, height: int) -> np.ndarray:
    gdal, band = need("osgeo.gdal"), file.GetRasterBand(1)
    # As bytes, since GDAL's numpy bridge breaks where it was built for another numpy.
    data = band.ReadRaster(column, row, width, height, buf_type=gdal.GDT_Float64)
    mask = band.GetMaskBand().ReadRaster(column, row, width, height)
    if data is None or mask is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    values = np.where(np.frombuffer(mask, np.uint8), np.frombuffer(data), np.nan)
    return values.reshape(height, width) * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)


def _read_by_rasterio(file: Any, column: int, row: int, width: int, height: int) -> np.ndarray:
    window = (row, row + height), (column, column + width)
    values = file.read(1, window=window, masked=True).astype(float).filled(np.nan)
    return values * file.scales[0] + file.offsets[0]
