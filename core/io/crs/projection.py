"""What PROJ knows about a coordinate system: through GDAL in QGIS, else through pyproj."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..backend import has_gdal, need

FOOT, US_FOOT = 0.3048, 1200 / 3937


@dataclass(frozen=True)
class Crs:
    """A coordinate system.

    Attributes
    ----------
    wkt
        WKT 1, as LAS and EPT ask for, or WKT 2 where that cannot express it.
    horizontal, vertical
        PROJJSON of its parts; `vertical` is None if it says nothing about heights.
    """

    name: str
    wkt: str
    wkt2: str
    horizontal: dict[str, Any]
    vertical: dict[str, Any] | None

    @property
    def is_local(self) -> bool:
        """Whether it has units, but no place on the Earth."""
        return self.horizontal["type"] == "EngineeringCRS"

    @property
    def length_unit(self) -> float | None:
        """Metres in a unit of x and y; None if they are angles."""
        system = self.horizontal["coordinate_system"]
        return None if system.get("subtype") == "ellipsoidal" else _metres(system["axis"][0])

    @property
    def height_unit(self) -> float:
        """Metres in a unit of z. Heights that are not described follow the horizontal unit."""
        axes = (self.vertical or self.horizontal)["coordinate_system"]["axis"]
        return _metres(axes[-1]) if len(axes) != 2 else self.length_unit or 1.0


def _metres(axis: dict[str, Any]) -> float:
    unit = axis.get("unit")
    factor = unit.get("conversion_factor", 1.0) if isinstance(unit, dict) else 1.0
    known = (metres for metres in (FOOT, US_FOOT) if abs(factor - metres) < 1e-8)
    return next(known, float(factor) if 1e-6 < factor < 1e6 else 1.0)


def with_height_unit(crs: Crs, metres: float | None) -> Crs:
    """The system with its heights in this unit, so that a WKT keeps what only a GeoKey said."""
    if metres is None or metres == crs.height_unit:
        return crs
    name = {FOOT: "foot", US_FOOT: "US survey foot"}.get(metres, "metre")
    unit = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    axis = {"name": "Gravity-related height", "abbreviation": "H", "direction": "up", "unit": unit}
    unknown = {"type": "VerticalReferenceFrame", "name": "unknown"}
    vertical = {
        "type": "VerticalCRS",
        "name": f"height ({name})",
        "datum": (crs.vertical or {}).get("datum", unknown),
        "coordinate_system": {"subtype": "vertical", "axis": [axis]},
    }
    title = f"{crs.horizontal.get('name', 'unnamed')} + {vertical['name']}"
    whole = {"type": "CompoundCRS", "name": title, "components": [crs.horizontal, vertical]}
    return parse_crs(json.dumps(whole)) or crs


@lru_cache(maxsize=64)
def parse_crs(text: str) -> Crs | None:
    """The system given by WKT, a PROJ string or a code such as EPSG:2154; None if it is none."""
    forms = (_forms_by_gdal if has_gdal() else _forms_by_pyproj)(text.strip())
    if forms is None:
        return None
    wkt, wkt2, whole = forms
    whole = _unbound(whole)
    parts = [_unbound(part) for part in whole.get("components", [whole])]
    if parts[0].get("type") == "VerticalCRS" or "coordinate_system" not in parts[0]:
        return None
    vertical = next((part for part in parts if part.get("type") == "VerticalCRS"), None)
    return Crs(whole.get("name", "unnamed"), wkt or wkt2, wkt2, parts[0], vertical)


def _unbound(part: dict[str, Any]) -> dict[str, Any]:
    return part["source_crs"] if part.get("type") == "BoundCRS" else part


@contextmanager
def quiet_gdal() -> Iterator[Any]:
    """``osgeo.gdal``, with its messages kept off the console. Its global settings are QGIS's."""
    gdal = need("osgeo.gdal")
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        # Once in a process, GDAL 3.7+ warns that nobody has chosen how it reports errors.
        warnings.filterwarnings("ignore", "Neither .*UseExceptions", FutureWarning)
        yield gdal
    finally:
        gdal.PopErrorHandler()


def _reference(text: str) -> Any:
    """An ``osr.SpatialReference``, or None. SetFromUserInput alone would open files and URLs."""
    osr = need("osgeo.osr")
    reference = osr.SpatialReference()
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    authority, _, code = text.partition(":")
    is_code = authority.isalnum() and code.replace("+", "").replace("_", "").isalnum()
    is_code = is_code or text.startswith("{")  # PROJJSON
    read = reference.ImportFromProj4 if text.startswith("+") else reference.ImportFromWkt
    with suppress(RuntimeError, TypeError):
        if (reference.SetFromUserInput if is_code else read)(text) == 0:
            return reference
    return None


def _forms_by_gdal(text: str) -> tuple[str, str, dict[str, Any]] | None:
    with quiet_gdal():
        reference, wkt = _reference(text), ""
        if reference is None:
            return None
        with suppress(RuntimeError):
            wkt = reference.ExportToWkt()
        with suppress(RuntimeError, ValueError, TypeError):
            wkt2 = reference.ExportToWkt(["FORMAT=WKT2_2019"])
            return wkt, wkt2, json.loads(reference.ExportToPROJJSON())
    return None


def _forms_by_pyproj(text: str) -> tuple[str, str, dict[str, Any]] | None:
    pyproj = need("pyproj")
    with suppress(pyproj.exceptions.CRSError, ValueError):
        crs, wkt = pyproj.CRS.from_user_input(text), ""
        with suppress(pyproj.exceptions.CRSError):
            wkt = crs.to_wkt("WKT1_GDAL")
        return wkt, crs.to_wkt(), crs.to_json_dict()
    return None


def to_lonlat(crs: Crs, xy: np.ndarray) -> np.ndarray | None:
    """WGS 84 longitudes and latitudes (n, 2); None if the points have none."""
    result = np.full(1, np.nan)
    with suppress(RuntimeError, TypeError):  # pyproj's errors are RuntimeErrors too
        if has_gdal():
            with quiet_gdal():
                ends = _reference(crs.wkt2), _reference("EPSG:4326")
                transform = need("osgeo.osr").CoordinateTransformation(*ends)
                result = np.array(transform.TransformPoints(xy.tolist()))[:, :2]
        else:
            transform = need("pyproj").Transformer.from_crs(crs.wkt2, 4326, always_xy=True)
            result = np.column_stack(transform.transform(*xy.T))
    return result if np.isfinite(result).all() else None


def epsg_code(part: dict[str, Any] | None) -> int | None:
    """The EPSG code of a part of a `Crs`, if it has one."""
    identifier = (part or {}).get("id", {})
    known = identifier.get("authority") == "EPSG" and isinstance(identifier.get("code"), int)
    return identifier["code"] if known else None
