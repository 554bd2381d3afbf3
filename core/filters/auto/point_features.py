"""The features of every point that is low enough to be ground."""

from __future__ import annotations

import numpy as np

from ...geometry.grid import Grid, cell_minimum
from ...geometry.morphology import window_sum
from ...geometry.perceptrons import probability
from ...monitor import Monitor
from ..base import Points
from .features import Features, prefixed, squash, taken
from .seed_features import SeedFeatures
from .seeds import Seeds
from .surface import TangentSurface
from .threads import in_blocks

THIN, THICK = 0.25, 0.7  # m; the points this near the surface show what the ground is like there
SPOTS = 3  # in the side of a cell
OF_SEEDS = (
    "layer.0.3m",
    "cell.passed",
    "cell.around.passed",
    "cell.around.several",
    "plane.scatter",
    "plane.fill",
    "plane.slope",
    "plane.bend",
    "plane.gap.mean",
    "plane.around.scatter",
    "plane.around.gap.mean",
)


class PointFeatures:
    """The points near the surface through the seeds whose log `odds` make them ground.

    Attributes
    ----------
    index : (k,)
        Which points these are.
    layers
        Rasters of how the points lie about the surface.
    """

    def __init__(
        self,
        points: Points,
        seeds: Seeds,
        initial: SeedFeatures,
        odds: np.ndarray,
        monitor: Monitor,
    ) -> None:
        self.points, self.seeds, grid = points, seeds, seeds.grid
        self.planes = initial.planes
        self.surface = surface = TangentSurface(seeds, odds, monitor)
        self.index = np.flatnonzero(points.xyz[:, 2] < surface.ceiling.take(seeds.point_cells))
        self.cells = cells = seeds.point_cells.take(self.index)
        self.offsets = in_blocks(monitor, self._placed, len(self.index))
        spots, heights = self.offsets.pop("spot"), self.offsets["blend"]
        self.floor = seeds.raster(seeds.z, 0)
        self.levels = {"top": seeds.raster(seeds.top, 0), **surface.extremes}
        (middles, of_layers), of_seeds, least, self.clearance = monitor.together(
            lambda: _layers(grid, cells, heights),
            lambda: _seed_rasters(seeds, initial.features, odds, surface),
            lambda: cell_minimum(cells, heights, grid.count),
            lambda: _clearance(grid, cells, spots, heights),
        )
        self.layers = of_layers
        self.bases = {**middles, "least": least}
        self.of_cells = {
            **prefixed("seed", of_seeds),
            **prefixed("layer", of_layers),
            "slope": squash(surface.slope),
            "seed_distance": squash(surface.distance),
        }

    def features(self, part: slice | np.ndarray) -> Features:
        """The features of some of the band's points."""
        index, cells = self.index[part], self.cells[part]
        z = self.points.xyz[:, 2].take(index).astype(np.float32)
        offsets = {name: values[part] for name, values in self.offsets.items()}
        offsets.update(seed=z - self.floor.take(cells), spot=self.clearance[part])
        offsets["cell_plane"] = self.planes.heights(index)
        over = {name: squash(2 * offset) for name, offset in offsets.items()}
        for name, base in self.bases.items():
            over[name] = squash(3 * (offsets["blend"] - base.take(cells)))
        for name, level in self.levels.items():
            over[name] = squash(z - level.take(cells))
        return {
            **prefixed("over", over),
            "is_seed": offsets["seed"] == 0,
            "last": self.points.last.take(index),
            "split": self.points.echoes.take(index) > 1,
            "spacing": np.full_like(z, np.log(np.clip(self.points.spacing, 0.07, 2.7))),
            **taken(self.of_cells, cells),
        }

    def _placed(self, part: slice) -> Features:
        """The points' `TangentSurface.offsets`, and the number of each one's spot in its cell."""
        x, y, z = (self.points.xyz[:, axis].take(self.index[part]) for axis in range(3))
        places = x / self.seeds.grid.size, y / self.seeds.grid.size
        u, v = ((at - np.floor(at)).astype(np.float32) for at in places)
        column, row = (np.minimum(np.floor(SPOTS * share), SPOTS - 1) for share in (u, v))
        return {**self.surface.offsets(u, v, z, self.cells[part]), "spot": SPOTS * row + column}


def _clearance(grid: Grid, cells: np.ndarray, spots: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Each point's height over the lowest in its spot: a plant has points below, a crest none."""
    places = cells * SPOTS**2 + spots.astype(np.intp)
    return heights - cell_minimum(places, heights, grid.count * SPOTS**2).take(places)


def _seed_rasters(
    seeds: Seeds, initial: Features, odds: np.ndarray, surface: TangentSurface
) -> Features:
    """Rasters of what is known of each cell's seed, and of the seeds around it."""
    block, planes = surface.trend.block_of(seeds.x, seeds.y), surface.trend.planes
    own = {
        "odds": np.clip(odds, -8, 8),
        "height": squash(surface.tangents.height),
        "scatter": squash(surface.tangents.scatter),
        "trend_slope": squash(planes.slope).take(block),
        "trend_scatter": squash(planes.scatter).take(block),
    }
    own.update({name: initial[name] for name in OF_SEEDS})
    rasters = {name: seeds.raster(values, 0) for name, values in own.items()}
    occupied = np.maximum(window_sum(seeds.raster(1, 0), 2), 1)
    return {**rasters, "chance": window_sum(seeds.raster(probability(odds), 0), 2) / occupied}


def _layers(grid: Grid, cells: np.ndarray, heights: np.ndarray) -> tuple[Features, Features]:
    """Rasters of the points at the surface, in each cell and around it.

    Returns their mean heights; and their spreads, skew and shares. Noise is spread evenly about
    its mean, and plants over the ground are not.
    """
    # For each cell, the sums over the thin layer, the rest of the thick one, and all else.
    size = np.abs(heights)
    places = cells + grid.count * ((size >= THIN).view(np.uint8) + (size >= THICK)).astype(np.intp)
    squares = heights * heights
    sums = [
        np.bincount(places, values, 3 * grid.count).astype(np.float32).reshape(3, *grid.shape)
        for values in (None, heights, squares, squares * heights)
    ]
    layers = {
        "thin": [each[0] for each in sums[:3]],
        "thin_around": [window_sum(each[0], 2) for each in sums[:3]],
        "thick_around": [window_sum(each[0] + each[1], 2) for each in sums],
    }
    middles, features = {}, {}
    for name, (count, *powers) in layers.items():
        mean, square, *cube = (total / np.maximum(count, 1) for total in powers)
        spread = np.sqrt(np.maximum(square - mean * mean, 0))
        middles[name], features[f"{name}.spread"] = mean, squash(4 * spread)
        if cube:
            third = cube[0] - mean * (3 * square - 2 * mean * mean)
            features[f"{name}.skew"] = np.clip(third / (spread * spread * spread + 1e-5), -3, 3)
    features["thin.share"] = sums[0][0] / np.maximum(sums[0].sum(axis=0), 1)
    return middles, features
