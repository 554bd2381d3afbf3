"""The training set: varied copies of the reference clouds, and generated landscapes."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bareearth.core.filters.auto.first_sight import FirstSight, first_sight
from bareearth.core.filters.auto.seeds import Seeds, pick_seeds
from bareearth.core.filters.base import Points
from bareearth.core.geometry.monitor import Monitor
from bareearth.core.geometry.morphology import window_sum
from benchmarks import datasets

from . import clouds, landscapes

SEED = 1
GENERATED = "generated"
UNLICENSED = ("fr_ign_corsica_cliff",)
LANDSCAPES = 528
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
    sight: FirstSight
    seed_weights: np.ndarray

    @classmethod
    def of(cls, site: str, cloud: clouds.Cloud, random: np.random.Generator) -> Example:
        if random.random() < 0.35:
            cloud = clouds.without_returns(cloud, random)
        if random.random() < 0.3:
            cloud = clouds.with_low_noise(cloud, random)
        points, labels = cloud.as_given()
        seeds = pick_seeds(points, ONE_THREAD)
        weights = _seed_weights(seeds, labels[seeds.index])
        return cls(site, points, labels, seeds, first_sight(seeds, ONE_THREAD), weights)


def _seed_weights(seeds: Seeds, labels: np.ndarray) -> np.ndarray:
    """What a mistake at each seed costs: more for rare ground, which carries more of the terrain."""
    ground = labels == clouds.GROUND
    around, ground_around = (
        seeds.read(window_sum(seeds.raster(values, 0), 3)) for values in (1, ground)
    )
    rarity = np.minimum(np.sqrt(around / np.maximum(ground_around, 1)), 4)
    # Small examples count for more than their number of seeds, but less than large ones.
    return np.where(ground, GROUND_WEIGHT * rarity, 1) / np.sqrt(len(seeds))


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
            random = np.random.default_rng([SEED, zlib.crc32(reference.name.encode()), copy])
            yield Example.of(site, clouds.varied(cloud, random), random)


def generated_examples() -> Iterator[Example]:
    for number in range(LANDSCAPES):
        random = np.random.default_rng([SEED, number])
        yield Example.of(GENERATED, landscapes.generate(number, random), random)


def all_examples() -> list[Example]:
    return [*real_examples(), *generated_examples()]
