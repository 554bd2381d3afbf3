"""Train the networks one after another, each on what the earlier ones make of the examples."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bareearth.core.filters.auto.band import Band
from bareearth.core.filters.auto.cascade import in_doubt, judge
from bareearth.core.filters.auto.evidence import review_features
from bareearth.core.filters.auto.network import Features, Model, Network

from .clouds import GROUND, UNKNOWN
from .examples import GENERATED, ONE_THREAD, SEED, Example
from .fitting import fit_network

REVIEWS = 3
# Sizes of the hidden layers, and the number of training steps.
FIRST = ((48, 24), 5000)
REVIEW = ((48, 32), 4000)
FINAL = ((32, 16), 6000)
POINTS_OF_EXAMPLE = 8000
GENERATED_WEIGHT = 0.6  # of a generated example, against a real one


@dataclass(frozen=True)
class Samples:
    """Features (n, f) and labels from one example, and the share of it that each stands for."""

    table: np.ndarray
    labels: np.ndarray
    weight: float

    @classmethod
    def of(cls, example: Example, features: Features, labels: np.ndarray, share: float) -> Samples:
        weight = share * (GENERATED_WEIGHT if example.site == GENERATED else 1)
        return cls(np.array(features, dtype=np.float32).T, labels, weight)


def train(examples: list[Example]) -> Model:
    random = np.random.default_rng(SEED)
    networks = [_fit(map(_first_samples, examples), *FIRST, random)]
    odds = [judge(networks[0], example.sight.features, ONE_THREAD) for example in examples]
    for _ in range(REVIEWS):
        samples = list(map(_review_samples, examples, odds))
        networks.append(_fit(samples, *REVIEW, random))
        for of_example, asked in zip(odds, samples):
            of_example[in_doubt(of_example)] = judge(networks[-1], list(asked.table.T), ONE_THREAD)
    final = (_point_samples(*pair, random) for pair in zip(examples, odds))
    return Model((*networks, _fit(final, *FINAL, random)))


def _first_samples(example: Example) -> Samples:
    labels = example.labels[example.seeds.index]
    return Samples.of(example, example.sight.features, labels, _share(example))


def _review_samples(example: Example, odds: np.ndarray) -> Samples:
    asked = in_doubt(odds)
    features = review_features(example.seeds, example.sight, odds, asked, ONE_THREAD)
    return Samples.of(
        example, features, example.labels[example.seeds.index[asked]], _share(example)
    )


def _point_samples(example: Example, odds: np.ndarray, random: np.random.Generator) -> Samples:
    band = Band(example.points, example.seeds, odds, ONE_THREAD)
    drawn = np.sort(random.permutation(len(band.index))[:POINTS_OF_EXAMPLE])
    return Samples.of(example, band.features(drawn), example.labels[band.index[drawn]], 1.0)


def _share(example: Example) -> float:
    """Small examples count for more than their number of seeds, but less than large ones."""
    return len(example.seeds) ** -0.5


def _fit(
    samples: Iterable[Samples], hidden: tuple[int, ...], steps: int, random: np.random.Generator
) -> Network:
    parts = list(samples)
    labels = np.concatenate([part.labels for part in parts])
    weights = np.concatenate([np.full(len(part.labels), part.weight) for part in parts])
    table = np.empty((len(labels), parts[0].table.shape[1]), dtype=np.float32)
    np.concatenate([part.table for part in parts], out=table)
    weights[labels == UNKNOWN] = 0
    return fit_network(table, labels == GROUND, weights, hidden, steps, random)
