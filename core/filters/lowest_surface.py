"""The lowest surface of a place that the user knows to be bare ground, whatever its shape.

It has no idea of a building: a roof is a lowest surface too. So it is no filter of the toolbox.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..geometry.grid import thin_lowest
from ..monitor import Monitor
from . import auto
from .auto.model import GENERAL, shipped_model
from .base import Filter, FilterResult, FilterSettings, Points

SMALLEST_CELL, SPACINGS_IN_CELL = 0.5, 1.2  # m, and point spacings
AROUND, IN_FIT = 48, 14  # neighbours
FROM_ABOVE, IN_SPACE, BY_LEVEL = 0.0, 1.0, 4.0  # how much z counts in finding them
IN_SIGHT = 0.6  # share of the cells around whose lowest point is on the surface
STEEPEST, FEWEST_SOLID = 1.5, 5  # gradient within a patch; its solid cells, if it stands alone
ROUNDS = 8  # of taking out plants; the seeds that are left see farther each time
# The points of a solid surface scatter about it by less than this share of their spacing,
# within these limits (m). Those of a plant fill a volume.
SOLID, SOLID_LIMITS = 0.3, (0.04, 0.2)
# A seed stands over another that is lower by this height (m) plus this share of their distance.
STEP, STEEP = 0.25, 0.15
OPEN_SIDE = np.radians(160)  # a rim has so wide a side without lower seeds; a plant has none
TOLERANCE, ROUGHEST = 0.12, 0.25  # m from the surface, on smooth and on rough ground


@dataclass(frozen=True)
class LowestSurfaceSettings(FilterSettings):
    def buffer_width(self) -> float:
        return 30.0


def find_ground(points: Points, settings: FilterSettings, monitor: Monitor) -> FilterResult:
    """The surface that is in plain sight, and what the automatic filter finds under thickets."""
    model = shipped_model(GENERAL)  # the other two are quicker to take a heap for a house
    ground = auto.find_ground(points, auto.AutoSettings(), monitor.part(0, 0.4), model).ground
    last = points.last
    ground[last] |= _in_sight(points.xyz[last], ground[last], points.spacing, monitor.part(0.4, 1))
    return FilterResult(ground)


def _in_sight(
    xyz: np.ndarray, is_ground: np.ndarray, spacing: float, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of the last returns on the lowest surface, where many pulses reach that."""
    cell = max(SMALLEST_CELL, SPACINGS_IN_CELL * spacing)
    lowest = thin_lowest(xyz, cell)
    lows = xyz[lowest]
    if len(lows) <= AROUND:
        return xyz[:, 2] - lows[:, 2].min() <= ROUGHEST
    near = cKDTree(lows[:, :2]).query(lows[:, :2], AROUND // 2)[1]
    is_solid = _fit(lows, lows, FROM_ABOVE, monitor)[1] < SOLID_LIMITS[1] / 2
    scatter = _fit(lows[is_solid], xyz, IN_SPACE, monitor)[1]
    is_solid[is_solid] = scatter < np.clip(SOLID * spacing, *SOLID_LIMITS)
    is_solid &= is_solid[near[:, :5]].sum(axis=1) >= 3
    kept = _without_plants(lows, is_solid, monitor)
    kept &= is_solid | (kept[near].mean(axis=1) >= IN_SIGHT)
    kept &= _on_sound_patch(lows, near[:, 1:7], kept, is_solid, is_ground[lowest])
    if kept.sum() < IN_FIT:
        return np.zeros(len(xyz), dtype=bool)
    monitor.progress(0.6)
    # Peaks and rims stand out as plants do, but they carry on the surface beside them.
    for _ in range(3):
        kept[~kept] = _on_surface(lows[~kept], lows[kept], cell, monitor)
    return _on_surface(xyz, lows[kept], cell, monitor)


def _without_plants(lows: np.ndarray, is_solid: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Mask of the cells' lowest points that are solid, or stand out from no others."""
    kept = np.ones(len(lows), dtype=bool)
    for _ in range(ROUNDS):
        doubtful = np.flatnonzero(kept & ~is_solid)
        some, seeds = lows[doubtful], lows[kept]
        height = _fit(some, seeds, FROM_ABOVE, monitor, skip=1)[0]
        failed = doubtful[(height > ROUGHEST) | _stand_out(some, seeds, monitor)]
        if not len(failed) or len(seeds) - len(failed) <= AROUND:
            break
        kept[failed] = False
    return kept


def _on_sound_patch(
    lows: np.ndarray,
    near: np.ndarray,
    kept: np.ndarray,
    is_solid: np.ndarray,
    is_ground: np.ndarray,
) -> np.ndarray:
    """Mask of the patches that join known ground or are largely solid, as no dense crown is."""
    one, other = np.repeat(np.arange(len(lows)), near.shape[1]), near.ravel()
    east, north, up = (lows[other] - lows[one]).T
    joined = kept[one] & kept[other] & (np.abs(up) < STEP + STEEPEST * np.hypot(east, north))
    links = coo_matrix((np.ones(joined.sum()), (one[joined], other[joined])), (len(lows),) * 2)
    patch = connected_components(links, directed=False)[1]
    solid, known = (np.bincount(patch, mask) for mask in (is_solid, is_ground))
    return ((known > 0) | (solid >= np.maximum(FEWEST_SOLID, np.bincount(patch) / 3)))[patch]


def _stand_out(some: np.ndarray, seeds: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Mask of `some` of the seeds: whether they have much lower ones on all sides."""
    tree = cKDTree(seeds[:, :2], balanced_tree=False)

    def test(part: slice) -> np.ndarray:
        distance, near = tree.query(some[part, :2], AROUND + 1)
        east, north, up = np.moveaxis(seeds[near] - some[part, None], 2, 0)
        is_lower = -up > STEP + STEEP * distance
        bearings = np.sort(np.where(is_lower, np.arctan2(north, east), np.inf), axis=1)
        first = np.where(is_lower.any(axis=1), bearings[:, 0], 0)[:, None]
        round_trip = np.minimum(np.hstack([first, bearings]), first + 2 * np.pi)
        return np.diff(round_trip, axis=1).max(axis=1) < OPEN_SIDE

    return np.concatenate(monitor.blocks(test, len(some), 8192))


def _on_surface(xyz: np.ndarray, seeds: np.ndarray, cell: float, monitor: Monitor) -> np.ndarray:
    """Mask of the points on the surface through the seeds, whether that is steep or stepped."""
    found = np.zeros(len(xyz), dtype=bool)
    for weight in (IN_SPACE, BY_LEVEL):
        height, roughness, distance = _fit(xyz[~found], seeds, weight, monitor)
        is_close = np.abs(height) <= np.minimum(TOLERANCE + roughness, ROUGHEST)
        found[~found] = (distance == 0) | (
            is_close & (roughness < ROUGHEST) & (distance < 4 * cell)
        )
    return found


def _fit(
    xyz: np.ndarray, seeds: np.ndarray, weight: float, monitor: Monitor, skip: int = 0
) -> np.ndarray:
    """For each point (3, n): its height, the fit's RMS residual, and the nearest seed's distance.

    A curved surface is fitted to the nearest seeds but the first `skip`; `weight` is that of z in
    their distance. Heights and residuals are measured square to the surface, in metres.
    """
    scale = np.array([1, 1, weight])
    tree = cKDTree(seeds * scale, balanced_tree=False)
    ridge = np.diag([0, 1e-4, 1e-4, 0.02, 0.02, 0.02])  # seeds may lie in a row

    def fit(part: slice) -> np.ndarray:
        distance, near = tree.query(xyz[part] * scale, list(range(1 + skip, IN_FIT + 1 + skip)))
        x, y, z = np.moveaxis(seeds[near] - xyz[part, None], 2, 0)
        radius = np.maximum(np.hypot(x, y).max(axis=1, keepdims=True), 1e-3)
        x, y = x / radius, y / radius
        terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
        surface = np.linalg.solve(terms @ terms.swapaxes(1, 2) + ridge, terms @ z[:, :, None])
        residuals = z - (terms * surface).sum(axis=1)
        stretch = np.sqrt(1 + ((surface[:, 1:3, 0] / radius) ** 2).sum(axis=1)).clip(max=3)
        height, roughness = -surface[:, 0, 0], np.sqrt((residuals**2).mean(axis=1))
        return np.stack([height / stretch, roughness / stretch, distance[:, 0]])

    return np.hstack(monitor.blocks(fit, len(xyz), 16_384))


LOWEST_SURFACE = Filter(
    id="lowest",
    name="Lowest surface",
    summary="The lowest surface is ground, and the plants on it are not.",
    citation="",
    settings=LowestSurfaceSettings,
    find_ground=find_ground,
    all_returns=True,
    bytes_per_point=300,
    bytes_per_square_metre=auto.FILTER.bytes_per_square_metre,
)
