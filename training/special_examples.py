"""Further examples, for the models of sparse clouds and of clouds with single returns."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np

from benchmarks import datasets

from . import kinds, variations
from .clouds import GROUND, LabelledCloud, from_reference
from .examples import SEED, Example
from .sites import GENERATED, site_of, training_paths

COPIES_OF_KIND = 18
COPIES_OF_FILE = 5
NARROWEST = 90.0  # m; a smaller tile has too few points once it is thinned
OPEN_SHARE = 0.25  # of the last returns on the ground; a camera sees none under a closed forest
# So that no two sets of examples draw the same numbers.
SPARSE_SEED, SMEARED_SEED = (SEED, 1001), (SEED, 1002)


def sparse_examples() -> Iterator[Example]:
    """Real and generated clouds of about a pulse to the square metre, and fewer."""
    for site, cloud, rng in _real_clouds(SPARSE_SEED):
        spacing = cloud.points().spacing
        if np.ptp(cloud.xyz[:, :2], axis=0).max() < NARROWEST:
            continue
        for _ in range(COPIES_OF_FILE):
            copy = variations.thinned(cloud, spacing, rng) if spacing < 0.9 else cloud
            yield Example.of(site, variations.varied(copy, max(spacing, 1), rng), rng)
    for kind, rng in _kinds(kinds.SPARSE_KINDS, SPARSE_SEED):
        cloud = kinds.generate(kind, rng, zigzag=rng.random() < 0.5)
        if rng.random() < 0.4:  # as in old surveys
            cloud = variations.without_returns(cloud, rng)
        yield Example.of(GENERATED, cloud, rng)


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
