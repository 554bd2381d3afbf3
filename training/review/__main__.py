"""``python -m training.review FOLDER``: train, and replace the shipped weights.

FOLDER keeps the filters' results and the examples between runs. data/test is never read.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np

from bareearth.core.quality.review.suspicion import WEIGHTS

from ..fitting import Scale, gradients_of
from ..optimiser import Optimiser, random_layer
from .examples import examples_of
from .results import references

HIDDEN, STEPS, BATCH, RATE = (48, 24), 3000, 1024, 0.02
BLUR = 0.12  # noise on the standardised features, or the few sites would be learnt by heart
BOOST = 8.0  # blunders are drawn so many times too often; the last bias undoes that


def fit(features: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The layers of a network for features (m, f), targets (m, 2) and weights (m,)."""
    rng = np.random.default_rng(0)
    some = features[:: len(features) // 100_000 + 1].astype(np.float32)
    scale = Scale(some.mean(axis=0), some.std(axis=0) + np.float32(0.05))
    sizes = (features.shape[1], *HIDDEN, targets.shape[1])
    layers = [random_layer(outputs, inputs, rng) for inputs, outputs in zip(sizes, sizes[1:])]
    optimiser = Optimiser(layers, RATE, STEPS)
    weights = weights * np.where(targets.any(axis=1), BOOST, 1)
    for batch in rng.choice(len(weights), (STEPS, BATCH), p=weights / weights.sum()):
        inputs = (features[batch] - scale.centre) / scale.spread
        inputs += BLUR * rng.standard_normal(inputs.shape, dtype=np.float32)
        optimiser.step(gradients_of(layers, inputs, targets[batch]))
    layers[0] = scale.built_into(layers[0])
    layers[-1][:, -1] -= np.log(BOOST)
    return layers


def main(folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    examples = [examples_of(reference, Path(folder)) for reference in references()]
    keys = ("features", "targets", "weights")
    layers = fit(*(np.concatenate([example[key] for example in examples]) for key in keys))
    stored: dict[str, Any] = {f"layer{index}": layer for index, layer in enumerate(layers)}
    np.savez_compressed(WEIGHTS, names=examples[0]["names"], **stored)


if __name__ == "__main__":
    main(*sys.argv[1:])
