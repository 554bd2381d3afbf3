"""What the perceptrons are trained on: the features that earlier networks leave in an example."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bareearth.core.filters.auto.cascade import Cascade, first_odds, in_doubt, reconciled
from bareearth.core.filters.auto.confidence import RADIUS
from bareearth.core.filters.auto.features import Features, taken
from bareearth.core.filters.auto.model import Model
from bareearth.core.filters.auto.point_features import PointFeatures
from bareearth.core.filters.auto.refinement_features import RefinementFeatures
from bareearth.core.filters.auto.seed_features import seed_features
from bareearth.core.filters.auto.seeds import Seeds, pick_seeds
from bareearth.core.filters.auto.thick_ground import ThickGround
from bareearth.core.geometry.morphology import dilate, window_sum
from bareearth.core.geometry.perceptrons import Network

from .clouds import GROUND, OBJECT, UNKNOWN, heights_over
from .examples import ONE_THREAD, Example, Table
from .fitting import Samples

MOST_SAMPLES = 5000  # of points, or of seeds for the risk, from one example
SPARSE = 0.8  # m between points
BLUNDER = 1.0  # m
THICK_WEIGHT = 1.4  # of thick ground, against other ground


class Progress:
    """An example on its way through a model's refinements, with its seeds' log `odds` so far."""

    def __init__(self, example: Example, model: Model) -> None:
        self.example, self.model = example, model
        self.odds: np.ndarray | None = None

    def refinement_samples(self, doubt: float, shake: float, rng: np.random.Generator) -> Samples:
        """The samples of the next refinement; `shake` is the most noise put on the log odds."""
        example, points = self.example, self.example.cloud.points()
        seeds = pick_seeds(points, ONE_THREAD)
        initial = seed_features(points, seeds, ONE_THREAD)
        if self.odds is None:
            self.odds = first_odds(self.model, seeds, initial.features, ONE_THREAD)
        self.odds = odds = _shaken(seeds, self.odds, shake, rng)
        self.asked = asked = np.union1d(in_doubt(odds, initial, doubt), [0])
        self.table = Table.of(RefinementFeatures(seeds, initial, odds, ONE_THREAD).features(asked))
        weights = example.weights[asked] * example.worth / len(seeds)
        return Samples(example.site, self.table, example.ground[asked], weights)

    def refine(self, network: Network) -> None:
        """Go on with the network that was fitted to the last `refinement_samples`."""
        assert self.odds is not None
        later = network.log_odds(self.table.features())
        self.odds = reconciled(self.odds, self.asked, later)

    def point_samples(self, rng: np.random.Generator) -> Samples:
        assert self.odds is not None
        points = self.example.cloud.points()
        seeds = pick_seeds(points, ONE_THREAD)
        initial = seed_features(points, seeds, ONE_THREAD)
        band = PointFeatures(points, seeds, initial, self.odds, ONE_THREAD)
        return _band_samples(self.example, band, band.features, rng)


def seed_samples(example: Example) -> Samples:
    weights = example.weights * example.worth / len(example.ground)
    return Samples(example.site, example.table, example.ground, weights)


def thick_samples(example: Example, model: Model, rng: np.random.Generator) -> Samples:
    """Points near the surface that the model finds. Ground lost there would sink the terrain."""
    points = example.cloud.points()
    run = Cascade(points, pick_seeds(points, ONE_THREAD), model, ONE_THREAD)
    samples = _band_samples(
        example, run.band, ThickGround(run.band, run.seed_odds > 0).features, rng
    )
    return replace(samples, weights=samples.weights * np.where(samples.targets, THICK_WEIGHT, 1))


def _band_samples(
    example: Example,
    band: PointFeatures,
    read: Callable[[np.ndarray], Features],
    rng: np.random.Generator,
) -> Samples:
    drawn = np.sort(rng.permutation(len(band.index))[:MOST_SAMPLES])
    labels = example.cloud.labels[band.index[drawn]]
    weights = _point_weights(example, band, drawn, labels == GROUND) * (labels != UNKNOWN)
    weights = weights * example.worth / np.sqrt(len(band.seeds))
    return Samples(example.site, Table.of(read(drawn)), labels == GROUND, weights)


def risk_samples(example: Example, model: Model, rng: np.random.Generator) -> Samples:
    """Seeds, and whether the model makes a blunder near each."""
    points, labels = example.cloud.points(), example.cloud.labels
    seeds = pick_seeds(points, ONE_THREAD)
    run = Cascade(points, seeds, model, ONE_THREAD)
    blunders = np.zeros(seeds.grid.shape, dtype=np.float32)
    found, truth = run.odds > 0, labels == GROUND
    for wrong, ground in ((found & (labels == OBJECT), truth), (truth & ~found, found)):
        high = heights_over(points.xyz[ground], points.xyz[wrong], seeds.grid.size) > BLUNDER
        np.put(blunders, seeds.point_cells[wrong][high], 1)
    drawn = np.sort(rng.permutation(len(seeds))[:MOST_SAMPLES])
    near = seeds.read(dilate(blunders, RADIUS))[drawn] > 0
    weights = np.full(len(drawn), example.worth / len(drawn))
    features = taken(run.risk_features(), drawn)
    return Samples(example.site, Table.of(features), near, weights)


def _shaken(seeds: Seeds, odds: np.ndarray, shake: float, rng: np.random.Generator) -> np.ndarray:
    """The log odds with mistakes in specks and patches, so that a refinement learns to fix them."""
    row, column = np.divmod(seeds.cells, seeds.grid.columns)
    for width in (1, 4, 14):
        shape = (seeds.grid.rows // width + 1, seeds.grid.columns // width + 1)
        patches = rng.standard_normal(shape, dtype=np.float32)
        odds = odds + rng.uniform(0, shake) * patches[row // width, column // width]
    return odds


def _point_weights(
    example: Example, band: PointFeatures, drawn: np.ndarray, ground: np.ndarray
) -> np.ndarray:
    """What a mistake at each of the `drawn` points of the band costs the terrain model.

    It misses every ground point that is lost in a sparse cloud or on a steep face, and hardly
    any where level ground is plentiful. Either mistake costs more the higher the point is: a
    kept object makes a spike, and lost ground takes the crest off a bank.
    """
    if band.points.spacing > SPARSE:
        return np.where(ground, 2.0, 1.6)
    seeds, cells = band.seeds, band.cells[drawn]
    slope = band.surface.slope[cells]
    found = window_sum(seeds.raster(example.cloud.labels[seeds.index] != OBJECT, 0), 2).take(cells)
    even = seeds.raster(band.surface.tangents.scatter, 0).take(cells) < 0.15
    worth = np.select([slope > 1, (slope < 0.6) & (found > 12) & even], [1.4, 0.4], 0.8)
    crest = 1 + 1.5 * np.clip(band.offsets["blend"][drawn] - 0.08, 0, 0.4)
    spike = 1 + 2 * np.clip(band.offsets["nearest_plane"][drawn] - 0.1, 0, 0.5)
    return np.where(ground, worth * crest, spike)
