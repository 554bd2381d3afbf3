"""Run a perceptron on many samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .products import product

# Samples in one matrix product. BLAS starts threads of its own for larger ones, which would
# compete with ours.
BATCH = 32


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
