"""Train the networks one after another, each on what the earlier ones make of the examples."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bareearth.core.filters.auto.cascade import DOUBTS, in_doubt, reconciled
from bareearth.core.filters.auto.network import Features, Model, Network
from bareearth.core.filters.auto.point_features import PointFeatures
from bareearth.core.filters.auto.refinement_features import RefinementFeatures
from bareearth.core.filters.auto.seeds import Seeds
from bareearth.core.geometry.morphology import window_sum

from .clouds import GROUND, OBJECT, UNKNOWN
from .examples import GENERATED, ONE_THREAD, SEED, Example
from .fitting import fit_network


class Recipe(NamedTuple):
    """How one network is trained.

    `caution` scales the blurring of its features, and `shake` is the most noise that is put on
    the log odds before a review.
    """

    hidden: tuple[int, ...]
    steps: int
    caution: float
    shake: float = 0.0


FIRST = Recipe((64, 32), 15_000, 1.3)
REVIEWS = (
    Recipe((64, 32), 12_000, 1.2, shake=2.0),
    Recipe((64, 32), 12_000, 0.9, shake=1.3),
    Recipe((64, 32), 12_000, 0.4, shake=0.7),
)
FINAL = Recipe((32, 16), 60_000, 0.05)
POINTS_OF_EXAMPLE = 5000
SPARSE = 0.8  # m between points
GENERATED_WEIGHT = 0.45  # of a generated example, against a real one


@dataclass(frozen=True)
class Samples:
    """Features (n, f), labels and weights from one example."""

    table: np.ndarray
    labels: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(
        cls, example: Example, features: Features, index: np.ndarray, weights: np.ndarray
    ) -> Samples:
        """`index` tells which of the example's points the samples are."""
        labels = example.labels[index]
        weights = (
            weights * (labels != UNKNOWN) * (GENERATED_WEIGHT if example.site == GENERATED else 1)
        )
        return cls(np.array(features, dtype=np.float32).T, labels, weights)


def train(examples: list[Example]) -> Model:
    rng = np.random.default_rng(SEED)
    networks, odds = _train_on_seeds(examples, rng)
    samples = (_point_samples(*pair, rng) for pair in zip(examples, odds))
    return Model(networks[0], tuple(networks[1:]), _fit(samples, FINAL, rng))


def _train_on_seeds(
    examples: list[Example], rng: np.random.Generator
) -> tuple[list[Network], list[np.ndarray]]:
    """The networks that judge seeds, and the log odds that they leave for each example."""
    networks = [_fit(map(_first_samples, examples), FIRST, rng)]
    odds = [networks[0].log_odds(example.sight.features) for example in examples]
    for recipe, doubt in zip(REVIEWS, DOUBTS):
        odds = [
            _shaken(example.seeds, each, recipe.shake, rng) for example, each in zip(examples, odds)
        ]
        asked = [in_doubt(each, doubt) for each in odds]
        samples = list(map(_review_samples, examples, odds, asked))
        networks.append(_fit(samples, recipe, rng))
        for each, index, reviewed in zip(odds, asked, samples):
            each[index] = reconciled(each[index], networks[-1].log_odds(list(reviewed.table.T)))
        del samples
    return networks, odds


def _shaken(seeds: Seeds, odds: np.ndarray, shake: float, rng: np.random.Generator) -> np.ndarray:
    """The log odds with mistakes in specks and patches, so that a review learns to mend them."""
    row, column = np.divmod(seeds.cells, seeds.grid.columns)
    for width in (1, 4, 14):
        shape = (seeds.grid.rows // width + 1, seeds.grid.columns // width + 1)
        patches = rng.standard_normal(shape, dtype=np.float32)
        odds = odds + rng.uniform(0, shake) * patches[row // width, column // width]
    return odds


def _first_samples(example: Example) -> Samples:
    some = slice(None, None, 3)
    features = [feature[some] for feature in example.sight.features]
    return Samples.of(example, features, example.seeds.index[some], example.seed_weights[some])


def _review_samples(example: Example, odds: np.ndarray, asked: np.ndarray) -> Samples:
    features = RefinementFeatures(example.seeds, example.sight, odds, ONE_THREAD).features(asked)
    return Samples.of(example, features, example.seeds.index[asked], example.seed_weights[asked])


def _point_samples(example: Example, odds: np.ndarray, rng: np.random.Generator) -> Samples:
    band = PointFeatures(example.points, example.seeds, odds, ONE_THREAD)
    drawn = np.sort(rng.permutation(len(band.index))[:POINTS_OF_EXAMPLE])
    weights = _point_weights(example, band, drawn)
    return Samples.of(example, band.features(drawn), band.index[drawn], weights)


def _point_weights(example: Example, band: PointFeatures, drawn: np.ndarray) -> np.ndarray:
    """What a mistake at each of the `drawn` points of the band costs the terrain model.

    It misses every ground point that is lost in a sparse cloud or on a steep face, and hardly
    any where level ground is plentiful.
    """
    cells, ground = band.cells[drawn], example.labels[band.index[drawn]] == GROUND
    if example.points.spacing > SPARSE:
        return np.where(ground, 2.4, 1.6)
    seeds, slope = example.seeds, band.surface.slope[cells]
    found = window_sum(seeds.raster(example.labels[seeds.index] != OBJECT, 0), 2).take(cells)
    even = seeds.raster(band.surface.tangents.scatter, 0).take(cells) < 0.15
    worth = np.select([slope > 1, (slope < 0.6) & (found > 12) & even], [1.6, 0.5], 1)
    return np.where(ground, worth, 1)


def _fit(samples: Iterable[Samples], recipe: Recipe, rng: np.random.Generator) -> Network:
    parts = list(samples)
    labels = np.concatenate([part.labels for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    table = np.empty((len(labels), parts[0].table.shape[1]), dtype=np.float32)
    np.concatenate([part.table for part in parts], out=table)
    return fit_network(
        table, labels == GROUND, weights, recipe.hidden, recipe.steps, recipe.caution, rng
    )
