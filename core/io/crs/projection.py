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

from ...errors import BareEarthError
from ..backend import has_gdal, need
from .wkt import FOOT, US_FOOT, split_heights

UNIT_NAMES = {1.0: "metre", FOOT: "foot", US_FOOT: "US survey foot"}
PLAIN_HEIGHT = "height"
UNKNOWN_DATUM = {"type": "VerticalReferenceFrame", "name": "unknown"}
# The datums whose heights EPSG has in several units, with the code for each.
HEIGHT_CODES = {
    "North American Vertical Datum 1988": {1.0: 5703, FOOT: 8228, US_FOOT: 6360},
    "National Geodetic Vertical Datum 1929": {1.0: 7968, US_FOOT: 5702},
    "Mean Sea Level": {1.0: 5714, FOOT: 8050, US_FOOT: 8052},
}

Part = dict[str, Any]  # PROJJSON of a horizontal or a vertical system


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
    def is_geocentric(self) -> bool:
        """Whether x, y and z are measured from the Earth's centre."""
        return _axes(self.horizontal)[0]["direction"].startswith("geocentric")

    @property
    def has_heights(self) -> bool:
        """Whether it says what z is: by a vertical part, or by a third axis."""
        return bool(self.vertical) or len(_axes(self.horizontal)) > 2

    @property
    def has_depths(self) -> bool:
        """Whether z grows downwards."""
        return _axes(self.vertical or self.horizontal)[-1]["direction"] == "down"

    @property
    def length_unit(self) -> float | None:
        """Metres in a unit of x and y; None if they are angles."""
        system = self.horizontal["coordinate_system"]
        return None if system.get("subtype") == "ellipsoidal" else _metres(system["axis"][0])

    @property
    def height_unit(self) -> float:
        """Metres in a unit of z. Heights that are not described follow the horizontal unit."""
        if self.has_heights:
            return unit_of(self.vertical or self.horizontal)
        return self.length_unit or 1.0


def _axes(part: Part) -> list[dict[str, Any]]:
    return part["coordinate_system"]["axis"]


def unit_of(vertical: Part) -> float:
    """Metres in a vertical system's unit."""
    return _metres(_axes(vertical)[-1])


def _metres(axis: dict[str, Any]) -> float:
    unit = axis.get("unit")
    factor = unit.get("conversion_factor", 1.0) if isinstance(unit, dict) else 1.0
    return exact_unit(factor)


def exact_unit(metres: float) -> float:
    """A unit's length as a file rounds it, made exact if it is a foot; 1 if it is absurd."""
    nearest = min((FOOT, US_FOOT), key=lambda foot: abs(metres - foot))
    if abs(metres - nearest) < 1e-7:
        return nearest
    return float(metres) if 1e-6 < metres < 1e6 else 1.0


def vertical_system(datum: Part | None, metres: float, name: str = PLAIN_HEIGHT) -> Part:
    """Heights over a datum in a unit: EPSG's own system where it has one."""
    datum = datum or UNKNOWN_DATUM
    code = HEIGHT_CODES.get(datum.get("name", ""), {}).get(metres)
    known = parse_vertical(f"EPSG:{code}") if code else None
    unit_name = UNIT_NAMES.get(metres, f"{metres:g} m")
    unit = {"type": "LinearUnit", "name": unit_name, "conversion_factor": metres}
    axis = {"name": "Gravity-related height", "abbreviation": "H", "direction": "up", "unit": unit}
    return known or {
        "type": "VerticalCRS",
        "name": f"{name} ({unit_name})",
        "datum": datum,
        "coordinate_system": {"subtype": "vertical", "axis": [axis]},
    }


def in_unit(vertical: Part, metres: float | None) -> Part:
    """The same heights in another unit."""
    if metres is None or metres == unit_of(vertical):
        return vertical
    name = vertical.get("name", PLAIN_HEIGHT).split(" (")[0]
    return vertical_system(vertical.get("datum"), metres, name)


