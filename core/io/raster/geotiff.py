"""Write tiled, compressed GeoTIFFs block by block: with GDAL in QGIS, else with rasterio."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.grid import Grid
from ..backend import has_gdal, need
from ..crs.projection import quiet_gdal

NODATA = -9999.0
TILE = 256
OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": TILE,
    "BLOCKYSIZE": TILE,
    "COMPRESS": "DEFLATE",
    "PREDICTOR": 3,
    "BIGTIFF": "IF_SAFER",
    "SPARSE_OK": "TRUE",  # tiles that are never written take no time and no room
}

# Takes the column and row of a block's top left cell, and its cells from the top row down.
WriteCells = Callable[[int, int, np.ndarray], None]


def geotransform(grid: Grid) -> tuple[float, ...]:
    """GDAL's six numbers."""
    west, _, _, north = grid.extent
    return west, grid.size, 0.0, north, 0.0, -grid.size


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, wkt: str | None
) -> Iterator[Callable[[Grid, np.ndarray], None]]:
    """Open a float32 raster. The function yielded writes a part of `grid`; NaN is no data."""
    with (_by_gdal if has_gdal() else _by_rasterio)(path, grid, wkt) as write_cells:

        def write(part: Grid, values: np.ndarray) -> None:
            top = grid.first_row + grid.rows - part.first_row - part.rows
            cells = np.where(np.isnan(values), NODATA, values)[::-1].astype(np.float32)
            write_cells(part.first_column - grid.first_column, top, np.ascontiguousarray(cells))

        yield write


@contextmanager
def _by_gdal(path: Path, grid: Grid, wkt: str | None) -> Iterator[WriteCells]:
    def checked(call: Callable[[], Any]) -> Any:
        """GDAL raises, or only records its errors, as the process has chosen."""
        gdal.ErrorReset()
        try:
            result = call()
        except RuntimeError as error:
            raise OSError(f"the raster could not be written ({error})") from error
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise OSError(f"the raster could not be written ({gdal.GetLastErrorMsg()})")
        return result

    def write_cells(column: int, row: int, cells: np.ndarray) -> None:
        # As bytes, since GDAL's numpy bridge breaks where it was built for another numpy.
        checked(lambda: held[0].WriteRaster(column, row, *cells.shape[::-1], cells.tobytes()))
        checked(held[0].FlushCache)

    with quiet_gdal() as gdal:
        options = [f"{name}={value}" for name, value in OPTIONS.items()]
        create = gdal.GetDriverByName("GTiff").Create
        held = [checked(lambda: create(str(path), *grid.shape[::-1], 1, gdal.GDT_Float32, options))]
        try:
            held[0].SetGeoTransform(geotransform(grid))
            held[0].SetProjection(wkt or "")
            held[0].GetRasterBand(1).SetNoDataValue(NODATA)
            yield write_cells
            checked(held.clear)  # the last reference closes the file
        finally:
            held.clear()


@contextmanager
def _by_rasterio(path: Path, grid: Grid, wkt: str | None) -> Iterator[WriteCells]:
    rasterio = need("rasterio")
    layout = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": NODATA, **OPTIONS}
    transform = rasterio.Affine.from_gdal(*geotransform(grid))
    place = {"width": grid.columns, "height": grid.rows, "crs": wkt, "transform": transform}
    with (
        rasterio.Env(GDAL_CACHEMAX=64 * 2**20),
        rasterio.open(path, "w", **layout, **place) as file,
    ):
        yield lambda column, row, cells: file.write(
            cells, 1, window=((row, row + cells.shape[0]), (column, column + cells.shape[1]))
        )
    # rasterio does not report a disk that fills while the file closes.
    with rasterio.open(path) as file:
        for _, window in file.block_windows(1):
            file.read(1, window=window)
