"""The evidence on every point that is low enough to be ground."""

from __future__ import annotations

import numpy as np

from ...geometry.grid import Grid, cell_minimum
from ...geometry.morphology import window_sum
from ...monitor import Monitor
from ..base import Points
from .network import Features, probability, squash
from .seeds import Seeds
from .surface import TangentSurface
from .threads import in_blocks, together

LAYER = 0.25  # m; the points this near the surface show how thick the ground is there
SPOTS = 3  # in the side of a cell


class PointFeatures:
    """The points near the surface through the seeds whose log `odds` make them ground.

    Attributes
    ----------
    index : (k,)
        Which points these are.
    """

    def __init__(self, points: Points, seeds: Seeds, odds: np.ndarray, monitor: Monitor) -> None:
        self.points, self.seeds, grid = points, seeds, seeds.grid
        self.surface = surface = TangentSurface(seeds, odds, monitor)
        self.index = np.flatnonzero(points.xyz[:, 2] < surface.ceiling.take(seeds.point_cells))
        self.cells = seeds.point_cells.take(self.index)
        table = in_blocks(monitor, self._placed, len(self.index))
        self.offsets, spots = table[:-1], table[-1]
        self.floor, self.top = (seeds.raster(z, 0).ravel() for z in (seeds.z, seeds.top))
        (self.middles, of_layer), of_seeds, self.least, self.clearance = together(
            monitor,
            lambda: _layer(grid, self.cells, self.offsets[0]),
            lambda: _seed_rasters(seeds, odds, surface),
            lambda: cell_minimum(self.cells, self.offsets[0], grid.count),
            lambda: _clearance(grid, self.cells, spots, self.offsets[0]),
        )
        self.of_cells = [*of_seeds, squash(surface.slope), squash(surface.reach), *of_layer]

    def features(self, part: slice | np.ndarray) -> Features:
        """The features of some of the band's points."""
        index, cells, offsets = self.index[part], self.cells[part], self.offsets[:, part]
        z = self.points.xyz[:, 2].take(index).astype(np.float32)
        above_seed = z - self.floor.take(cells)
        levels = (self.top, self.surface.highest, self.surface.lowest)
        return [
            *(squash(2 * offset) for offset in (*offsets, above_seed, self.clearance[part])),
            *(squash(3 * (offsets[0] - base.take(cells))) for base in (*self.middles, self.least)),
            *(squash(z - level.take(cells)) for level in levels),
            above_seed == 0,
            self.points.last.take(index),
            self.points.echoes.take(index) > 1,
            np.full_like(z, self.seeds.coarseness),
            *(raster.take(cells) for raster in self.of_cells),
        ]

    def _placed(self, part: slice) -> Features:
        """The points' `TangentSurface.offsets`, and the number of each one's spot in its cell."""
        x, y, z = (self.points.xyz[:, axis].take(self.index[part]) for axis in range(3))
        places = x / self.seeds.grid.size, y / self.seeds.grid.size
        u, v = ((at - np.floor(at)).astype(np.float32) for at in places)
        column, row = (np.minimum(np.floor(SPOTS * share), SPOTS - 1) for share in (u, v))
        return [*self.surface.offsets(u, v, z, self.cells[part]), SPOTS * row + column]


def _clearance(grid: Grid, cells: np.ndarray, spots: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Each point's height over the lowest in its spot: a plant has points below, a crest none."""
    places = cells * SPOTS**2 + spots.astype(np.intp)
    return heights - cell_minimum(places, heights, grid.count * SPOTS**2).take(places)


def _seed_rasters(seeds: Seeds, odds: np.ndarray, surface: TangentSurface) -> list[np.ndarray]:
    """Flat rasters of what is known of each cell's seed, and of the seeds around it."""
    block, planes = surface.trend.block_of(seeds.x, seeds.y), surface.trend.planes
    own = (
        np.clip(odds, -8, 8),
        squash(surface.tangents.height),
        squash(surface.tangents.scatter),
        squash(planes.slope).take(block),
        squash(planes.scatter).take(block),
        seeds.low_share,
        seeds.passed_share,
    )
    pooled = (probability(odds), seeds.passed_share, seeds.top > seeds.z)
    occupied = np.maximum(window_sum(seeds.raster(1, 0), 2), 1)
    rasters = [seeds.raster(values, 0) for values in own]
    rasters += [window_sum(seeds.raster(values, 0), 2) / occupied for values in pooled]
    return [raster.ravel() for raster in rasters]


def _layer(grid: Grid, cells: np.ndarray, heights: np.ndarray) -> tuple[Features, Features]:
    """Flat rasters of the layer of points at the surface, in each cell and around it.

    Returns the layer's two mean heights; and its two spreads, with its share of the cell's points.
    """

    def tally(chosen: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(chosen, values, grid.count).astype(np.float32)

    inside = np.abs(heights) < LAYER
    members, heights = cells[inside], heights[inside]
    own = [tally(members, values) for values in (None, heights, heights * heights)]
    around = [window_sum(sums.reshape(grid.shape), 2).ravel() for sums in own]
    middles, features = [], []
    for count, total, squares in (own, around):
        middles.append(total / np.maximum(count, 1))
        variance = np.maximum(squares / np.maximum(count, 1) - middles[-1] ** 2, 0)
        features.append(squash(4 * np.sqrt(variance)))
    return middles, [*features, own[0] / np.maximum(tally(cells), 1)]
