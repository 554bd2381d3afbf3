"""The coordinate system and units of a cloud, and the way to metres."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from ..las.points import coordinates
from .projection import Crs, parse_crs, to_lonlat, unit_of, with_vertical
from .records import stated_crs, stated_units, stated_vertical, with_crs, with_units_only, wkt_texts
from .wkt import FOOT, US_FOOT

DEGREE = 0.0  # stands for a horizontal unit that is an angle
UNIT_NAMES = {1.0: "metres", FOOT: "feet", US_FOOT: "US survey feet", DEGREE: "degrees"}
# Horizontal and vertical. This order is public: it is the order of the choices in QGIS.
UNITS = {
    "metres": (1.0, 1.0),
    "feet": (FOOT, FOOT),
    "US survey feet": (US_FOOT, US_FOOT),
    "metres, heights in feet": (1.0, FOOT),
    "metres, heights in US survey feet": (1.0, US_FOOT),
    "feet, heights in metres": (FOOT, 1.0),
    "US survey feet, heights in metres": (US_FOOT, 1.0),
    "degrees, heights in metres": (DEGREE, 1.0),
    "degrees, heights in feet": (DEGREE, FOOT),
}
EQUATOR_RADIUS, ECCENTRICITY_SQUARED = 6378137.0, 0.00669438  # WGS 84
NEAR_SURFACE = 30_000  # m above or below the ellipsoid
MOST_PER_SQUARE_METRE = 20_000  # far above any airborne survey


@dataclass(frozen=True)
class SpatialReference:
    """Where a cloud is, and what its numbers measure.

    Attributes
    ----------
    scale
        Metres in a unit of x, y and z, at the cloud's latitude where that matters.
    horizontal, vertical
        Names of the units.
    """

    crs: Crs | None = None
    scale: tuple[float, float, float] = (1.0, 1.0, 1.0)
    horizontal: str = "metres"
    vertical: str = "metres"

    @property
    def wkt(self) -> str | None:
        return self.crs.wkt if self.crs else None

    def to_metres(self, xyz: np.ndarray) -> np.ndarray:
        return xyz if self.scale == (1.0, 1.0, 1.0) else xyz * self.scale

    def describe(self) -> str:
        system = self.crs.name if self.crs else "none"
        return f"CRS: {system}. Coordinates are in {self.horizontal}, heights in {self.vertical}."


def locate(
    cloud: Cloud, crs: str | None, fallback_crs: str | None, units: str | None, monitor: Monitor
) -> tuple[Cloud, SpatialReference]:
    """The cloud's spatial reference, and the cloud with a header that states it.

    `crs` and `units` overrule the file; `fallback_crs` serves where the file has none.
    """
    _check_units(units)
    chunks = (coordinates(points, cloud.header) for points in cloud.read() if len(points))
    sample = next(chunks, np.empty((0, 3)))
    system = stated_crs(cloud.header)
    system = None if system and system.is_local else system
    lack = "a CRS that cannot be read" if wkt_texts(cloud.header) else "no CRS"
    if system and system.is_geocentric and not _is_on_the_earth(sample):
        header = with_units_only(cloud.header, *stated_units(cloud.header))
        cloud, system = replace(cloud, header=header), None
        lack = (
            "an Earth-centred CRS, which is wrong, as its points are far from the Earth's surface"
        )
    given = _given_crs(crs or (None if system else fallback_crs))
    if given and not crs and given.is_geocentric and not _is_on_the_earth(sample):
        given = None  # a layer has it from the file
    if given:
        system = _overruled(cloud, system, given, monitor.quiet() if units else monitor)
        cloud = replace(cloud, header=with_crs(cloud.header, system))
    if system and system.is_geocentric:
        raise BareEarthError(
            f"'{cloud.name}' is said to be in Earth-centred coordinates, where z is not up. If it "
            "is, reproject it to a map projection first. If not, give its true system in the "
            "advanced parameter CRS."
        )

    horizontal, vertical = UNITS[units] if units else _units_of(cloud, system)
    scale = (*_ground_scale(cloud, system, horizontal, sample), vertical)
    srs = SpatialReference(system, scale, _unit_name(horizontal), _unit_name(vertical))
    check_extent(cloud.name, srs.to_metres(sample))
    if horizontal != DEGREE and not units and len(sample):
        _check_not_degrees(cloud.name, sample)
    if system is None:
        monitor.warn(
            f"'{cloud.name}' states {lack}, so the results have none, and its coordinates are "
            f"taken as {srs.horizontal}. Set the advanced parameter CRS to place it on the map."
        )
    else:
        _warn_of_doubts(cloud, system, sample, monitor)
    monitor.info(srs.describe())
    return cloud, srs


def raster_reference(
    crs: str | None, height_unit: float | None, units: str | None, y: float
) -> SpatialReference:
    """Of a raster in `crs` near the northing or latitude `y`, with its band's unit in metres."""
    _check_units(units)
    system = _given_crs(crs)
    horizontal, vertical = (system.length_unit or DEGREE, system.height_unit) if system else (1, 1)
    horizontal, vertical = UNITS[units] if units else (horizontal, height_unit or vertical)
    degree = float(np.radians(EQUATOR_RADIUS))
    across = (horizontal,) * 2 if horizontal else (degree * float(np.cos(np.radians(y))), degree)
    system = None if system and system.is_local else system
    scale = across[0], across[1], vertical
    return SpatialReference(system, scale, _unit_name(horizontal), _unit_name(vertical))


