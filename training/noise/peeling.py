"""Train the network that peels scattered noise off a cloud.

The cloud changes as it is peeled, so samples are collected while peeling: first by the labels,
then by the network so far, which shows the next one its own mistakes.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bareearth.core.geometry.perceptrons import Network
from bareearth.core.noise.peeling import peel
from bareearth.core.noise.places import sampled_pits
from bareearth.core.noise.pyramid import CELL_TO_SPACING, Pyramid
from bareearth.core.noise.scatter_features import ScatterFeatures

from ..fitting import Samples
from .samples import fit, hard_samples
from .variants import NoisyCloud

HIDDEN = (80, 32)
STAGES = ((80, 1_000), (270, 4_000), (700, 22_000))  # clouds, and steps of fitting
PIT_WEIGHT = 6.0  # of the sampled pits, which decide whether a place is peeled at all


def train_peeling(clouds: Iterator[NoisyCloud], rng: np.random.Generator) -> Network:
    samples: list[Samples] = []
    network = None
    for count, steps in STAGES:
        for cloud in islice(clouds, count):
            samples += _samples_of(cloud, network, rng)
        network = fit(samples, HIDDEN, steps, rng)
    assert network
    return network


def _samples_of(
    cloud: NoisyCloud, network: Network | None, rng: np.random.Generator
) -> list[Samples]:
    samples = []

    def log_odds(pyramid: Pyramid, points: np.ndarray, weight: float = 1) -> np.ndarray:
        features = ScatterFeatures(pyramid, points).of(slice(None))
        is_noise = cloud.is_noise[points]
        if network:
            odds = network.log_odds(features)
        else:
            odds = np.where(is_noise, rng.normal(2, 2, len(points)), -4.5)
        samples.extend(hard_samples(features, is_noise, odds, cloud.costs[points], rng, weight))
        return odds

    pyramid = Pyramid(cloud.xyz, CELL_TO_SPACING * cloud.spacing)
    log_odds(pyramid, sampled_pits(pyramid), PIT_WEIGHT)
    peel(pyramid, np.ones(pyramid.grid.shape, dtype=bool), log_odds)
    return samples
