"""The features of doubtful seeds that come from the ground found so far."""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import dilate, erode, window_sum
from ...geometry.perceptrons import probability
from ...monitor import Monitor
from .features import Features, prefixed, squash, squashed, taken
from .links import HIGH_WALL, LEDGE, link_cells
from .neighbours import GroundNeighbours
from .openings import in_cells, over_openings
from .planes import BLOCKS, fit_tangents, fit_trends
from .rays import Rays
from .seed_features import SeedFeatures
from .seeds import Seeds
from .segments import CellSegments
from .walls import Walls

# Seeds that are ground with a greater chance than these are kept for now, likely, and sure.
KEPT, LIKELY, SURE = 0.4, 0.85, 0.97


class RefinementFeatures:
    """The surface through the seeds that are kept as ground by their log `odds` so far."""

    def __init__(
        self, seeds: Seeds, initial: SeedFeatures, odds: np.ndarray, monitor: Monitor
    ) -> None:
        self.seeds, self.initial, self.odds = seeds, initial, odds
        chance = probability(odds)
        self.kept = kept = chance > KEPT
        weight, void = chance**2 * kept, initial.void
        self.trends, owner, self.extremes = monitor.together(
            lambda: fit_trends(seeds, weight),
            lambda: seeds.nearest(kept),
            lambda: _extremes(seeds, chance > LIKELY),
        )
        self.tangents = fit_tangents(seeds, weight, self.trends[0], monitor)
        summed = {
            "chance": chance,
            "roughness": weight * squash(np.abs(self.tangents.height)),
            "doubt": weight * (1 - chance),
        }
        self.neighbours, links, self.sums, self.over = monitor.together(
            lambda: GroundNeighbours(seeds, kept, chance, self.tangents),
            lambda: link_cells(seeds, owner, self._relief(1)),
            lambda: _sums(seeds, summed),
            lambda: over_openings(seeds, self._relief(0), in_cells(1, 3)),
        )
        segments, self.rays, self.walls = monitor.together(
            lambda: CellSegments(seeds, owner, links, void, LEDGE),
            lambda: Rays(links, void, HIGH_WALL, seeds.grid.size),
            lambda: Walls(links, void),
        )
        pooled = {"chance": chance, "sure": chance > SURE}
        self.of_segments = {"ground": (segments, {**segments.shape, **segments.means(pooled)})}
        # The first segments still hold the seeds that are not kept, which may yet come back.
        tables = monitor.map(
            lambda first: (first, {**first.means(pooled), **first.ground_beyond(chance)}),
            initial.segments.values(),
        )
        self.of_segments.update(zip(initial.segments, tables))

    def features(self, asked: np.ndarray) -> Features:
        """The features of the seeds with these indices."""
        seeds = self.seeds
        x, y, z, cells = (values.take(asked) for values in (seeds.x, seeds.y, seeds.z, seeds.cells))
        extremes = taken(self.extremes, cells)
        ground = {
            "odds": np.clip(self.odds[asked], -8, 8),
            "kept": self.kept[asked],
            **prefixed("bump", squashed(taken(self.over, asked))),
            **prefixed("tangent", self.tangents.features(asked)),
            **prefixed("rays", self.rays.features(cells)),
            **prefixed("walls", self.walls.features(cells)),
            **prefixed("neighbours", self.neighbours.features(asked)),
            **{name: squash(np.clip(z - level, -50, 50)) for name, level in extremes.items()},
        }
        for block, trend in zip(BLOCKS, self.trends):
            ground.update(prefixed(f"trend{block}", trend.features(x, y, z)))
        for name, (segments, table) in self.of_segments.items():
            ground.update(prefixed(f"{name}_segment", taken(table, segments.labels.take(asked))))
        for window, rasters in self.sums.items():
            sums = taken(rasters, cells)
            count = sums.pop("count")
            ground.update({f"{window}.{name}": np.sqrt(v / count) for name, v in sums.items()})
        return {**taken(self.initial.features, asked), **prefixed("ground", ground)}

    def _relief(self, level: int) -> np.ndarray:
        return self.seeds.z - self.trends[level].height(self.seeds.x, self.seeds.y)


def _extremes(seeds: Seeds, chosen: np.ndarray) -> Features:
    """Rasters of the lowest and the highest of the chosen seeds, in windows of three sizes."""
    low = seeds.raster(np.where(chosen, seeds.z, np.inf), np.inf)
    high = seeds.raster(np.where(chosen, seeds.z, -np.inf), -np.inf)
    rasters, done = {}, 0
    for radius in (3, 9, 23):
        low, high, done = erode(low, radius - done), dilate(high, radius - done), radius
        rasters.update({f"over_lowest.{radius}": low, f"over_highest.{radius}": high})
    return rasters


def _sums(seeds: Seeds, values: Features) -> dict[str, Features]:
    """Rasters of the number of seeds and the sums of their values, in windows of two sizes."""
    values = {"count": np.ones_like(seeds.z), **values}
    narrow = {name: window_sum(seeds.raster(each, 0), 2) for name, each in values.items()}
    return {"narrow": narrow, "wide": {name: window_sum(v, 6) for name, v in narrow.items()}}
