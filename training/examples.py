"""The training set: varied copies of the reference clouds, and generated landscapes."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bareearth.core.filters.auto.features import Features, squash
from bareearth.core.filters.auto.seed_features import seed_features
from bareearth.core.filters.auto.seeds import Seeds, pick_seeds
from bareearth.core.filters.auto.surface import TangentSurface
from bareearth.core.geometry.morphology import window_sum
from bareearth.core.monitor import Monitor
from benchmarks import datasets

from . import kinds, variations
from .clouds import GROUND, OBJECT, UNKNOWN, LabelledCloud, from_reference
from .sites import GENERATED, site_of, training_paths

SEED = 1
COPIES_OF_KIND = 16
COPIES_OF_FILE = (9, 17)  # by its size
PLOTS = 60
GROUND_WEIGHT = 1.25  # of a ground seed, against an object
GENERATED_WEIGHT = 0.45  # of a generated example, against a real one
ONE_THREAD = Monitor(threads=1)


@dataclass(frozen=True)
class Table:
    """Features (n, f) in a byte each, so that millions fit in memory: ``low + step * codes``."""

    names: tuple[str, ...]
    codes: np.ndarray
    low: np.ndarray
    step: np.ndarray

    @classmethod
    def of(cls, features: Features) -> Table:
        values = np.array(list(features.values()), dtype=np.float32)
        low = values.min(axis=1)
        step = (values.max(axis=1) - low) / 255 + np.float32(1e-9)
        values -= (low - step / 2)[:, None]
        values /= step[:, None]
        return cls(tuple(features), np.ascontiguousarray(values.astype(np.uint8).T), low, step)

    def rows(self, index: np.ndarray) -> np.ndarray:
        return self.codes.take(index, axis=0) * self.step + self.low

    def features(self) -> Features:
        return dict(zip(self.names, (self.codes * self.step + self.low).T))


@dataclass(frozen=True)
class Example:
    """A labelled cloud, with what is known of its seeds without a model.

    Attributes
    ----------
    seed_raster
        The number of each cell's seed, or -1.
    table, ground, weights
        For each seed: its features, whether it is ground, and what a mistake there costs.
    """

    site: str
    cloud: LabelledCloud
    seed_raster: np.ndarray
    table: Table
    ground: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, site: str, cloud: LabelledCloud, rng: np.random.Generator) -> Example:
        cloud = variations.degraded(cloud, rng)
        cloud = replace(cloud, xyz=cloud.xyz.astype(np.float32))
        points = cloud.points()
        seeds = pick_seeds(points, ONE_THREAD)
        features, labels = (
            seed_features(points, seeds, ONE_THREAD).features,
            cloud.labels[seeds.index],
        )
        weights = _seed_weights(seeds, labels)
        if site != GENERATED:
            # Producers, too, have left roofs in their ground.
            on_walls = features["walls.least"] > squash(np.array([3.0]))
            weights[(labels == GROUND) & on_walls] = 0
        raster = seeds.raster(np.arange(len(seeds)), -1).astype(np.int32)
        return cls(site, cloud, raster, Table.of(features), labels == GROUND, weights)

    @cached_property
    def spacing(self) -> float:
        return self.cloud.points().spacing

    @property
    def worth(self) -> float:
        """Its weight in the training: large examples count for more, but not in proportion."""
        return float(
            np.sqrt(len(self.ground)) * (GENERATED_WEIGHT if self.site == GENERATED else 1)
        )


def _true_surface(seeds: Seeds, ground: np.ndarray) -> TangentSurface:
    """The surface through the seeds in the mask `ground`."""
    return TangentSurface(seeds, np.where(ground, np.float32(8), np.float32(-8)), ONE_THREAD)


def _seed_weights(seeds: Seeds, labels: np.ndarray) -> np.ndarray:
    """What a mistake at each seed costs the terrain model.

    Rare ground carries more of the terrain, and a branch that is taken for ground makes a spike.
    """
    ground = labels == GROUND
    level, count = (seeds.read(window_sum(seeds.raster(v, 0), 3)) for v in (labels != OBJECT, 1))
    rarity = np.maximum(level / count, 1 / 16) ** -0.5
    height = _true_surface(seeds, ground).seed_heights(seeds)
    wooded = seeds.read(window_sum(seeds.raster(seeds.top - seeds.z > 1.5, 0), 3)) / count
    spike = 1 + (0.1 + 0.9 * wooded) * np.clip(2 * height - 0.7, 0, 2)
    weights = np.where(ground, GROUND_WEIGHT * rarity, spike) * (labels != UNKNOWN)
    return weights.astype(np.float32)


def real_examples() -> Iterator[Example]:
    for path in training_paths():
        cloud = from_reference(datasets.load(path))
        spacing = cloud.points().spacing
        cells = min(cloud.last.sum(), cloud.last.sum() * spacing**2)
        for copy in range(int(np.clip(np.sqrt(cells) / 11, *COPIES_OF_FILE))):
            rng = np.random.default_rng([SEED, zlib.crc32(path.stem.encode()), copy])
            yield Example.of(site_of(path.stem), variations.varied(cloud, spacing, rng), rng)


def generated_examples() -> Iterator[Example]:
    for copy in range(COPIES_OF_KIND):
        for number, kind in enumerate(kinds.KINDS):
            rng = np.random.default_rng([SEED, number, copy])
            yield Example.of(GENERATED, kinds.generate(kind, rng), rng)
    for number in range(PLOTS):
        rng = np.random.default_rng([SEED, len(kinds.KINDS), number])
        yield Example.of(GENERATED, kinds.generate_plot(rng), rng)


def all_examples() -> list[Example]:
    return [*real_examples(), *generated_examples()]
