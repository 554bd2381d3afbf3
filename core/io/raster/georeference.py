"""A cloud's coordinate system and units, in the forms that a GeoTIFF can hold."""

from __future__ import annotations

import json
from typing import Any

from ..crs.projection import FOOT, US_FOOT, parse_crs
from ..crs.spatial_reference import SpatialReference

UNIT_NAMES = {1.0: "metre", FOOT: "foot", US_FOOT: "US survey foot"}
UNIT_CODES = {1.0: 9001, FOOT: 9002, US_FOOT: 9003}
SPELLINGS = {
    1.0: ("m", "metre", "metres", "meter", "meters"),
    FOOT: ("ft", "foot", "feet", "international foot"),
    US_FOOT: ("ftus", "us-ft", "us survey foot", "us survey feet", "foot_us"),
}


def band_unit(srs: SpatialReference) -> str:
    """The unit of the heights, as GDAL spells it."""
    return UNIT_NAMES.get(srs.scale[2], f"{srs.scale[2]:g} m")


def metres_in(unit: str) -> float | None:
    """The length of a band's unit; None if it is not known."""
    return next((m for m, names in SPELLINGS.items() if unit.strip().lower() in names), None)


def geotiff_wkt(srs: SpatialReference) -> str | None:
    """The system, with a vertical part wherever the cloud says something about its heights.

    GeoTIFF cannot hold a projected system with a third axis, which GDAL would put into a sidecar
    file. Its ellipsoidal heights become a vertical system of their own.
    """
    crs, metres = srs.crs, srs.scale[2]
    if crs is None:
        return None
    horizontal, vertical = crs.horizontal, crs.vertical
    has_third_axis = len(horizontal["coordinate_system"]["axis"]) == 3
    if has_third_axis:
        horizontal = _flat(horizontal)
        vertical = _vertical("Ellipsoidal height", metres)
    elif vertical is None and metres == crs.height_unit:
        return crs.wkt
    elif vertical is None or metres != crs.height_unit:
        vertical = _vertical((vertical or {}).get("datum", {}).get("name", "unknown"), metres)
    elif "id" not in vertical:  # GDAL writes only a unit that has its code
        vertical = {**_vertical("unknown", metres), **_named(vertical)}
    else:
        return crs.wkt
    name = f"{horizontal.get('name', 'unnamed')} + {vertical['name']}"
    parts = {"type": "CompoundCRS", "name": name, "components": [horizontal, vertical]}
    return (parse_crs(json.dumps(parts)) or crs).wkt


def _named(vertical: dict[str, Any]) -> dict[str, Any]:
    return {key: vertical[key] for key in ("name", "datum") if key in vertical}


def _vertical(datum: str, metres: float) -> dict[str, Any]:
    name = UNIT_NAMES.get(metres, "unit")
    unit: dict[str, Any] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    if metres in UNIT_CODES:
        unit["id"] = {"authority": "EPSG", "code": UNIT_CODES[metres]}
    axis = {"name": "Gravity-related height", "abbreviation": "H", "direction": "up", "unit": unit}
    return {
        "type": "VerticalCRS",
        "name": f"{'height' if datum == 'unknown' else datum} ({name})",
        "datum": {"type": "VerticalReferenceFrame", "name": datum},
        "coordinate_system": {"subtype": "vertical", "axis": [axis]},
    }


def _flat(system: dict[str, Any]) -> dict[str, Any]:
    """PROJJSON without the third axis, and without the code of the system that has one."""
    flat = dict(system)
    if "coordinate_system" in flat:
        axes = flat["coordinate_system"]
        flat["coordinate_system"] = {**axes, "axis": axes["axis"][:2]}
    if "base_crs" in flat:
        flat["base_crs"] = _flat(flat["base_crs"])
    flat.pop("id", None)
    return flat
