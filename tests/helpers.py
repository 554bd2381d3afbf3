"""Scenes and readers that several tests share. The readers do not use our own code."""

import struct
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import laspy
import numpy as np

from bareearth import core
from bareearth.core.io import display
from bareearth.core.scenes import Scene


def gentle(x, y):
    return 50 + 0.05 * x + 0.8 * np.sin(y / 15)


@cache
def small_scene():
    """60 m of gentle ground with a house and a tree."""
    return Scene.bare(60, 1.5, gentle).with_house(20, 35).with_tree(45, 15)


def scene_of(xyz):
    return Scene.bare(0).with_points(xyz, 2)


class Log:
    """A monitor that keeps its messages."""

    def __init__(self, **options):
        self.lines, self.warnings = [], []
        self.monitor = core.Monitor(info=self.lines.append, warn=self.warnings.append, **options)


def classes_in(path):
    return np.array(laspy.read(path).classification)


def error_share(path, scene):
    return ((classes_in(path) == 2) != scene.ground).mean()


def read_raster(path):
    """Cells from the top row down, NaN for no data, with their centres' x and y."""
    raster = (_read_by_gdal if find_spec("osgeo") else _read_by_rasterio)(path)
    raster.values[raster.values == raster.nodata] = np.nan
    west, raster.size, _, north, _, _ = raster.transform
    row, column = np.indices(raster.values.shape) + 0.5
    raster.x, raster.y = west + column * raster.size, north - row * raster.size
    raster.corner = west, north
    return raster


def _read_by_gdal(path):
    from osgeo import gdal

    dataset = gdal.Open(str(path))
    band, shape = dataset.GetRasterBand(1), (dataset.RasterYSize, dataset.RasterXSize)
    return SimpleNamespace(
        values=np.frombuffer(band.ReadRaster(), np.float32).reshape(shape).astype(float),
        nodata=band.GetNoDataValue(),
        transform=dataset.GetGeoTransform(),
        crs=dataset.GetSpatialRef(),
        block=band.GetBlockSize(),
        compression=dataset.GetMetadata("IMAGE_STRUCTURE").get("COMPRESSION"),
    )


def _read_by_rasterio(path):
    """For the Windows test bed. Its `crs` answers three of the questions that GDAL's does."""
    import pyproj
    import rasterio

    def code_of(node):
        whole = pyproj.CRS(crs.to_wkt())
        horizontal, *vertical = whole.sub_crs_list or [whole]
        parts = {None: [whole], "PROJCS": [horizontal], "VERT_CS": vertical}[node]
        return str(parts[0].to_epsg()) if parts else None

    with rasterio.open(path) as file:
        crs = file.crs
        return SimpleNamespace(
            values=file.read(1).astype(float),
            nodata=file.nodata,
            transform=file.transform.to_gdal(),
            crs=crs
            and SimpleNamespace(
                GetAuthorityCode=code_of,
                IsGeographic=lambda: crs.is_geographic,
                ExportToWkt=crs.to_wkt,
            ),
            block=list(file.block_shapes[0][::-1]),
            compression=file.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION"),
        )


def records_in(path):
    """The bytes of every VLR and EVLR, but those that describe the file's own layout."""
    data = Path(path).read_bytes()
    start, _, count = struct.unpack_from("<HII", data, 94)
    places = [(start, count, 54, "<H")]
    if data[25] >= 4:
        places.append((*struct.unpack_from("<QI", data, 235), 60, "<Q"))
    found = []
    for start, count, size, length in places:
        for _ in range(count):
            end = start + size + struct.unpack_from(length, data, start + 20)[0]
            found.append(data[start:end])
            start = end
    return [record for record in found if not record[2:].startswith((b"laszip", b"copc"))]


def assert_same_but_for_class(source, result):
    before, after = laspy.read(source), laspy.read(result)
    assert after.header.version == before.header.version
    after.classification = before.classification
    assert after.points.array.tobytes() == before.points.array.tobytes()
    assert records_in(result) == records_in(source)
    old, new = (Path(path).read_bytes()[:179] for path in (source, result))
    if before.point_format.id >= 6:  # these formats get the WKT bit
        old = old[:6] + bytes([old[6] | 0x10]) + old[7:]
    assert (new[:96], new[131:]) == (old[:96], old[131:])


def patch(path, offset, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, offset, *values)
    path.write_bytes(data)
    return path


def geokeys(keys, doubles=()):
    """VLRs for GeoKeys; a tuple's one number is an index into `doubles`."""
    rows = [(k, 34736, 1, v[0]) if isinstance(v, tuple) else (k, 0, 1, v) for k, v in keys.items()]
    directory = np.array([(1, 1, 0, len(rows)), *sorted(rows)], "<u2").tobytes()
    parts = {34735: directory, 34736: np.array(doubles, "<f8").tobytes()}
    return [
        laspy.VLR("LASF_Projection", number, "", data) for number, data in parts.items() if data
    ]


def edit_display_copy(copy, folder):
    """Make every point of a COPC display copy ground, as if by hand in QGIS 3.42."""
    cloud = laspy.read(copy)
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = cloud.header.scales, cloud.header.offsets
    points = laspy.ScaleAwarePointRecord.zeros(len(cloud.points), header=header)
    plain = laspy.LasData(header, points)
    plain.X, plain.Y, plain.Z = cloud.X, cloud.Y, cloud.Z
    plain.classification = np.full(len(cloud.points), 2)
    plain.write(folder / "edited.las")
    made = display.make_display_copy(folder / "edited.las", display.COPC, core.Monitor())
    made.replace(copy)
