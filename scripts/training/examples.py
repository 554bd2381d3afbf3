"""The training set: varied copies of the reference clouds, and generated landscapes."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bareearth.core.filters.auto.evidence import FirstSight, first_sight
from bareearth.core.filters.auto.seeds import Seeds, pick_seeds
from bareearth.core.filters.base import Points
from bareearth.core.geometry.monitor import Monitor
from benchmarks import datasets

from . import clouds, landscapes

SEED = 1
GENERATED = "generated"
UNLICENSED = ("fr_ign_corsica_cliff",)
LANDSCAPES = 135
COPIES_OF_SAMPLE = 4
COPIES_OF_TILE = 5
ONE_THREAD = Monitor(threads=1)


@dataclass(frozen=True)
class Example:
    """A labelled cloud, with the evidence that does not depend on the model."""

    site: str
    points: Points
    labels: np.ndarray
    seeds: Seeds
    sight: FirstSight

    @classmethod
    def of(cls, site: str, cloud: clouds.Cloud) -> Example:
        points, labels = cloud.as_given()
        seeds = pick_seeds(points, ONE_THREAD)
        return cls(site, points, labels, seeds, first_sight(seeds, ONE_THREAD))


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
            part = clouds.varied(cloud, random)
            yield Example.of(site, clouds.without_returns(part, random) if copy % 5 == 4 else part)


def generated_examples() -> Iterator[Example]:
    for number in range(LANDSCAPES):
        random = np.random.default_rng([SEED, number])
        cloud = landscapes.generate(number, random)
        if random.random() < 0.4:
            cloud = clouds.without_returns(cloud, random)
        yield Example.of(GENERATED, cloud)


def all_examples() -> list[Example]:
    return [*real_examples(), *generated_examples()]
