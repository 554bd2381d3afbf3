"""The coordinate system and units of a cloud, and the way to metres."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from ..las.points import coordinates
from .geokeys import LINEAR_UNITS, VERTICAL_UNITS
from .projection import FOOT, US_FOOT, Crs, parse_crs, with_height_unit
from .records import geokeys_of, stated_crs, with_crs, wkt_texts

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
    """The cloud's frame, and the cloud with a header that states it.

    `crs` and `units` overrule the file; `fallback_crs` serves where the file has none.
    """
    if units is not None and units not in UNITS:
        raise BareEarthError(f"The units must be one of: {'; '.join(UNITS)}. '{units}' is not.")
    stated = None if crs else stated_crs(cloud.header)
    system = stated if stated and not stated.is_local else None
    given = crs or (None if system else fallback_crs)
    if given:
        given = f"EPSG:{given}" if str(given).isdigit() else str(given)  # pyproj's CRS, too
        system = parse_crs(given)
        if system is None:
            raise BareEarthError(f"'{given[:80]}' is not a known CRS. Give one like EPSG:25832.")
        overruled = stated_crs(cloud.header) if crs else None
        if not overruled:  # keys that give only units still hold
            system = with_height_unit(system, geokeys_of(cloud.header).unit(VERTICAL_UNITS))
        elif overruled.vertical and overruled.height_unit != system.height_unit and not units:
            monitor.warn(
                f"'{cloud.name}' states heights in {_unit_name(overruled.height_unit)}, but the "
                "CRS that you gave overrules that. If they are, set UNITS too."
            )
        cloud = replace(cloud, header=with_crs(cloud.header, system))
    horizontal, vertical = UNITS[units] if units else _stated_units(cloud, system or stated)
    srs = SpatialReference(system, (1.0, 1.0, 1.0), _unit_name(horizontal), _unit_name(vertical))
    sample = next(
        (coordinates(points, cloud.header) for points in cloud.read() if len(points)), None
    )
    if sample is not None:
        srs = replace(srs, scale=(*_ground_scale(cloud, system, horizontal, sample), vertical))
        check_extent(cloud.name, srs.to_metres(sample))
        if horizontal != DEGREE and not units:
            _check_not_degrees(cloud.name, sample)
    if system is None:
        unread = "a CRS that cannot be read" if wkt_texts(cloud.header) else "no CRS"
        monitor.warn(
            f"'{cloud.name}' states {unread}, so the results have none, and its coordinates are "
            f"taken as {srs.horizontal}. Set the advanced parameter CRS to place it on the map."
        )
    monitor.info(srs.describe())
    return cloud, srs


def check_extent(name: str, metres: np.ndarray) -> None:
    if len(metres) and max(metres.max(), -metres.min()) > limits.EXTENT:
        raise BareEarthError(
            f"'{name}' has coordinates more than {limits.EXTENT / 1000:,.0f} km from the origin. "
            "Its scale, its offset or its CRS is wrong."
        )


def _stated_units(cloud: Cloud, system: Crs | None) -> tuple[float, float]:
    """Metres in the horizontal and the vertical unit. Unstated heights follow the other unit."""
    keys = geokeys_of(cloud.header)
    horizontal, vertical = keys.unit(LINEAR_UNITS) or 1.0, keys.unit(VERTICAL_UNITS)
    vertical = None if system and system.vertical else vertical
    if system:
        if system.horizontal["coordinate_system"]["axis"][0]["direction"].startswith("geocentric"):
            raise BareEarthError(
                f"'{cloud.name}' is in Earth-centred coordinates, where z is not up. Reproject it "
                "to a map projection first."
            )
        horizontal, vertical = system.length_unit or DEGREE, vertical or system.height_unit
    return horizontal, vertical or horizontal or 1.0


def _unit_name(metres: float) -> str:
    return UNIT_NAMES.get(metres, f"units of {metres:g} m")


def _ground_scale(
    cloud: Cloud, system: Crs | None, unit: float, sample: np.ndarray
) -> tuple[float, float]:
    """Metres on the ground in a unit of x and of y."""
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
