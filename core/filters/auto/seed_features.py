"""The evidence on every seed that needs no earlier verdict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.morphology import dilate, window_sum
from ...monitor import Monitor
from .links import KERB, LEDGE, WALL, link_cells
from .network import Features, squash
from .openings import over_edge_openings, over_filled_openings, over_openings, relief_features
from .planes import fit_tangents, fit_trends
from .rays import Rays
from .seeds import Seeds
from .segments import CellSegments
from .threads import in_blocks, together

OPENING_RADII = (1, 2, 4, 7, 12, 20, 32, 48)  # m, but each at least a cell more than the last
VOID_RADIUS = 6  # cells; a place with no seed this near is open water, or outside the survey


@dataclass(frozen=True)
class SeedFeatures:
    """The seeds' features, the segments of their surface, and the mask (flat) of void cells."""

    features: Features
    segments: list[CellSegments]
    void: np.ndarray


def seed_features(seeds: Seeds, monitor: Monitor) -> SeedFeatures:
    size, void = seeds.grid.size, _void(seeds)
    radii = [max(rank + 1, round(radius / size)) for rank, radius in enumerate(OPENING_RADII)]
    over, over_edge, over_filled, owner, of_cells = together(
        monitor,
        lambda: over_openings(seeds, seeds.z, radii[:6]),
        lambda: over_edge_openings(seeds, radii[1:6:2]),
        lambda: over_filled_openings(seeds, radii[5:]),
        lambda: seeds.nearest(np.ones(len(seeds), dtype=bool)),
        lambda: _cell_features(seeds),
    )
    # The seeds that the 12 m opening leaves alone are the first guess at the ground.
    trends = fit_trends(seeds, 1 / (1 + (over[4] / 0.3) ** 2) ** 2)[:3]
    relief = seeds.z - trends[1].height(seeds.x, seeds.y)
    tangents = fit_tangents(seeds, np.ones_like(seeds.z), trends[1], monitor)
    links, of_relief = together(
        monitor, lambda: link_cells(seeds, owner, relief), lambda: relief_features(seeds, relief)
    )
    *segments, rays = together(
        monitor,
        lambda: CellSegments(seeds, owner, links, void, KERB),
        lambda: CellSegments(seeds, owner, links, void, LEDGE),
        lambda: Rays(links, void, WALL, size),
    )
    over = [squash(height) for height in (*over, *over_edge, *over_filled)]
    pooled = (seeds.passed_share, squash(tangents.scatter), over[5])
    of_segments = [(each.labels, each.shape + each.means(*pooled)) for each in segments]

    def read(part: slice) -> Features:
        x, y, z = seeds.x[part], seeds.y[part], seeds.z[part]
        return [
            *tangents.features(part),
            *(feature for trend in trends for feature in trend.features(x, y, z)),
            *rays.features(seeds.cells[part]),
            *(column.take(labels[part]) for labels, table in of_segments for column in table),
        ]

    features = [*over, *of_relief, *of_cells, *in_blocks(monitor, read, len(seeds))]
    return SeedFeatures(features, segments, void)


def _cell_features(seeds: Seeds) -> Features:
    """What else the cell and those around it hold."""
    occupied = seeds.read(window_sum(seeds.raster(1, 0), 2))
    own = [squash(seeds.top - seeds.z), seeds.low_share, seeds.passed_share, seeds.split]
    return [
        np.full_like(occupied, seeds.coarseness),
        occupied / 25,
        seeds.last,
        *own,
        *(
            seeds.read(window_sum(seeds.raster(values, 0), 2)) / occupied
            for values in (*own, seeds.top > seeds.z)
        ),
    ]


def _void(seeds: Seeds) -> np.ndarray:
    """Mask (flat) of the cells far from every seed, and of the grid's rim."""
    void = dilate(seeds.raster(1, 0), VOID_RADIUS) == 0
    void[[0, -1]] = void[:, [0, -1]] = True
    return void.ravel()
