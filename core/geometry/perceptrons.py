"""Small perceptrons, which turn the named features of many samples into log odds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .products import product

# Samples in one matrix product. BLAS starts threads of its own for larger ones, which would
# compete with ours.
BATCH = 32


@dataclass(frozen=True)
class Network:
    """A perceptron with rectified hidden layers, for the features with these `names`.

    Each layer is a float32 matrix (outputs, inputs + 1) whose last column is the bias.
    """

    names: tuple[str, ...]
    layers: tuple[np.ndarray, ...]

    def log_odds(self, features: Mapping[str, np.ndarray]) -> np.ndarray:
        """The log odds (n,) of each sample, given an array (n,) of each feature."""
        return forward(self.layers, [features[name] for name in self.names])[:, 0]

    def save(self, path: Path) -> None:
        layers = (layer.astype(np.float32) for layer in self.layers)
        np.savez_compressed(path, *layers, features=np.array(self.names))

    @classmethod
    def load(cls, path: Path) -> Network:
        with np.load(path, allow_pickle=False) as arrays:
            layers = tuple(arrays[f"arr_{depth}"] for depth in range(len(arrays.files) - 1))
            return cls(tuple(arrays["features"].tolist()), layers)


def probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))


def forward(layers: Sequence[np.ndarray], inputs: Sequence[np.ndarray]) -> np.ndarray:
    """The last layer's outputs (n, k), not rectified, for one array (n,) of each input."""
    count = len(inputs[0])
    batches = -(-count // BATCH)
    table = np.empty((len(inputs) + 1, batches * BATCH), dtype=np.float32)
    table[-1], table[:, count:] = 1, 0
    for row, values in zip(table, inputs):
        row[:count] = values
    batched = table.reshape(len(table), batches, BATCH).transpose(1, 0, 2)
    outputs = np.empty((batches, BATCH, len(layers[-1])), dtype=np.float32)
    for start in range(0, batches, 64):  # so that the hidden layers stay in the cache
        signal = batched[start : start + 64]
        for layer in layers[:-1]:
            hidden = np.ones((len(signal), len(layer) + 1, BATCH), dtype=np.float32)
            product(layer, signal, out=hidden[:, :-1])
            signal = np.maximum(hidden, 0, out=hidden)
        outputs[start : start + 64] = product(layers[-1], signal).swapaxes(1, 2)
    return outputs.reshape(-1, len(layers[-1]))[:count]
