"""GDAL's virtual raster, which shows aligned tiles as one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring  # writes only  # nosec B405

from ...geometry.grid import Grid
from ..atomic import write_text
from ..crs.spatial_reference import SpatialReference
from .georeference import band_unit, geotiff_wkt
from .geotiff import NODATA, TILE, geotransform


def write_vrt(path: Path, tiles: Mapping[Path, Grid], srs: SpatialReference) -> Grid:
    """`tiles` are float32 GeoTIFFs on one lattice. Links are relative. Gives the joined grid."""
    grids = list(tiles.values())
    west, south = min(g.first_column for g in grids), min(g.first_row for g in grids)
    east = max(g.first_column + g.columns for g in grids)
    north = max(g.first_row + g.rows for g in grids)
    whole = Grid(grids[0].size, west, south, east - west, north - south)

    root = Element("VRTDataset", rasterXSize=str(whole.columns), rasterYSize=str(whole.rows))
    _add(root, "SRS", geotiff_wkt(srs) or "")
    _add(root, "GeoTransform", ", ".join(repr(float(value)) for value in geotransform(whole)))
    band = _add(root, "VRTRasterBand", dataType="Float32", band=1)
    _add(band, "NoDataValue", NODATA)
    _add(band, "UnitType", band_unit(srs))
    for tile, grid in tiles.items():
        source, size = _add(band, "ComplexSource"), {"xSize": grid.columns, "ySize": grid.rows}
        link = Path(os.path.relpath(tile, path.parent)).as_posix()
        _add(source, "SourceFilename", link, relativeToVRT=1)
        _add(source, "SourceBand", 1)
        # With these stated, GDAL opens a tile only when it is looked at.
        shape = {"RasterXSize": grid.columns, "RasterYSize": grid.rows}
        _add(
            source,
            "SourceProperties",
            "",
            DataType="Float32",
            BlockXSize=TILE,
            BlockYSize=TILE,
            **shape,
        )
        _add(source, "SrcRect", "", xOff=0, yOff=0, **size)
        top = north - grid.first_row - grid.rows
        _add(source, "DstRect", "", xOff=grid.first_column - west, yOff=top, **size)
        _add(source, "NODATA", NODATA)
    indent(root)
    write_text(path, tostring(root, encoding="unicode") + "\n")
    return whole


def _add(parent: Element, tag: str, text: object = "", **attributes: object) -> Element:
    element = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    element.text = str(text) or None
    return element