def _check_units(units: str | None) -> None:
    if units is not None and units not in UNITS:
        raise BareEarthError(f"The units must be one of: {'; '.join(UNITS)}. '{units}' is not.")


def _given_crs(given: str | None) -> Crs | None:
    if not given:
        return None
    text = f"EPSG:{given}" if str(given).isdigit() else str(given)  # pyproj's CRS, too
    system = parse_crs(text)
    if system is None:
        raise BareEarthError(f"'{text[:80]}' is not a known CRS. Give one like EPSG:25832.")
    return system


def _overruled(cloud: Cloud, stated: Crs | None, given: Crs, monitor: Monitor) -> Crs:
    """The given system. If the file has none, what it says about its heights still holds."""
    if stated:
        lengths, heights = None, stated.height_unit if stated.has_heights else None
    else:
        lengths, vertical = (
            stated_units(cloud.header)[0],
            stated_vertical(cloud.header, given.height_unit),
        )
        given, heights = with_vertical(given, vertical), unit_of(vertical) if vertical else None
    for what, own, used in (
        ("x and y", lengths, given.length_unit),
        ("heights", heights, given.height_unit),
    ):
        if own and used and abs(own / used - 1) > 1e-4:
            monitor.warn(
                f"'{cloud.name}' states {what} in {_unit_name(own)}, but the CRS that you gave "
                "overrules that. If they are, set UNITS too."
            )
    return given


def _is_on_the_earth(sample: np.ndarray) -> bool:
    """Whether points (n, 3) in metres from the Earth's centre would lie near its surface."""
    if not len(sample):
        return False
    x, y, z = np.median(sample, axis=0)
    radius = np.hypot(np.hypot(x, y), z / np.sqrt(1 - ECCENTRICITY_SQUARED))
    return abs(radius - EQUATOR_RADIUS) < NEAR_SURFACE


def _warn_of_doubts(cloud: Cloud, system: Crs, sample: np.ndarray, monitor: Monitor) -> None:
    if system.has_depths:
        monitor.warn(
            f"The CRS of '{cloud.name}' has depths, which grow downwards, but z is taken to grow "
            "upwards. If z does hold depths, negate it first."
        )
    if cloud.is_table and len(sample):
        x, y = np.median(sample[:, :2], axis=0)
        if not _is_in_area(system, x, y) and _is_in_area(system, y, x):
            monitor.warn(
                f"The points of '{cloud.name}' lie outside the area of {system.name}, but inside "
                "it with x and y swapped. If they are, name the columns in COLUMNS, such as y,x,z."
            )


