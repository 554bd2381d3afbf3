"""The training set: varied copies of the reference clouds, and generated landscapes."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bareearth.core.filters.auto.seed_features import SeedFeatures, seed_features
from bareearth.core.filters.auto.seeds import Seeds, pick_seeds
from bareearth.core.filters.auto.surface import TangentSurface
from bareearth.core.filters.base import Points
from bareearth.core.geometry.morphology import window_sum
from bareearth.core.monitor import Monitor
from benchmarks import datasets

from . import clouds, landscapes

SEED = 1
GENERATED = "generated"
UNLICENSED = ("fr_ign_corsica_cliff",)
LANDSCAPES = 630
PLOTS = 80
COPIES_OF_SAMPLE = 10
COPIES_OF_TILE = 12
GROUND_WEIGHT = 1.25  # of a ground seed, against an object
ONE_THREAD = Monitor(threads=1)


@dataclass(frozen=True)
class Example:
    """A labelled cloud, with the evidence that does not depend on the model."""

    site: str
    points: Points
    labels: np.ndarray
    seeds: Seeds
    sight: SeedFeatures
    seed_weights: np.ndarray

    @classmethod
    def of(cls, site: str, cloud: clouds.LabelledCloud, rng: np.random.Generator) -> Example:
        if rng.random() < 0.35:
            cloud = clouds.without_returns(cloud, rng)
        if rng.random() < 0.3:
            cloud = clouds.with_low_noise(cloud, rng)
        if rng.random() < 0.15:
            cloud = clouds.cut(cloud, rng)
        points, labels = cloud.as_given()
        seeds = pick_seeds(points, ONE_THREAD)
        weights = _seed_weights(points, seeds, labels[seeds.index] == clouds.GROUND)
        return cls(site, points, labels, seeds, seed_features(seeds, ONE_THREAD), weights)


def _seed_weights(points: Points, seeds: Seeds, ground: np.ndarray) -> np.ndarray:
    """What a mistake at each seed costs the terrain model.

    Rare ground carries more of the terrain, and a branch that is taken for ground makes a spike.
    """

    def share_around(mask: np.ndarray) -> np.ndarray:
        chosen, all_seeds = (seeds.read(window_sum(seeds.raster(v, 0), 3)) for v in (mask, 1))
        return chosen / all_seeds

    rarity = np.maximum(share_around(ground), 1 / 16) ** -0.5
    truth = TangentSurface(seeds, np.where(ground, np.float32(8), np.float32(-8)), ONE_THREAD)
    u, v = (points.xyz[seeds.index, :2] / seeds.grid.size % 1).T
    height = truth.offsets(u, v, seeds.z, seeds.cells)[0]
    spike = 1 + share_around(seeds.top - seeds.z > 1.5) * np.clip(2 * height - 0.7, 0, 2)
    # Small examples count for more than their number of seeds, but less than large ones.
    return np.where(ground, GROUND_WEIGHT * rarity, spike) / np.sqrt(len(seeds))


def site_of(name: str) -> str:
    """The site of a reference file: ISPRS samples share one if their first digits are the same."""
    return name[:5] if name.startswith("samp") else name


def references() -> Iterator[datasets.Reference]:
    yield from datasets.isprs_samples()
    yield from map(datasets.load, datasets.survey_paths())


def real_examples() -> Iterator[Example]:
    for reference in references():
        if reference.name in UNLICENSED:
            continue
        cloud, site = clouds.from_reference(reference), site_of(reference.name)
        for copy in range(COPIES_OF_TILE if site == reference.name else COPIES_OF_SAMPLE):
            rng = np.random.default_rng([SEED, zlib.crc32(reference.name.encode()), copy])
            yield Example.of(site, clouds.varied(cloud, rng), rng)


def generated_examples() -> Iterator[Example]:
    for number in range(LANDSCAPES):
        rng = np.random.default_rng([SEED, number])
        yield Example.of(GENERATED, landscapes.generate(number, rng), rng)


def plot_examples() -> Iterator[Example]:
    """Clouds that are smaller than most of the filter's windows."""
    for number in range(PLOTS):
        rng = np.random.default_rng([SEED, LANDSCAPES + number])
        yield Example.of(GENERATED, landscapes.generate_plot(rng), rng)


def all_examples() -> list[Example]:
    return [*real_examples(), *generated_examples(), *plot_examples()]
