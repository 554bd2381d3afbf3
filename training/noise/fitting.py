"""Fit the noise network to weighted samples, with Adam and decoupled weight decay."""

from __future__ import annotations

import numpy as np

from bareearth.core.filters.auto.network import probability

BATCH = 512
RATE = 4e-3
DECAY = 0.15
# Noise on the standardised features, and the share of them left out of each sample. Without
# these a network learns to know its few sites by heart.
BLUR = 0.15
DROP = 0.1


def fit_network(
    table: np.ndarray,
    is_ground: np.ndarray,
    weights: np.ndarray,
    hidden: tuple[int, ...],
    steps: int,
    caution: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, ...]:
    """The layers of the network for the features in `table` (n, f).

    Samples are drawn by their `weights`, and `caution` scales `BLUR` and `DROP`.
    """
    some = table[:: len(table) // 50_000 + 1].astype(np.float32)
    centre, spread = some.mean(axis=0), some.std(axis=0) + np.float32(0.05)
    sizes = (table.shape[1], *hidden, 1)
    matrices = [
        (rng.standard_normal((inputs, outputs)) / np.sqrt(inputs)).astype(np.float32)
        for inputs, outputs in zip(sizes, sizes[1:])
    ]
    biases = [np.zeros(outputs, dtype=np.float32) for outputs in sizes[1:]]
    values = matrices + biases
    means, squares = ([np.zeros_like(value) for value in values] for _ in range(2))
    noise = caution * BLUR * rng.standard_normal((8 * BATCH, sizes[0]), dtype=np.float32)
    kept = ((rng.random(noise.shape) >= caution * DROP) / (1 - caution * DROP)).astype(np.float32)
    draws = np.repeat(
        np.arange(len(table)), rng.multinomial(steps * BATCH, weights / weights.sum())
    )
    for step, batch in enumerate(rng.permutation(draws).reshape(steps, BATCH)):
        inputs = (table.take(batch, axis=0) - centre) / spread
        start = rng.integers(len(noise) - BATCH)
        inputs *= kept[start : start + BATCH]
        inputs += noise[start : start + BATCH]
        rate = RATE * min((step + 1) / 200, 1 - step / steps)
        gradients = _gradients(matrices, biases, inputs, is_ground[batch])
        for value, gradient, mean, square in zip(values, gradients, means, squares):
            mean += 0.1 * (gradient - mean)
            # The tiny constants keep the moments of idle units from the slow denormal numbers.
            mean += 1e-20
            square += 0.01 * (gradient * gradient + 1e-16 - square)
            value -= rate * (mean / np.sqrt(square) + DECAY * value)
    # The first layer takes over the standardising of the features.
    matrices[0] = matrices[0] / spread[:, None]
    biases[0] = biases[0] - centre @ matrices[0]
    return tuple(np.column_stack([m.T, b]) for m, b in zip(matrices, biases))


def _gradients(
    matrices: list[np.ndarray], biases: list[np.ndarray], inputs: np.ndarray, is_ground: np.ndarray
) -> list[np.ndarray]:
    """Gradients of the mean cross-entropy, for the matrices and then the biases."""
    signals = [inputs]
    for matrix, bias in zip(matrices[:-1], biases):
        signals.append(np.maximum(signals[-1] @ matrix + bias, 0))
    error = (probability(signals[-1] @ matrices[-1] + biases[-1]) - is_ground[:, None]) / BATCH
    of_matrices, of_biases = [], []
    for depth in reversed(range(len(matrices))):
        of_matrices.append(signals[depth].T @ error)
        of_biases.append(error.sum(axis=0))
        if depth:
            error = (error @ matrices[depth].T) * (signals[depth] > 0)
    return of_matrices[::-1] + of_biases[::-1]
