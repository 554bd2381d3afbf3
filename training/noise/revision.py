"""Train the two networks that revise the peeling, on the mistakes that it really makes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bareearth.core.geometry.perceptrons import Network
from bareearth.core.monitor import Monitor
from bareearth.core.noise.peeling import peeled
from bareearth.core.noise.pyramid import CELL_TO_SPACING
from bareearth.core.noise.revision import revised
from bareearth.core.noise.revision_features import Features

from ..fitting import Samples
from .samples import fit, hard_samples
from .variants import HARMFUL, NoisyCloud

NOISE_HIDDEN, GROUND_HIDDEN = (96, 48), (48, 24)
STAGES = ((50, 1_000), (150, 3_000), (350, 8_000), (750, 30_000))  # clouds, and steps of fitting
NOISE_LEFT = 2.5  # times the cost: a filter also drops the ground around a point that is left
GROUND_LAYER = 0.2  # m over the terrain

# A cloud, and the mask of the points that the peeling takes off it.
PeeledCloud = tuple[NoisyCloud, np.ndarray]


def peeled_clouds(clouds: Iterator[NoisyCloud], network: Network) -> Iterator[PeeledCloud]:
    for cloud in clouds:
        everywhere, cell_size = np.ones(len(cloud.xyz), dtype=bool), CELL_TO_SPACING * cloud.spacing
        yield cloud, peeled(cloud.xyz, everywhere, cell_size, network, Monitor(threads=1)).removed


def train_revision(
    clouds: Iterator[PeeledCloud], rng: np.random.Generator
) -> tuple[Network, Network]:
    """The networks that say whether a point is noise, and whether it is ground."""
    of_noise: list[Samples] = []
    of_ground: list[Samples] = []
    networks = None
    for count, steps in STAGES:
        for cloud, removed in islice(clouds, count):
            noise, ground = _samples_of(cloud, removed, networks, rng)
            of_noise += noise
            of_ground += ground
        networks = (
            fit(of_noise, NOISE_HIDDEN, steps, rng),
            fit(of_ground, GROUND_HIDDEN, steps // 3, rng),
        )
    assert networks
    return networks


def _samples_of(
    cloud: NoisyCloud,
    removed: np.ndarray,
    networks: tuple[Network, Network] | None,
    rng: np.random.Generator,
) -> tuple[list[Samples], list[Samples]]:
    of_noise, of_ground = [], []
    is_ground = (cloud.heights > -HARMFUL) & (cloud.heights < GROUND_LAYER)

    def log_odds(features: Features, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        targets = cloud.is_noise[points], is_ground[points]
        if networks:
            noise, ground = (network.log_odds(features) for network in networks)
        else:
            noise, ground = (rng.normal(np.where(target, 3, -4), 2.5) for target in targets)
        costs = cloud.costs[points]
        noise_costs = costs * np.where(targets[0], NOISE_LEFT, 1)
        of_noise.extend(hard_samples(features, targets[0], noise, noise_costs, rng))
        of_ground.extend(hard_samples(features, targets[1], 2 * ground, np.sqrt(costs), rng, 0.3))
        return noise, ground

    revised(cloud.xyz, removed, CELL_TO_SPACING * cloud.spacing, Monitor(threads=1), log_odds)
    return of_noise, of_ground
