"""The evidence on doubtful seeds that comes from the ground found so far."""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import dilate, erode, window_sum
from ...monitor import Monitor
from .links import HIGH_WALL, LEDGE, WALL, link_cells
from .neighbours import GroundNeighbours
from .network import Features, probability, squash
from .openings import over_openings
from .planes import fit_tangents, fit_trends
from .rays import Rays
from .seed_features import SeedFeatures
from .seeds import Seeds
from .segments import CellSegments
from .threads import together

# Seeds that are ground with a greater chance than these are kept for now, likely, and sure.
KEPT, LIKELY, SURE = 0.4, 0.85, 0.97


class RefinementFeatures:
    """The surface through the seeds that are kept as ground by their log `odds` so far."""

    def __init__(
        self, seeds: Seeds, sight: SeedFeatures, odds: np.ndarray, monitor: Monitor
    ) -> None:
        self.seeds, self.sight, self.odds = seeds, sight, odds
        chance = probability(odds)
        self.kept = kept = chance > KEPT
        weight, sure, size = chance**2 * kept, chance > SURE, seeds.grid.size
        self.trends, owner, self.extremes = together(
            monitor,
            lambda: fit_trends(seeds, weight),
            lambda: seeds.nearest(kept),
            lambda: _extremes(seeds, chance > LIKELY),
        )
        self.tangents = fit_tangents(seeds, weight, self.trends[0], monitor)
        roughness = weight * squash(np.abs(self.tangents.height))
        self.neighbours, links, self.sums, self.over = together(
            monitor,
            lambda: GroundNeighbours(seeds, kept, chance, self.tangents),
            lambda: link_cells(seeds, owner, self._relief(1)),
            lambda: _sums(seeds, chance, roughness, weight * (1 - chance), seeds.passed_share),
            lambda: over_openings(seeds, self._relief(0), (1, 3)),
        )
        segments, *self.rays = together(
            monitor,
            lambda: CellSegments(seeds, owner, links, sight.void, LEDGE),
            lambda: Rays(links, sight.void, WALL, size),
            lambda: Rays(links, sight.void, HIGH_WALL, size),
        )
        self.of_segments = [(segments.labels, segments.shape + segments.means(chance, sure))]
        # The first segments still hold the seeds that are not kept, which may yet come back.
        self.of_segments += monitor.map(
            lambda first: (first.labels, first.means(chance, sure) + first.ground_beyond(chance)),
            sight.segments,
        )

    def features(self, asked: np.ndarray) -> Features:
        """The features of the seeds with these indices."""
        seeds = self.seeds
        x, y, z, cells = (values.take(asked) for values in (seeds.x, seeds.y, seeds.z, seeds.cells))
        features = [np.clip(self.odds[asked], -8, 8), self.kept[asked]]
        features += [feature.take(asked) for feature in self.sight.features]
        features += [squash(over.take(asked)) for over in self.over]
        features += self.tangents.features(asked)
        for trend in self.trends:
            features += trend.features(x, y, z)
        for rays in self.rays:
            features += rays.features(cells)
        for labels, table in self.of_segments:
            segment = labels.take(asked)
            features += [column.take(segment) for column in table]
        features += [squash(np.clip(z - raster.take(cells), -50, 50)) for raster in self.extremes]
        for rasters in self.sums:
            count, *sums = (raster.take(cells) for raster in rasters)
            features += [np.sqrt(total / count) for total in sums]
        return features + self.neighbours.features(asked)

    def _relief(self, level: int) -> np.ndarray:
        return self.seeds.z - self.trends[level].height(self.seeds.x, self.seeds.y)


def _extremes(seeds: Seeds, chosen: np.ndarray) -> list[np.ndarray]:
    """Rasters of the lowest and the highest of the chosen seeds, in windows of three sizes."""
    low = seeds.raster(np.where(chosen, seeds.z, np.inf), np.inf)
    high = seeds.raster(np.where(chosen, seeds.z, -np.inf), -np.inf)
    rasters = []
    for growth in (3, 6, 14):
        low, high = erode(low, growth), dilate(high, growth)
        rasters += [low, high]
    return rasters


def _sums(seeds: Seeds, *values: np.ndarray) -> list[list[np.ndarray]]:
    """Rasters of the number of seeds and the sums of their values, in windows of two sizes."""
    narrow = [window_sum(seeds.raster(each, 0), 2) for each in (np.ones_like(seeds.z), *values)]
    return [narrow, [window_sum(raster, 6) for raster in narrow]]
