"""Write tiled, compressed GeoTIFFs block by block: with GDAL in QGIS, else with rasterio."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.grid import Grid
from ...monitor import Monitor
from ..backend import has_gdal, need
from ..crs.projection import quiet_gdal
from ..crs.spatial_reference import SpatialReference
from .georeference import band_unit, geotiff_wkt

NODATA = -9999.0
TILE = 256
# No predictor and no sparse tiles: Whitebox misreads the one, and libtiff fails on the other.
OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": TILE,
    "BLOCKYSIZE": TILE,
    "COMPRESS": "DEFLATE",
    "ZLEVEL": 1,  # heights hardly get smaller at higher levels
    "BIGTIFF": "IF_SAFER",
}
LARGE = 2048  # cells in a side, past which a raster gets overviews

# Takes the column and row of a block's top left cell, and its cells from the top row down.
WriteCells = Callable[[int, int, np.ndarray], None]


@dataclass
class Statistics:
    """Of the cells written so far."""

    cells: int
    parts: list[tuple[float, ...]] = field(default_factory=list)

    def add(self, values: np.ndarray) -> None:
        known = values[np.isfinite(values)].astype(float)
        if len(known):
            self.parts.append((len(known), known.min(), known.max(), known.mean(), known.var()))

    def tags(self) -> dict[str, str]:
        """As GDAL stores them."""
        if not self.parts:
            return {}
        count, low, high, means, variances = np.array(self.parts).T
        mean = np.average(means, weights=count)
        figures = {
            "MINIMUM": low.min(),
            "MAXIMUM": high.max(),
            "MEAN": mean,
            "STDDEV": np.sqrt(np.average(variances + (means - mean) ** 2, weights=count)),
            "VALID_PERCENT": 100 * count.sum() / self.cells,
        }
        return {f"STATISTICS_{name}": f"{value:.10g}" for name, value in figures.items()}


def geotransform(grid: Grid) -> tuple[float, ...]:
    """GDAL's six numbers."""
    west, _, _, north = grid.extent
    return west, grid.size, 0.0, north, 0.0, -grid.size


@contextmanager
def create_geotiff(
    path: Path, grid: Grid, srs: SpatialReference, monitor: Monitor
) -> Iterator[Callable[[Grid, np.ndarray], None]]:
    """Open a float32 raster of heights in the vertical unit of `srs`.

    The function yielded writes a part of `grid` with its cells (rows, columns); NaN is no data.
    """
    statistics = Statistics(grid.count)
    create = _by_gdal if has_gdal() else _by_rasterio
    with create(path, grid, srs, statistics, monitor) as write_cells:

        def write(part: Grid, values: np.ndarray) -> None:
            top = grid.first_row + grid.rows - part.first_row - part.rows
            cells = np.ascontiguousarray(values[::-1], dtype=np.float32).copy()
            statistics.add(cells)
            cells[np.isnan(cells)] = NODATA
            write_cells(part.first_column - grid.first_column, top, cells)

        yield write


def _overview_factors(grid: Grid) -> list[int]:
    side = max(grid.shape)
    return [2**power for power in range(1, 31) if side > LARGE and side >> power >= TILE]


@contextmanager
def _by_gdal(
    path: Path, grid: Grid, srs: SpatialReference, statistics: Statistics, monitor: Monitor
) -> Iterator[WriteCells]:
    def checked(call: Callable[[], Any]) -> Any:
        """GDAL raises, or only records its errors, as the process has chosen."""
        gdal.ErrorReset()
        try:
            result = call()
        except RuntimeError as error:
            monitor.check()
            raise OSError(f"the raster could not be written ({error})") from error
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            monitor.check()
            raise OSError(f"the raster could not be written ({gdal.GetLastErrorMsg()})")
        return result

    def write_cells(column: int, row: int, cells: np.ndarray) -> None:
        # As bytes, since GDAL's numpy bridge breaks where it was built for another numpy.
        checked(lambda: held[0].WriteRaster(column, row, *cells.shape[::-1], cells.tobytes()))
        checked(held[0].FlushCache)

    def goes_on(*_: object) -> int:
        return int(not monitor.cancelled())

    with quiet_gdal() as gdal:
        options = [f"{name}={value}" for name, value in OPTIONS.items()]
        create = gdal.GetDriverByName("GTiff").Create
        held = [checked(lambda: create(str(path), *grid.shape[::-1], 1, gdal.GDT_Float32, options))]
        try:
            held[0].SetGeoTransform(geotransform(grid))
            held[0].SetProjection(geotiff_wkt(srs) or "")
            held[0].GetRasterBand(1).SetNoDataValue(NODATA)
            held[0].GetRasterBand(1).SetUnitType(band_unit(srs))
            yield write_cells
            held[0].GetRasterBand(1).SetMetadata(statistics.tags())
            if factors := _overview_factors(grid):
                checked(lambda: held[0].BuildOverviews("AVERAGE", factors, goes_on))
            checked(held.clear)  # the last reference closes the file
        finally:
            held.clear()


@contextmanager
def _by_rasterio(
    path: Path, grid: Grid, srs: SpatialReference, statistics: Statistics, monitor: Monitor
) -> Iterator[WriteCells]:
    rasterio = need("rasterio")
    layout = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": NODATA, **OPTIONS}
    transform = rasterio.Affine.from_gdal(*geotransform(grid))
    place = {"width": grid.columns, "height": grid.rows, "transform": transform}
    with (
        rasterio.Env(GDAL_CACHEMAX=64 * 2**20),
        rasterio.open(path, "w", crs=geotiff_wkt(srs), **layout, **place) as file,
    ):
        file.set_band_unit(1, band_unit(srs))
        yield lambda column, row, cells: file.write(
            cells, 1, window=((row, row + cells.shape[0]), (column, column + cells.shape[1]))
        )
        file.update_tags(1, **statistics.tags())
        if factors := _overview_factors(grid):
            file.build_overviews(factors, need("rasterio.enums").Resampling.average)
    # rasterio does not report a disk that fills while the file closes.
    with rasterio.open(path) as file:
        for _, window in file.block_windows(1):
            monitor.check()
            file.read(1, window=window)
