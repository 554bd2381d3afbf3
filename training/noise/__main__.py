"""Fit the networks of core/noise to variants of the tiles in data/train, and store them."""

from __future__ import annotations

import argparse
from itertools import islice
from pathlib import Path

import numpy as np

from bareearth.core.noise.networks import FOLDER
from benchmarks import datasets

from .peeling import train_peeling
from .revision import peeled_clouds, train_revision
from .variants import variants

CLOUDS = 1_800


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=FOLDER, help="a folder for the weights")
    output = parser.parse_args().output
    tiles = [datasets.load(path) for path in datasets.tile_paths("train")]

    clouds = list(islice(variants(tiles, np.random.default_rng(0)), CLOUDS))
    peeling = train_peeling(reversed(clouds), np.random.default_rng(2))
    peeling.save(output / "peeling.npz")
    noise, ground = train_revision(peeled_clouds(iter(clouds), peeling), np.random.default_rng(3))
    noise.save(output / "revision_noise.npz")
    ground.save(output / "revision_ground.npz")


if __name__ == "__main__":
    main()
