"""A terrain's vertical errors at surveyed check points, in the ASPRS standards' terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..io.crs.spatial_reference import SpatialReference
from ..io.crs.wkt import FOOT

FEWEST_POINTS = 30  # by the ASPRS Positional Accuracy Standards, Edition 2
USED, OUTSIDE, INCOMPLETE = "used", "outside the data", "no position or height"
NO_COVER = "(not given)"
SMALLEST_OFFSET = 0.15  # m; a smaller one is within the usual bias of a survey, or of grass
FAR_FROM_GROUND = 5.0  # m


@dataclass(frozen=True)
class CheckedPoint:
    """A check point. Lengths are NaN where they are not known.

    Attributes
    ----------
    x, y, z, terrain
        Its place and height, and the terrain's height there, in the terrain's CRS and units.
    error, ground_distance
        In metres: the terrain minus the point, and how far off the nearest ground point is.
    status
        `USED`, or why it does not count.
    """

    name: str
    x: float
    y: float
    z: float
    terrain: float
    error: float
    ground_distance: float
    cover: str
    status: str

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        def known(value: float) -> float | None:
            return round(value, 4) if np.isfinite(value) else None

        place = {"type": "Point", "coordinates": [self.x, self.y]}
        properties = {
            "name": self.name,
            "error_m": known(self.error),
            "point_z": known(self.z),
            "terrain_z": known(self.terrain),
            "ground_m": known(self.ground_distance),
            "cover": self.cover,
            "status": self.status,
        }
        geometry = place if np.isfinite(self.x + self.y) else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}


@dataclass(frozen=True)
class ErrorStatistics:
    """Of errors in metres, each the terrain minus a point. NaN where there are too few.

    Attributes
    ----------
    standard_deviation
        Of the sample, so over `count` - 1.
    percentile_95
        Of the absolute errors, interpolated between ranks.
    """

    count: int
    mean_error: float
    median_error: float
    standard_deviation: float
    rmse: float
    percentile_95: float
    min_error: float
    max_error: float


@dataclass(frozen=True)
class VerticalAccuracy(ErrorStatistics):
    """The statistics of all check points that lie on the terrain.

    Attributes
    ----------
    by_cover
        The same for each land cover, if the points have one.
    points, outside
        Every point in the order given, and those that do not count.
    warnings
        What the user should know before quoting a figure.
    """

    by_cover: dict[str, ErrorStatistics]
    points: list[CheckedPoint]
    outside: list[CheckedPoint]
    frame: SpatialReference
    warnings: list[str] = field(default_factory=list)
    report: Path | None = None
    residuals: Path | None = None


def statistics_of(errors: Sequence[float]) -> ErrorStatistics:
    """For at least one error.

    >>> found = statistics_of([-0.1, 0.1, 0.3])
    >>> round(found.mean_error, 6), round(found.standard_deviation, 6)
    (0.1, 0.2)
    """
    values = np.array(errors)
    return ErrorStatistics(
        count=len(values),
        mean_error=float(values.mean()),
        median_error=float(np.median(values)),
        standard_deviation=float(values.std(ddof=1)) if len(values) > 1 else np.nan,
        rmse=float(np.sqrt(np.mean(values**2))),
        percentile_95=float(np.percentile(np.abs(values), 95)),
        min_error=float(values.min()),
        max_error=float(values.max()),
    )


def assess(points: list[CheckedPoint], srs: SpatialReference) -> VerticalAccuracy:
    """For points of which at least one is `USED`."""
    used = [point for point in points if point.status == USED]
    outside = [point for point in points if point.status != USED]
    covers = sorted({point.cover for point in used} - {""})
    by_cover = {c: statistics_of([p.error for p in used if p.cover == c]) for c in covers}
    far = [point for point in used if point.ground_distance > FAR_FROM_GROUND]
    warnings = [
        f"Not counted ({status}): {names_of([p for p in outside if p.status == status])}."
        for status in sorted({point.status for point in outside})
    ]
    if far:
        warnings.append(
            f"Counted, but more than {FAR_FROM_GROUND:g} m from any ground point: {names_of(far)}."
        )
    if warning := _count_warning(len(used), by_cover):
        warnings.append(warning)
    if warning := _offset_warning(used, srs):
        warnings.append(warning)
    overall = vars(statistics_of([point.error for point in used]))
    return VerticalAccuracy(
        **overall, by_cover=by_cover, points=points, outside=outside, frame=srs, warnings=warnings
    )


def names_of(points: Sequence[CheckedPoint], most: int = 20) -> str:
    more = f" and {len(points) - most:,} more" if len(points) > most else ""
    return ", ".join(point.name for point in points[:most]) + more


def _count_warning(count: int, by_cover: dict[str, ErrorStatistics]) -> str | None:
    rule = f"The ASPRS standards ask for at least {FEWEST_POINTS}"
    if count < FEWEST_POINTS:
        return f"Only {count} check points count. {rule}, so these figures are uncertain."
    if any(each.count < FEWEST_POINTS for each in by_cover.values()):
        return (
            f"Some land covers have few points. {rule} on open ground, and as many in vegetation."
        )
    return None


def _offset_warning(used: list[CheckedPoint], srs: SpatialReference) -> str | None:
    errors = np.array([point.error for point in used])
    offset = float(np.median(errors))
    scatter = 1.4826 * float(np.median(np.abs(errors - offset)))
    if abs(offset) < SMALLEST_OFFSET:
        return None
    terrain, z = np.array([(point.terrain, point.z) for point in used]).T * srs.scale[2]
    for factor, unit in ((FOOT, "feet"), (1 / FOOT, "metres")):
        if np.median(np.abs(terrain - factor * z)) < min(abs(offset) / 10, 1.0):
            return (
                f"The heights differ by the factor between feet and metres: the check points seem "
                f"to be in {unit}, and the terrain not. Set the unit of their heights (Z_UNIT), or "
                "the terrain's (UNITS)."
            )
    if abs(offset) < 2.5 * scatter:
        return None
    return (
        f"The terrain lies a steady {abs(offset):.2f} m {'above' if offset > 0 else 'below'} the "
        "check points. That looks like another vertical datum (ellipsoid and geoid), another unit, "
        "or a wrong antenna height. It has not been taken out of the figures."
    )
