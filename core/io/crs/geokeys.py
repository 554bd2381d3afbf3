"""GeoTIFF keys, with which LAS before 1.4 states its coordinate system."""

from __future__ import annotations

import re
import struct
import uuid
from contextlib import suppress

import numpy as np

from ..backend import has_gdal, need
from .projection import (
    PLAIN_HEIGHT,
    UNKNOWN_DATUM,
    Crs,
    Part,
    epsg_code,
    exact_unit,
    in_unit,
    parse_crs,
    parse_vertical,
    quiet_gdal,
    vertical_system,
    with_vertical,
)
from .wkt import FOOT, US_FOOT, unit_named

DIRECTORY, DOUBLES, TEXT = 34735, 34736, 34737
MODEL, GEOGRAPHIC, PROJECTED, VERTICAL = 1024, 2048, 3072, 4096
LINEAR_UNITS, LINEAR_UNIT_SIZE = 3076, 3077
VERTICAL_CITATION, VERTICAL_DATUM, VERTICAL_UNITS = 4097, 4098, 4099
PROJECTED_MODEL, GEOGRAPHIC_MODEL, GEOCENTRIC_MODEL = 1, 2, 3
USER_DEFINED = 32767
# GeoTIFF 1.0 has codes of its own for heights: those of ellipsoids, and those of datums.
ELLIPSOIDS, OLD_DATUMS = range(5001, 5034), range(5101, 5107)
CITED_DATUMS = {r"NAVD\W?(19)?88": 5103, r"NGVD\W?(19)?29": 5102}  # often given only in words
ELLIPSOID_DATUM = {**UNKNOWN_DATUM, "name": "ellipsoid of the horizontal datum"}
PIXEL_SCALE, TIE_POINT = 33550, 33922
METRES_BY_UNIT_CODE = {
    1025: 0.001,
    1033: 0.01,
    9001: 1.0,
    9002: FOOT,
    9003: US_FOOT,
    9005: 0.3047972654,  # Clarke's foot
    9014: 1.8288,  # fathom
    9036: 1000.0,
    9096: 0.9144,  # yard
}
UNIT_CODES = {metres: code for code, metres in METRES_BY_UNIT_CODE.items()}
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
        if 1024 <= (self.code(PROJECTED) or 0) < USER_DEFINED:  # a code outranks a wrong model
            if self.code(MODEL) != GEOCENTRIC_MODEL:
                self._keys[MODEL] = (0, 1, PROJECTED_MODEL)
        elif not self.code(MODEL) and (self.code(PROJECTED) or self.code(GEOGRAPHIC)):
            model = PROJECTED_MODEL if self.code(PROJECTED) else GEOGRAPHIC_MODEL
            self._keys[MODEL] = (0, 1, model)

    def code(self, key: int) -> int | None:
        place, _, value = self._keys.get(key, (None, 0, 0))
        return value if place == 0 else None

    def unit(self, key: int) -> float | None:
        """Metres in the unit that `LINEAR_UNITS` or `VERTICAL_UNITS` names."""
        place, _, index = self._keys.get(LINEAR_UNIT_SIZE, (None, 0, 0))
        if key == LINEAR_UNITS and self.code(key) == USER_DEFINED and place == DOUBLES:
            return exact_unit(struct.unpack_from("<d", self._doubles, 8 * index)[0])
        return METRES_BY_UNIT_CODE.get(self.code(key) or 0)

    def crs(self) -> Crs | None:
        """The whole system; a local one if the keys give no place on the Earth."""
        keys = {key: entry for key, entry in self._keys.items() if key < VERTICAL}
        unit = self.code(LINEAR_UNITS) or 0
        if not (9000 < unit < 9100 or 9300 <= unit < 9400 or unit in (1025, 1033, USER_DEFINED)):
            keys.pop(LINEAR_UNITS, None)  # no length's code: PROJ would complain on the console
        crs = self._read(keys) if keys else None
        if crs is None or crs.is_local:
            return crs
        return with_vertical(crs, self.vertical(crs.height_unit))

    def vertical(self, usual_unit: float) -> Part | None:
        """What the keys say about heights. `usual_unit` serves where they name only a datum."""
        code, unit = self.code(VERTICAL) or 0, self.unit(VERTICAL_UNITS)
        is_epsg = 1024 <= code < USER_DEFINED and code not in (*ELLIPSOIDS, *OLD_DATUMS)
        known = parse_vertical(f"EPSG:{code}") if is_epsg else None
        if known:
            return in_unit(known, unit)
        citation = self._citation(VERTICAL_CITATION)
        unit = unit or unit_named(citation)
        if code in ELLIPSOIDS or (is_epsg and _has_ellipsoidal_heights(code)):
            return vertical_system(ELLIPSOID_DATUM, unit or usual_unit, "ellipsoidal height")
        cited = (number for name, number in CITED_DATUMS.items() if re.search(name, citation))
        datum_code = code if code in OLD_DATUMS else self.code(VERTICAL_DATUM) or 0
        datum = self._datum(datum_code) or self._datum(next(cited, 0))
        if datum or unit or (citation and code):
            return vertical_system(datum, unit or usual_unit, citation or PLAIN_HEIGHT)
        return None

    def _citation(self, key: int) -> str:
        place, count, start = self._keys.get(key, (None, 0, 0))
        text = self._text[start : start + count] if place == TEXT else b""
        return text.decode("ascii", "ignore").split("|")[0].strip()

    def _datum(self, code: int) -> Part | None:
        """The vertical datum with an EPSG code. GDAL finds it only as part of a whole system."""
        if not 1024 <= code < USER_DEFINED:
            return None
        codes = {MODEL: GEOGRAPHIC_MODEL, GEOGRAPHIC: 4326, VERTICAL: USER_DEFINED}
        codes.update({VERTICAL_DATUM: code, VERTICAL_UNITS: UNIT_CODES[1.0]})
        crs = self._read({key: (0, 1, value) for key, value in codes.items()})
        datum = crs.vertical.get("datum") if crs and crs.vertical else None
        return datum if datum and datum["name"] != UNKNOWN_DATUM["name"] else None

    def _read(self, keys: dict[int, tuple[int, int, int]]) -> Crs | None:
        """GDAL knows every way to define a system by keys, so it reads them from a tiny TIFF."""
        tiff = self._as_tiff([(key, *entry) for key, entry in sorted(keys.items())])
        wkt = (_wkt_by_gdal if has_gdal() else _wkt_by_rasterio)(tiff)
        return parse_crs(wkt) if wkt else None

    def _as_tiff(self, rows: list[tuple[int, int, int, int]]) -> bytes:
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
    height_code = UNIT_CODES.get(crs.height_unit)
    if crs.horizontal["type"] == "ProjectedCRS":
        codes = {MODEL: PROJECTED_MODEL, PROJECTED: horizontal}
    else:
        codes = {MODEL: GEOGRAPHIC_MODEL, GEOGRAPHIC: horizontal}
    if vertical:
        codes[VERTICAL] = vertical
    if crs.vertical and height_code:
        codes[VERTICAL_UNITS] = height_code
    return _directory([(key, 0, 1, value) for key, value in codes.items()])


def directory_of_units(horizontal: float | None, vertical: float | None) -> bytes | None:
    """The key directory that states only these units, in metres; None if it would be empty."""
    units = ((LINEAR_UNITS, horizontal), (VERTICAL_UNITS, vertical))
    rows = [(key, 0, 1, UNIT_CODES[unit]) for key, unit in units if unit and unit in UNIT_CODES]
    return _directory(rows) if rows else None


def _has_ellipsoidal_heights(code: int) -> bool:
    crs = parse_crs(f"EPSG:{code}")
    return bool(crs and crs.length_unit is None and crs.has_heights)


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
