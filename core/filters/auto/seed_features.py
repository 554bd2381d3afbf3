"""The features of every seed that need no earlier label."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.morphology import dilate, window_sum
from ...monitor import Monitor
from ..base import Points
from .cell_planes import CellPlanes
from .features import Features, prefixed, squash, squashed, taken
from .links import HIGH_WALL, KERB, LEDGE, WALL, link_cells
from .openings import over_edge_openings, over_filled_openings, over_openings, relief_features
from .planes import fit_tangents, fit_trends
from .rays import Rays
from .seeds import Seeds
from .segments import CellSegments
from .threads import in_blocks
from .walls import Walls

VOID_RADIUS = 6  # cells; a place with no seed this near is open water, or outside the survey
STEPS = {"kerb": KERB, "ledge": LEDGE, "wall": HIGH_WALL}


@dataclass(frozen=True)
class SeedFeatures:
    """The seeds' features, and what later steps use again; `void` is a mask of the cells (flat)."""

    features: Features
    planes: CellPlanes
    segments: dict[str, CellSegments]
    void: np.ndarray


def seed_features(points: Points, seeds: Seeds, monitor: Monitor) -> SeedFeatures:
    void = _void(seeds)
    over, over_edge, over_filled, owner, of_cells = monitor.together(
        lambda: over_openings(seeds, seeds.z, _radii(seeds, 1, 2, 4, 7, 12, 20)),
        lambda: over_edge_openings(seeds, _radii(seeds, 3, 7, 20)),
        lambda: over_filled_openings(seeds, _radii(seeds, 20, 32, 48)),
        lambda: seeds.nearest(np.ones(len(seeds), dtype=bool)),
        lambda: _cell_features(seeds, points.spacing),
    )
    # The seeds within about 0.3 m of the 12 m opening are the first guess at the ground.
    fine, medium, broad, _ = fit_trends(seeds, 1 / (1 + (over["12m"] / 0.3) ** 2) ** 2)
    relief = seeds.z - medium.height(seeds.x, seeds.y)
    tangents = fit_tangents(seeds, np.ones_like(seeds.z), medium, monitor)
    links, of_relief = monitor.together(
        lambda: link_cells(seeds, owner, relief), lambda: relief_features(seeds, relief)
    )
    segments = dict(
        zip(
            STEPS, monitor.map(lambda s: CellSegments(seeds, owner, links, void, s), STEPS.values())
        )
    )
    rays, walls = monitor.together(
        lambda: Rays(links, void, WALL, seeds.grid.size), lambda: Walls(links, void)
    )
    planes = CellPlanes(points, seeds, tangents, monitor)
    features = {
        **prefixed("opening", squashed(over)),
        **prefixed("edge_opening", squashed(over_edge)),
        **prefixed("filled_opening", squashed(over_filled)),
        **prefixed("relief", of_relief),
        **prefixed("cell", of_cells),
        **planes.features,
    }
    pooled = {
        "passed": seeds.passed_share,
        "scatter": squash(tangents.scatter),
        "opening": features["opening.20m"],
        "crease": features["plane.crease"],
    }
    of_segments = {name: {**each.shape, **each.means(pooled)} for name, each in segments.items()}

    def read(part: slice) -> Features:
        place, cells = (seeds.x[part], seeds.y[part], seeds.z[part]), seeds.cells[part]
        found = {
            **prefixed("tangent", tangents.features(part)),
            **prefixed("fine_trend", fine.features(*place)),
            **prefixed("medium_trend", medium.features(*place)),
            **prefixed("broad_trend", broad.features(*place)),
            **prefixed("rays", rays.features(cells)),
            **prefixed("walls", walls.features(cells)),
        }
        for name, table in of_segments.items():
            found.update(prefixed(f"{name}_segment", taken(table, segments[name].labels[part])))
        return found

    features.update(in_blocks(monitor, read, len(seeds)))
    return SeedFeatures(features, planes, segments, void)


def _radii(seeds: Seeds, *metres: int) -> dict[str, int]:
    """Radii in cells by name, each at least a cell more than the last."""
    size = seeds.grid.size
    return {f"{m}m": max(rank, round(m / size)) for rank, m in enumerate(metres, start=1)}


def _cell_features(seeds: Seeds, spacing: float) -> Features:
    """What else the cell and those around it hold."""
    occupied = seeds.read(window_sum(seeds.raster(1, 0), 2))
    own = {"depth": squash(seeds.top - seeds.z), "passed": seeds.passed_share, "split": seeds.split}
    around = {
        name: seeds.read(window_sum(seeds.raster(values, 0), 2)) / occupied
        for name, values in {**own, "several": seeds.top > seeds.z}.items()
    }
    return {
        "size": np.full_like(occupied, seeds.coarseness),
        "spacing": np.full_like(occupied, np.log(np.clip(spacing, 0.15, 1))),
        "occupied": occupied / 25,
        "last": seeds.last,
        **own,
        **prefixed("around", around),
    }


def _void(seeds: Seeds) -> np.ndarray:
    """Mask (flat) of the cells far from every seed, and of the grid's rim."""
    void = dilate(seeds.raster(1, 0), VOID_RADIUS) == 0
    void[[0, -1]] = void[:, [0, -1]] = True
    return void.ravel()
