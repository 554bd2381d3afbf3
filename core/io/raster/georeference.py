"""A cloud's coordinate system and units, in the forms that a GeoTIFF can hold."""

from __future__ import annotations

import json
from typing import Any

from ..crs.projection import UNIT_NAMES, epsg_code, parse_crs, unit_of, vertical_system
from ..crs.spatial_reference import SpatialReference
from ..crs.wkt import FOOT, US_FOOT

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
    if not crs.has_heights and metres == crs.height_unit:
        return crs.wkt
    if vertical is None and crs.has_heights:
        horizontal, vertical = (
            _flat(horizontal),
            vertical_system(None, metres, "ellipsoidal height"),
        )
    elif vertical is None or metres != unit_of(vertical) or not epsg_code(vertical):
        name = (vertical or {}).get("name", "height").split(" (")[0]
        vertical = vertical_system((vertical or {}).get("datum"), metres, name)
    else:
        return crs.wkt
    flat = parse_crs(json.dumps(horizontal))
    if flat is None or not flat.wkt.startswith(("PROJCS", "GEOGCS")):  # WKT 1 cannot express it
        return crs.wkt
    name = _quoted(f"{flat.name} + {vertical['name']}")
    return f"COMPD_CS[{name},{flat.wkt},{_vertical_wkt(vertical, metres)}]"


def _vertical_wkt(vertical: dict[str, Any], metres: float) -> str:
    """By hand: GDAL stores only the parts that have a code, and PROJ leaves the unit's out."""
    datum = vertical.get("datum", {})
    datum_wkt = f"{_quoted(datum.get('name', 'unknown'))},2005{_authority(epsg_code(datum))}"
    unit_wkt = (
        f"{_quoted(UNIT_NAMES.get(metres, 'unit'))},{metres!r}{_authority(UNIT_CODES.get(metres))}"
    )
    return (
        f"VERT_CS[{_quoted(vertical['name'])},VERT_DATUM[{datum_wkt}],UNIT[{unit_wkt}],"
        f'AXIS["Up",UP]{_authority(epsg_code(vertical))}]'
    )


def _authority(code: int | None) -> str:
    return f',AUTHORITY["EPSG","{code}"]' if code else ""


def _quoted(name: str) -> str:
    return '"' + name.replace('"', "'") + '"'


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
