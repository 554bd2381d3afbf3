"""The features by which a seed is judged: at first sight, and against the ground found so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.monitor import Monitor
from ...geometry.morphology import dilate, erode, window_sum
from .neighbours import GroundNeighbours
from .network import Features, probability, squash
from .planes import Plane, Trend, fit_tangents, fit_trends
from .seeds import VOID_RADIUS, Seeds
from .steps import link_cells, ray_features, segment_features

OPENING_RADII = (1, 2, 4, 7, 12, 20, 32, 48)  # m, but each a cell more than the one before
DETRENDED_RADII = (1, 3, 7, 15)  # cells
KEPT_CHANCE = 0.4  # seeds more likely than this make up the ground found so far


@dataclass(frozen=True)
class FirstSight:
    """The features of every seed that need no earlier verdict, and the void cells (flat)."""

    features: Features
    void: np.ndarray


def first_sight(seeds: Seeds, monitor: Monitor) -> FirstSight:
    size = seeds.grid.size
    radii = [max(rank + 1, round(radius / size)) for rank, radius in enumerate(OPENING_RADII)]
    over_openings = _over_openings(seeds, seeds.z, radii)
    trends = fit_trends(seeds, 1 / (1 + (over_openings[4] / 0.3) ** 2) ** 2)
    relief = seeds.z - trends[1].height(seeds.x, seeds.y)
    everywhere = np.ones(len(seeds), dtype=bool)
    tangents = fit_tangents(seeds, np.ones_like(seeds.z), trends[1])
    links = link_cells(seeds, seeds.nearest(everywhere), relief)
    void = _void(seeds)
    pooled = [seeds.passed_share, squash(tangents.scatter), squash(over_openings[5])]
    features = [
        *map(squash, over_openings),
        *map(squash, _over_openings(seeds, relief, DETRENDED_RADII)),
        *_extremes(seeds, relief),
        *_cell_features(seeds),
        *_tangent_features(tangents, slice(None)),
        *_trend_features(seeds, trends[:3], slice(None)),
        *ray_features(links, void, seeds.cells, size),
        *segment_features(seeds, links, void, pooled, seeds.cells),
    ]
    return FirstSight(features, void)


def review_features(
    seeds: Seeds, sight: FirstSight, odds: np.ndarray, asked: np.ndarray, monitor: Monitor
) -> Features:
    """The features of the seeds with the indices `asked`, given the log `odds` of all so far."""
    chance = probability(odds)
    kept = chance > KEPT_CHANCE
    weight = chance**2 * kept
    trends = fit_trends(seeds, weight)
    relief = seeds.z - trends[0].height(seeds.x, seeds.y)
    tangents = fit_tangents(seeds, weight, trends[0])
    neighbours = GroundNeighbours(seeds, kept, chance, tangents)
    owner = seeds.nearest(kept)
    links = link_cells(seeds, owner, seeds.z - trends[1].height(seeds.x, seeds.y))
    cells = seeds.cells[asked]
    near = monitor.blocks(lambda part: neighbours.features(asked[part]), len(asked), 4096)
    return [
        np.clip(odds[asked], -8, 8),
        kept[asked],
        *(feature[asked] for feature in sight.features),
        *(squash(over[asked]) for over in _over_openings(seeds, relief, (1, 3))),
        *_tangent_features(tangents, asked),
        *_trend_features(seeds, trends, asked),
        *ray_features(links, sight.void, cells, seeds.grid.size),
        *segment_features(seeds, links, sight.void, [chance, chance > 0.97], cells),
        *map(np.concatenate, zip(*near)),
    ]


def _over_openings(
    seeds: Seeds, heights: np.ndarray, radii: list[int] | tuple[int, ...]
) -> Features:
    """How far each seed stands above the openings of the `heights`."""
    eroded = seeds.raster(heights, np.inf)
    barred = seeds.raster(np.inf, -np.inf)
    over, done = [], 0
    for radius in radii:
        eroded, done = erode(eroded, radius - done), radius
        over.append(heights - seeds.read(dilate(np.minimum(eroded, barred), radius)))
    return over


def _extremes(seeds: Seeds, relief: np.ndarray) -> Features:
    """How each seed lies between the lowest and highest around it, and how deep in a pit."""
    low, high = seeds.raster(relief, np.inf), seeds.raster(relief, -np.inf)
    features = [squash(relief - seeds.read(erode(low, radius))) for radius in (1, 2, 5)]
    features.append(squash(seeds.read(dilate(high, 1)) - relief))
    return features + [squash(depth) for depth in _over_openings(seeds, -relief, (1, 3))]


def _cell_features(seeds: Seeds) -> Features:
    """What else the cell and those around it hold."""
    occupied = seeds.read(window_sum(seeds.raster(1, 0), 2))
    depth = squash(seeds.top - seeds.z)
    own = [depth, seeds.low_share, seeds.passed_share, seeds.split, seeds.top > seeds.z]
    return [
        np.full_like(depth, np.log(min(seeds.grid.size, 4))),
        occupied / 25,
        seeds.last,
        *own[:-1],
        *(seeds.read(window_sum(seeds.raster(values, 0), 2)) / occupied for values in own),
    ]


def _tangent_features(tangents: Plane, asked: np.ndarray | slice) -> Features:
    plane = Plane(*(part[asked] for part in tangents))
    return [squash(plane.height), squash(plane.slope), squash(plane.scatter)]


def _trend_features(seeds: Seeds, trends: list[Trend], asked: np.ndarray | slice) -> Features:
    x, y, z = seeds.x[asked], seeds.y[asked], seeds.z[asked]
    features = []
    for trend in trends:
        block = trend.block_of(x, y)
        rasters = (squash(trend.planes.slope), squash(trend.planes.scatter), np.sqrt(trend.support))
        features += [squash(z - trend.height(x, y)), *(raster.take(block) for raster in rasters)]
    return features


def _void(seeds: Seeds) -> np.ndarray:
    """Mask (flat) of the cells far from every seed, and of the grid's rim."""
    void = dilate(seeds.raster(1, 0), VOID_RADIUS) == 0
    void[[0, -1]] = void[:, [0, -1]] = True
    return void.ravel()
