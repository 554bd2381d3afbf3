"""Further examples, for the models of rasters and of sparse clouds."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np

from bareearth.core.filters.auto.model import SPARSE_SPACING
from benchmarks import datasets

from . import kinds, variations
from .clouds import GROUND, LabelledCloud, from_reference
from .examples import SEED, Example
from .sites import GENERATED, site_of, training_paths

COPIES_OF_KIND = 18
COPIES_OF_FILE, COPIES_OF_SPARSE_FILE = 5, 14
NARROWEST = 90.0  # m; a smaller tile has too few points once it is thinned
OPEN_SHARE = 0.25  # of the last returns on the ground; a camera sees none under a closed forest
# So that no two sets of examples draw the same numbers.
SPARSE_SEED, SMEARED_SEED, BARE_SEED = (SEED, 1001), (SEED, 1002), (SEED, 1003)


def sparse_examples() -> Iterator[Example]:
    """Real and generated clouds of about a pulse to the square metre, without return numbers."""
    for site, cloud, rng in _real_clouds(SPARSE_SEED):
        spacing = cloud.points().spacing
        if np.ptp(cloud.xyz[:, :2], axis=0).max() < NARROWEST:
            continue
        is_sparse = spacing > SPARSE_SPACING
        for _ in range(COPIES_OF_SPARSE_FILE if is_sparse else COPIES_OF_FILE):
            copy = cloud if is_sparse else variations.thinned(cloud, spacing, rng)
            copy = variations.varied(copy, max(spacing, 1), rng)
            yield Example.of(site, variations.without_returns(copy, rng), rng)
    for kind, rng in _kinds(kinds.SPARSE_KINDS, SPARSE_SEED):
        cloud = kinds.generate(kind, rng, zigzag=rng.random() < 0.5)
        if rng.random() < 0.2:
            cloud = variations.with_edge_strip(cloud, rng)
        yield Example.of(GENERATED, variations.without_returns(cloud, rng), rng)


def smeared_examples() -> Iterator[Example]:
    """Real and generated land, as coarse image matching shows it."""
    for site, cloud, rng in _real_clouds(SMEARED_SEED):
        spacing = cloud.points().spacing
        if spacing > 0.6 or np.mean(cloud.labels[cloud.last] == GROUND) < OPEN_SHARE:
            continue
        for _ in range(COPIES_OF_FILE):
            yield Example.of(site, variations.smeared(cloud, spacing, rng), rng)
    for kind, rng in _kinds(kinds.SMEARED_KINDS, SMEARED_SEED):
        yield Example.of(GENERATED, kinds.generate(kind, rng), rng)


def bare_examples() -> Iterator[Example]:
    """Heaps, rocks and bridges in coarse clouds without return numbers."""
    for kind, rng in _kinds(kinds.BARE_KINDS, BARE_SEED):
        yield Example.of(GENERATED, variations.without_returns(kinds.generate(kind, rng), rng), rng)


def _real_clouds(seed: tuple[int, int]) -> Iterator[tuple[str, LabelledCloud, np.random.Generator]]:
    for path in training_paths():
        rng = np.random.default_rng([*seed, zlib.crc32(path.stem.encode())])
        yield site_of(path.stem), from_reference(datasets.load(path)), rng


def _kinds(
    chosen: tuple[kinds.Kind, ...], seed: tuple[int, int]
) -> Iterator[tuple[kinds.Kind, np.random.Generator]]:
    for copy in range(COPIES_OF_KIND):
        for number, kind in enumerate(chosen):
            yield kind, np.random.default_rng([*seed, number, copy])