def _is_in_area(system: Crs, x: float, y: float, margin: float = 3.0) -> bool:
    """Whether a point is within `margin` degrees of an area for which EPSG made the system."""
    lonlat = to_lonlat(system, np.array([[x, y]]))
    if lonlat is None:
        return False
    longitude, latitude = lonlat[0]
    usages = system.horizontal.get("usages", [system.horizontal])
    for box in (usage["bbox"] for usage in usages if "bbox" in usage):
        west = box["west_longitude"] - margin
        width = ((box["east_longitude"] - box["west_longitude"]) % 360 or 360) + 2 * margin
        in_latitude = box["south_latitude"] - margin <= latitude <= box["north_latitude"] + margin
        if in_latitude and (longitude - west) % 360 <= width:
            return True
    return False


def check_extent(name: str, metres: np.ndarray) -> None:
    if len(metres) and max(metres.max(), -metres.min()) > limits.EXTENT:
        raise BareEarthError(
            f"'{name}' has coordinates more than {limits.EXTENT / 1000:,.0f} km from the origin. "
            "Its scale, its offset or its CRS is wrong."
        )


def _units_of(cloud: Cloud, system: Crs | None) -> tuple[float, float]:
    """Metres in the horizontal and the vertical unit. Unstated heights follow the other unit."""
    if system:
        return system.length_unit or DEGREE, system.height_unit
    horizontal, vertical = stated_units(cloud.header)
    return horizontal or 1.0, vertical or horizontal or 1.0


def _unit_name(metres: float) -> str:
    return UNIT_NAMES.get(metres, f"units of {metres:g} m")


def _ground_scale(
    cloud: Cloud, system: Crs | None, unit: float, sample: np.ndarray
) -> tuple[float, float]:
    """Metres on the ground in a unit of x and of y."""
    if not len(sample):
        return 1.0, 1.0
    method = system.horizontal.get("conversion", {}).get("method", {}) if system else {}
    is_web_mercator = "Pseudo Mercator" in method.get("name", "")
    if unit != DEGREE and not is_web_mercator:
        return unit, unit
    x, y = np.median(sample[:, :2], axis=0)
    if unit != DEGREE:
        latitude = np.degrees(np.arctan(np.sinh(np.clip(y * unit / EQUATOR_RADIUS, -3, 3))))
        return (unit * float(np.cos(np.radians(round(latitude, 2)))),) * 2
    if abs(x) > 360 or abs(y) > 89.9:
        raise BareEarthError(
            f"'{cloud.name}' is said to be in degrees, but has points at ({x:.0f}, {y:.0f}). Give "
            "its true system in the advanced parameter CRS. For text that has latitude first, set "
            "COLUMNS to y,x,z."
        )
    # Rounded, so that the order of the points does not change the scale.
    latitude = np.radians(round(y, 2))
    bulge = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east = EQUATOR_RADIUS * np.cos(latitude) / bulge**0.5
    north = EQUATOR_RADIUS * (1 - ECCENTRICITY_SQUARED) / bulge**1.5
    return float(np.radians(east)), float(np.radians(north))


def _check_not_degrees(name: str, sample: np.ndarray) -> None:
    low, high = np.percentile(sample[:, :2], [1, 99], axis=0)
    width = float((high - low).max())
    in_range = np.abs([low, high]).max(axis=0) <= [360, 90]
    too_dense = len(sample) > max(MOST_PER_SQUARE_METRE * width**2, 50)
    if in_range.all() and 0 < width < 1 and too_dense:
        raise BareEarthError(
            f"'{name}' has {len(sample):,} points within {width:.2g} units, so its coordinates "
            "look like longitude and latitude, not lengths. Give its system (EPSG:4326, say) "
            "in the advanced parameter CRS, or set UNITS."
        )
