"""Fit a perceptron to weighted samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bareearth.core.geometry.perceptrons import Network, probability

from .examples import Table
from .optimiser import Optimiser, random_layer

BATCH = 1024
# Noise on the standardised features, and the share of them left out of each sample. Without
# these a network learns to know its few sites by heart.
BLUR = 0.15
DROP = 0.1


class Schedule(NamedTuple):
    """How long and how fast a network is trained; `caution` scales `BLUR` and `DROP`."""

    steps: int
    rate: float
    caution: float


@dataclass(frozen=True)
class Samples:
    """Features, yes-or-no targets and weights (n,) from one example of a site."""

    site: str
    table: Table
    targets: np.ndarray
    weights: np.ndarray


class Scale(NamedTuple):
    """The centre and the spread of each feature. A stored first layer has them built in."""

    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, tables: Sequence[Table]) -> Scale:
        some = np.vstack([t.rows(np.linspace(0, len(t.codes) - 1, 40).astype(int)) for t in tables])
        return cls(some.mean(axis=0), some.std(axis=0) + np.float32(0.05))

    def built_into(self, layer: np.ndarray) -> np.ndarray:
        weights = layer[:, :-1] / self.spread
        return np.column_stack([weights, layer[:, -1] - weights @ self.centre])

    def taken_out_of(self, layer: np.ndarray) -> np.ndarray:
        weights = layer[:, :-1]
        return np.column_stack([weights * self.spread, layer[:, -1] + weights @ self.centre])


class Blur:
    """Puts noise on standardised features (n, f), and leaves some of them out."""

    def __init__(self, caution: float, rows: int, width: int, rng: np.random.Generator) -> None:
        self.rng, shape, drop = rng, (rows + 4096, width), caution * DROP
        self.noise = caution * BLUR * rng.standard_normal(shape, dtype=np.float32)
        self.kept = ((rng.random(shape) >= drop) / (1 - drop)).astype(np.float32)

    def apply(self, inputs: np.ndarray) -> None:
        start = self.rng.integers(4096)
        inputs *= self.kept[start : start + len(inputs)]
        inputs += self.noise[start : start + len(inputs)]


def fit_network(
    samples: Sequence[Samples],
    start: Network | tuple[int, ...],
    schedule: Schedule,
    rng: np.random.Generator,
) -> Network:
    """Train the network `start` further, or a new one with hidden layers of these sizes."""
    samples = [each for each in samples if len(each.targets)]
    names, scale = samples[0].table.names, Scale.of([each.table for each in samples])
    if isinstance(start, Network):
        layers = [scale.taken_out_of(start.layers[0]), *(each.copy() for each in start.layers[1:])]
    else:
        sizes = (len(names), *start, 1)
        layers = [random_layer(outputs, inputs, rng) for inputs, outputs in zip(sizes, sizes[1:])]
    codes = np.concatenate([each.table.codes for each in samples])
    targets = np.concatenate([each.targets for each in samples])
    weights = np.concatenate([each.weights for each in samples], dtype=float)
    source = np.repeat(np.arange(len(samples)), [len(each.targets) for each in samples])
    steps = np.array([each.table.step for each in samples]) / scale.spread
    lows = (np.array([each.table.low for each in samples]) - scale.centre) / scale.spread
    counts = rng.multinomial(schedule.steps * BATCH, weights / weights.sum())
    draws = rng.permutation(np.repeat(np.arange(len(codes)), counts))
    optimiser = Optimiser(layers, schedule.rate, schedule.steps)
    blur = Blur(schedule.caution, BATCH, len(names), rng)
    for batch in draws.reshape(schedule.steps, BATCH):
        inputs = steps.take(source[batch], axis=0)
        inputs *= codes.take(batch, axis=0)
        inputs += lows.take(source[batch], axis=0)
        blur.apply(inputs)
        optimiser.step(gradients_of(layers, inputs, targets[batch, None]))
    return Network(names, (scale.built_into(layers[0]), *layers[1:]))


def gradients_of(
    layers: list[np.ndarray], inputs: np.ndarray, targets: np.ndarray
) -> list[np.ndarray]:
    """The gradient of the mean cross-entropy for each layer; `targets` is (n, outputs)."""
    signals = [inputs]
    for layer in layers[:-1]:
        signals.append(np.maximum(signals[-1] @ layer[:, :-1].T + layer[:, -1], 0))
    odds = signals[-1] @ layers[-1][:, :-1].T + layers[-1][:, -1]
    error, gradients = (probability(np.clip(odds, -16, 16)) - targets) / len(inputs), []
    for layer, signal in zip(layers[::-1], signals[::-1]):
        gradients.append(np.column_stack([error.T @ signal, error.sum(axis=0)]))
        if signal is not inputs:
            error = (error @ layer[:, :-1]) * (signal > 0)
    return gradients[::-1]
