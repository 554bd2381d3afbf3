"""GeoTIFF keys, with which LAS before 1.4 states its coordinate system."""

from __future__ import annotations

import struct
import uuid
from contextlib import suppress

import numpy as np

from ..backend import has_gdal, need
from .projection import FOOT, US_FOOT, Crs, epsg_code, parse_crs, quiet_gdal, with_height_unit

DIRECTORY, DOUBLES, TEXT = 34735, 34736, 34737
MODEL, GEOGRAPHIC, PROJECTED, VERTICAL = 1024, 2048, 3072, 4096
LINEAR_UNITS, VERTICAL_UNITS = 3076, 4099
PIXEL_SCALE, TIE_POINT = 33550, 33922
METRES_BY_UNIT_CODE = {9001: 1.0, 9002: FOOT, 9003: US_FOOT}
SHORT, LONG, DOUBLE, ASCII = 3, 4, 12, 2


class GeoKeys:
    """The three records. Keys that point outside them, and zero padding, are left out."""

    def __init__(self, directory: bytes, doubles: bytes, text: bytes) -> None:
        self._doubles, self._text = doubles[: len(doubles) // 8 * 8], text.replace(b"\0", b"|")
        rows = np.frombuffer(directory[: len(directory) // 8 * 8], "<u2").reshape(-1, 4).tolist()
        room = {DOUBLES: len(self._doubles) // 8, TEXT: len(self._text) + 1}
        self._keys = {
            key: (place, count, value)
            for key, place, count, value in rows[1:]
            if key and (count == 1 if place == 0 else 0 < count <= room.get(place, 0) - value)
        }
        if not 9000 < (self.code(LINEAR_UNITS) or 9001) < 9400 and self.code(LINEAR_UNITS) != 32767:
            del self._keys[LINEAR_UNITS]  # no unit's code: PROJ would complain on the console
        if MODEL not in self._keys and (self.code(PROJECTED) or self.code(GEOGRAPHIC)):
            self._keys[MODEL] = (0, 1, 1 if self.code(PROJECTED) else 2)

    def code(self, key: int) -> int | None:
        place, _, value = self._keys.get(key, (None, 0, 0))
        return value if place == 0 else None

    def unit(self, key: int) -> float | None:
        """Metres in the unit that `LINEAR_UNITS` or `VERTICAL_UNITS` names."""
        return METRES_BY_UNIT_CODE.get(self.code(key) or 0)

    def crs(self) -> Crs | None:
        """GDAL knows every way to define a system by keys, so it reads them from a tiny TIFF."""
        if not self._keys:
            return None
        wkt = (_wkt_by_gdal if has_gdal() else _wkt_by_rasterio)(self._as_tiff())
        crs = parse_crs(wkt) if wkt else None
        return crs and with_height_unit(crs, self.unit(VERTICAL_UNITS))

    def _as_tiff(self) -> bytes:
        rows = [(key, *entry) for key, entry in sorted(self._keys.items())]
        directory = _directory(rows, revision=1)  # from GeoTIFF 1.1, GDAL reports the heights' CRS
        # Width, height, bits, photometric, where the one pixel is, and its length.
        numbers = ((256, 1), (257, 1), (258, 8), (262, 1), (273, 8), (279, 1))
        entries = [struct.pack("<HHII", tag, LONG, 1, value) for tag, value in numbers]
        body = bytes(2)
        text = self._text.ljust(8, b"|") + b"\0"  # too long to be stored in its entry
        for tag, kind, width, data in (
            (PIXEL_SCALE, DOUBLE, 8, struct.pack("<3d", 2, 2, 0)),  # or rasterio would warn
            (TIE_POINT, DOUBLE, 8, bytes(48)),
            (DIRECTORY, SHORT, 2, directory),
            (DOUBLES, DOUBLE, 8, self._doubles or bytes(8)),
            (TEXT, ASCII, 1, text),
        ):
            entries.append(struct.pack("<HHII", tag, kind, len(data) // width, 8 + len(body)))
            body += data + bytes(len(data) % 2)
        index = struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4)
        return b"II*\0" + struct.pack("<I", 8 + len(body)) + body + index


def directory_for(crs: Crs) -> bytes | None:
    """The key directory of a system that EPSG codes can state; None for others."""
    horizontal, vertical = epsg_code(crs.horizontal), epsg_code(crs.vertical)
    if not horizontal or max(horizontal, vertical or 0) > 32766:
        return None
    height_code = {metres: code for code, metres in METRES_BY_UNIT_CODE.items()}.get(
        crs.height_unit
    )
    projected = crs.horizontal["type"] == "ProjectedCRS"
    codes = {MODEL: 1 if projected else 2, PROJECTED if projected else GEOGRAPHIC: horizontal}
    codes.update({VERTICAL: vertical} if vertical else {})
    codes.update({VERTICAL_UNITS: height_code} if crs.vertical and height_code else {})
    return _directory([(key, 0, 1, value) for key, value in codes.items()])


def _directory(rows: list[tuple[int, int, int, int]], revision: int = 0) -> bytes:
    return np.array([(1, 1, revision, len(rows)), *rows], dtype="<u2").tobytes()


def _wkt_by_gdal(tiff: bytes) -> str | None:
    name = f"/vsimem/{uuid.uuid4().hex}.tif"
    with quiet_gdal() as gdal:
        gdal.FileFromMemBuffer(name, tiff)
        try:
            with suppress(RuntimeError):
                dataset = gdal.Open(name)
                wkt = dataset.GetProjection() if dataset else ""
                return wkt.encode("utf-8", "replace").decode() if isinstance(wkt, str) else None
        finally:
            gdal.Unlink(name)
    return None


def _wkt_by_rasterio(tiff: bytes) -> str | None:
    rasterio = need("rasterio")
    with (
        suppress(rasterio.errors.RasterioError, ValueError),
        rasterio.MemoryFile(tiff) as file,
        file.open() as dataset,
    ):
        return dataset.crs.to_wkt() if dataset.crs else None
    return None
