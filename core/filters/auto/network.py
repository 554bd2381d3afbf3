"""The small perceptron that turns a sample's features into log odds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.perceptrons import forward
from .features import Features


@dataclass(frozen=True)
class Network:
    """A perceptron with rectified hidden layers, for the features with these `names`.

    Each layer is a float32 matrix (outputs, inputs + 1) whose last column is the bias.
    """

    names: tuple[str, ...]
    layers: tuple[np.ndarray, ...]

    def log_odds(self, features: Features) -> np.ndarray:
        """The log odds (n,) of each sample."""
        return forward(self.layers, [features[name] for name in self.names])[:, 0]


def probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))
