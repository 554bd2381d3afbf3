"""The small neural networks that weigh the evidence, and the file that holds them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

WEIGHTS = Path(__file__).with_name("weights.npz")
# Samples in one matrix product. BLAS starts threads of its own for larger ones, which would
# compete with ours.
BATCH = 32

# One float32 array (n,) for each feature.
Features = list[np.ndarray]


def squash(metres: np.ndarray) -> np.ndarray:
    """A length as a feature: linear within a decimetre, logarithmic beyond, with its sign."""
    size = np.abs(metres, dtype=np.float32)
    size *= 10
    size += 1
    return np.copysign(np.log(size, out=size), metres, out=size)


@dataclass(frozen=True)
class Network:
    """A perceptron with rectified hidden layers.

    Each layer is a float32 matrix (outputs, inputs + 1) whose last column is the bias.
    """

    layers: tuple[np.ndarray, ...]

    def log_odds(self, features: Features) -> np.ndarray:
        """The log odds (n,) that each sample is ground."""
        count = len(features[0])
        batches = -(-count // BATCH)
        table = np.empty((len(features) + 1, batches * BATCH), dtype=np.float32)
        table[-1], table[:, count:] = 1, 0
        for row, feature in zip(table, features):
            row[:count] = feature
        signal = table.reshape(len(table), batches, BATCH).transpose(1, 0, 2)
        odds = np.empty((batches, 1, BATCH), dtype=np.float32)
        for start in range(0, batches, 64):  # so that the hidden layers stay in the cache
            odds[start : start + 64] = self._forward(signal[start : start + 64])
        return odds.ravel()[:count]

    def _forward(self, signal: np.ndarray) -> np.ndarray:
        for layer in self.layers[:-1]:
            hidden = np.ones((len(signal), len(layer) + 1, BATCH), dtype=np.float32)
            np.matmul(layer, signal, out=hidden[:, :-1])
            signal = np.maximum(hidden, 0, out=hidden)
        return self.layers[-1] @ signal


@dataclass(frozen=True)
class Model:
    """The networks that judge the seeds at first sight, review them, and judge the points."""

    first: Network
    reviews: tuple[Network, ...]
    final: Network

    def save(self, path: Path) -> None:
        arrays = {
            f"{stage}_{depth}": layer
            for stage, network in enumerate((self.first, *self.reviews, self.final))
            for depth, layer in enumerate(network.layers)
        }
        np.savez_compressed(path, **arrays)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> Model:
        stages: dict[str, list[np.ndarray]] = {}
        with np.load(path, allow_pickle=False) as arrays:
            for name in sorted(arrays.files):
                stages.setdefault(name.split("_")[0], []).append(arrays[name])
        first, *reviews, final = (Network(tuple(layers)) for layers in stages.values())
        return cls(first, tuple(reviews), final)


@cache
def shipped_model() -> Model:
    return Model.load(WEIGHTS)


def probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))
