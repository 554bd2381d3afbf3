"""Fit the network of core/noise/scatter.py to variants of the tiles in data/train.

The cloud changes as it is peeled, so examples are collected while peeling: first by the labels,
then by the network so far, which shows the next one its own mistakes.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from bareearth.core.noise.pyramid import CELL_TO_SPACING, Pyramid
from bareearth.core.noise.scatter import WEIGHTS, ScatterModel, peel, sampled_pits
from bareearth.core.noise.scatter_features import ScatterFeatures
from benchmarks import datasets

from .fitting import fit_network
from .variants import NoisyCloud, variant

HIDDEN = (80, 32)
STAGES = ((100, 2_000), (350, 8_000), (800, 50_000))  # clouds, and steps of fitting
EASY = 4.0  # log odds on the right side, beyond which only a share of the examples is kept
EASY_SHARE = 0.06
MOST_IN_ROUND = 500  # examples, so that the noisiest clouds do not outweigh the rest
SAMPLE_WEIGHT = 6.0  # of the sampled pits, which decide whether a place is peeled at all


class NoiseExamples:
    """Features, labels and weights, gathered over many clouds."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._names: tuple[str, ...] = ()
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def collect(self, cloud: NoisyCloud, model: ScatterModel | None) -> None:
        def log_odds(pyramid: Pyramid, points: np.ndarray, weight: float = 1) -> np.ndarray:
            features, labels = (
                ScatterFeatures(pyramid, points).of(slice(None)),
                cloud.is_noise[points],
            )
            if model:
                odds = model.log_odds(features)
            else:
                odds = np.where(labels, self._rng.normal(2, 2, len(points)), -4.5)
            share = np.where(np.where(labels, odds, -odds) > EASY, EASY_SHARE, 1)
            share = np.minimum(share * weight, 1)
            cap = min(MOST_IN_ROUND / max(share.sum(), 1), 1)
            kept = (cloud.costs[points] > 0) & (self._rng.random(len(points)) < cap * share)
            table = np.array([values[kept] for values in features.values()], np.float16).T
            self._names = tuple(features)
            # Easy examples count for less than their number, which leaves more steps to the rest.
            self._parts.append(
                (table, labels[kept], weight * cloud.costs[points[kept]] / np.sqrt(share[kept]))
            )
            return odds

        pyramid = Pyramid(cloud.xyz, CELL_TO_SPACING * cloud.spacing)
        log_odds(pyramid, sampled_pits(pyramid), SAMPLE_WEIGHT)
        peel(pyramid, np.ones(pyramid.grid.shape, dtype=bool), log_odds)

    def fit(self, steps: int) -> ScatterModel:
        table, labels, weights = (np.concatenate(column) for column in zip(*self._parts))
        print(f"{len(table):,} examples, {labels.mean():.0%} of them noise", flush=True)
        table = np.ascontiguousarray(table)
        layers = fit_network(table, labels, weights, HIDDEN, steps, 0.1, self._rng)
        return ScatterModel(self._names, tuple(layer.astype("f4") for layer in layers))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    output = parser.parse_args().output
    tiles = []
    for path in sorted((datasets.data_folder() / "train").glob("*.la[sz]")):
        tile = datasets.load(path)
        last = (tile.return_number >= tile.number_of_returns) & tile.scored
        tiles.append((np.asfortranarray(tile.xyz[last]), tile.truth[last]))
    # Plants over sparse ground are the hard case.
    chances = np.array([1.4 - ground.mean() for _, ground in tiles])
    rng = np.random.default_rng(0)
    examples, model = NoiseExamples(rng), None
    for clouds, steps in STAGES:
        for number in rng.choice(len(tiles), clouds, p=chances / chances.sum()):
            xyz, ground = tiles[number]
            if cloud := variant(xyz, ground, rng):
                examples.collect(cloud, model)
        model = examples.fit(steps)
        model.save(output)


if __name__ == "__main__":
    main()
