"""Gradient descent with orthogonalised momentum (Muon), which suits short trainings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

MOMENTUM = 0.9
DECAY = 0.03
WARM_UP = 50  # steps


class Optimiser:
    """Changes the `layers` in place, by a `rate` that falls to nothing in so many `steps`."""

    def __init__(self, layers: Sequence[np.ndarray], rate: float, steps: int) -> None:
        self.layers, self.rate, self.steps, self.done = layers, rate, steps, 0
        self.means = [np.zeros_like(layer) for layer in layers]

    def step(self, gradients: Sequence[np.ndarray]) -> None:
        rate = self.rate * min((self.done + 1) / WARM_UP, 1 - self.done / self.steps)
        self.done += 1
        for layer, gradient, mean in zip(self.layers, gradients, self.means):
            # The tiny constant keeps the means of idle units from the slow denormal numbers.
            mean += (1 - MOMENTUM) * (gradient - mean) + 1e-12
            layer -= rate * (
                _orthogonal(MOMENTUM * mean + (1 - MOMENTUM) * gradient) + DECAY * layer
            )


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """The matrix with all its singular values near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (np.linalg.norm(matrix) + np.float32(1e-12))
    for _ in range(5 if len(matrix) > 1 else 0):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def random_layer(outputs: int, inputs: int, rng: np.random.Generator) -> np.ndarray:
    weights = rng.standard_normal((outputs, inputs)) / np.sqrt(inputs)
    return np.column_stack([weights, np.zeros(outputs)]).astype(np.float32)
