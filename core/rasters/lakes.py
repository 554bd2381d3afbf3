"""Water that the user has drawn as polygons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..cloud.store import Box, PointBatch
from ..geometry.polygons import Polygon
from ..geometry.tin import Tin
from ..monitor import Monitor
from .points import SAMPLE_CELL, PointSource, Role, cell_samples
from .water import SHORE_PERCENTILE

SHORE_WIDTH = 30.0  # m from the outline in which its shore is looked for
FAR_OFF = 10.0  # m between a polygon's Z and its shore, past which one of them is wrong


@dataclass(frozen=True)
class Lake:
    """A polygon in metres. Without a `level`, the water follows the heights of its corners."""

    polygon: Polygon
    level: float | None

    def levels(self, xy: np.ndarray, monitor: Monitor) -> np.ndarray | float:
        """The water's height at places (n, 2) in the polygon."""
        if self.level is not None:
            return self.level
        corners = np.unique(np.vstack(self.polygon.rings), axis=0)
        origin = np.append(corners[0, :2], 0)
        tin, places = Tin(corners - origin), xy - origin[:2]
        heights = corners[tin.tree.query(places)[1], 2]
        triangles = tin.locate(places, monitor)
        inside = triangles[:, 0] >= 0
        heights[inside] = tin.interpolate(places[inside], triangles[inside])
        return heights


def level_lakes(polygons: Iterable[Polygon], samples: PointSource, monitor: Monitor) -> list[Lake]:
    """The polygons (in metres) that meet the cloud, each at its own Z or else at its shore."""
    given = list(polygons)
    near = [polygon for polygon in given if Box(*polygon.bounds).meets(samples.bounds)]
    if given and not near:
        monitor.warn("None of the water polygons meets the cloud. Check their CRS.")
    lakes, far_off, unknown = [], 0, 0
    for polygon in near:
        monitor.check()
        measured, z = _measured_level(polygon, samples), np.vstack(polygon.rings)[:, 2:]
        is_far = z.size > 0 and measured is not None and abs(np.median(z) - measured) > FAR_OFF
        if z.size and not (is_far and not z.any()):  # a layer with Z has zeros where none was set
            lakes.append(Lake(polygon, float(z[0, 0]) if np.ptp(z) == 0 else None))
            far_off += is_far
        elif measured is not None:
            lakes.append(Lake(polygon, measured))
        else:
            unknown += 1
    if far_off:
        monitor.warn(
            f"The Z of {far_off} water polygons is more than {FAR_OFF:g} m from their shore. It "
            "is used all the same: check its unit and its vertical datum."
        )
    if unknown:
        monitor.warn(f"{unknown} water polygons have neither Z nor a shore, and are left out.")
    return lakes


def _measured_level(polygon: Polygon, samples: PointSource) -> float | None:
    """The median of the water points inside; without any, the low part of the shore."""
    outline = polygon.outline_points(SAMPLE_CELL)[:, :2]
    tree, parts = cKDTree(outline), []
    for piece in samples.pieces(Box(*polygon.bounds).grown(SHORE_WIDTH)):
        water = piece.select(piece.tag == Role.WATER)
        ground = piece.select(piece.tag == Role.GROUND)
        distance = tree.query(ground.xyz[:, :2], distance_upper_bound=SHORE_WIDTH)[0]
        parts += [water.select(polygon.contains(water.xyz)), ground.select(np.isfinite(distance))]
    found = PointBatch.join(parts)
    if not len(found.xyz):
        return None
    found = cell_samples(found)
    if (found.tag == Role.WATER).any():
        return float(np.median(found.xyz[found.tag == Role.WATER, 2]))
    distance, nearest = cKDTree(found.xyz[:, :2]).query(outline, distance_upper_bound=SHORE_WIDTH)
    shore = found.xyz[np.unique(nearest[np.isfinite(distance)]), 2]
    return float(np.percentile(shore, SHORE_PERCENTILE))
