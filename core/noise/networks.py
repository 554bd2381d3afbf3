"""The small neural networks that tell low noise from real points; training/noise fits them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ..geometry.perceptrons import forward

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Perceptron:
    """Named features, and layers: float32 (outputs, inputs + 1), with the bias last."""

    features: tuple[str, ...]
    layers: tuple[np.ndarray, ...]

    def log_odds(self, features: dict[str, np.ndarray]) -> np.ndarray:
        """The log odds (m,) of each point, given an array (m,) of each feature."""
        return forward(self.layers, [features[name] for name in self.features])[:, 0]

    def save(self, path: Path) -> None:
        np.savez_compressed(path, *self.layers, features=np.array(self.features))

    @classmethod
    def load(cls, path: Path) -> Perceptron:
        with np.load(path, allow_pickle=False) as arrays:
            layers = tuple(arrays[f"arr_{depth}"] for depth in range(len(arrays.files) - 1))
            return cls(tuple(arrays["features"].tolist()), layers)


@cache
def shipped(name: str) -> Perceptron:
    """The network that is stored beside this module under that name."""
    return Perceptron.load(FOLDER / f"{name}.npz")