def with_vertical(crs: Crs, vertical: Part | None) -> Crs:
    """The system with these heights, so that one WKT says all; as it is if it has its own."""
    if vertical is None or crs.has_heights:
        return crs
    name, datum = vertical.get("name", "").split(" (")[0], vertical.get("datum", {}).get("name")
    if (name, datum) == (PLAIN_HEIGHT, UNKNOWN_DATUM["name"]) and unit_of(
        vertical
    ) == crs.height_unit:
        return crs  # nothing new
    title = f"{crs.horizontal.get('name', 'unnamed')} + {vertical.get('name', 'height')}"
    whole = {"type": "CompoundCRS", "name": title, "components": [crs.horizontal, vertical]}
    return parse_crs(json.dumps(whole)) or crs


@lru_cache(maxsize=64)
def parse_crs(text: str) -> Crs | None:
    """The system given by WKT, a PROJ string or a code such as EPSG:2154; None if it is none."""
    horizontal, heights = split_heights(text.strip())
    whole, vertical = _parse_whole(text.strip()), parse_vertical(heights) if heights else None
    if vertical is None or (whole and whole.has_heights and whole.height_unit == unit_of(vertical)):
        return whole or (_parse_whole(horizontal) if heights else None)
    alone = _parse_whole(horizontal)  # PROJ has passed over the heights, or failed on them
    return with_vertical(alone, vertical) if alone else whole


@lru_cache(maxsize=64)
def parse_vertical(text: str) -> Part | None:
    """The vertical system that a code or a WKT gives, with no horizontal one."""
    forms = _forms(text)
    part = _unbound(forms[2]) if forms else {}
    return part if part.get("type") == "VerticalCRS" else None


def _parse_whole(text: str) -> Crs | None:
    forms = _forms(text)
    if forms is None:
        return None
    wkt, wkt2, whole = forms
    whole = _unbound(whole)
    parts = [_unbound(part) for part in whole.get("components", [whole])]
    if parts[0].get("type") == "VerticalCRS" or "coordinate_system" not in parts[0]:
        return None
    vertical = next((part for part in parts if part.get("type") == "VerticalCRS"), None)
    return Crs(whole.get("name", "unnamed"), wkt or wkt2, wkt2, parts[0], vertical)


def _forms(text: str) -> tuple[str, str, Part] | None:
    """WKT 1 (empty if it cannot say it), WKT 2 and PROJJSON."""
    return (_forms_by_gdal if has_gdal() else _forms_by_pyproj)(text) if text else None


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
    return _transform(crs.wkt2, "EPSG:4326", xy)


def transformed(xy: np.ndarray, source: str | None, target: Crs | None, what: str) -> np.ndarray:
    """Places (n, 2) in the system `target`; as they are if either system is not known."""
    if not source or target is None:
        return xy
    system = parse_crs(str(source))
    result = _transform(system.wkt2, target.wkt2, xy) if system else None
    if result is None:
        raise BareEarthError(
            f"The {what} cannot be transformed from '{str(source)[:80]}' to {target.name}. Check "
            "their CRS."
        )
    return result


def _transform(source: str, target: str, xy: np.ndarray) -> np.ndarray | None:
    result = np.full(1, np.nan)
    with suppress(RuntimeError, TypeError):  # pyproj's errors are RuntimeErrors too
        if has_gdal():
            with quiet_gdal():
                ends = _reference(source), _reference(target)
                transform = need("osgeo.osr").CoordinateTransformation(*ends)
                result = np.array(transform.TransformPoints(xy.tolist()))[:, :2]
        else:
            transform = need("pyproj").Transformer.from_crs(source, target, always_xy=True)
            result = np.column_stack(transform.transform(*xy.T.tolist()))
    return result if np.isfinite(result).all() else None


def epsg_code(part: dict[str, Any] | None) -> int | None:
    """The EPSG code of a part of a `Crs`, if it has one."""
    identifier = (part or {}).get("id", {})
    known = identifier.get("authority") == "EPSG" and isinstance(identifier.get("code"), int)
    return identifier["code"] if known else None
