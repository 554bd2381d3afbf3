"""Named measures of seeds and points, which the networks take as input."""

from __future__ import annotations

import numpy as np

# One array (n,) for each name. The names are stored with the weights, in this order.
Features = dict[str, np.ndarray]


def squash(metres: np.ndarray) -> np.ndarray:
    """A length as a feature: linear within a decimetre, logarithmic beyond, with its sign."""
    size = np.abs(metres, dtype=np.float32)
    size *= 10
    size += 1
    return np.copysign(np.log(size, out=size), metres, out=size)


def squashed(lengths: Features) -> Features:
    return {name: squash(metres) for name, metres in lengths.items()}


def prefixed(prefix: str, features: Features) -> Features:
    return {f"{prefix}.{name}": values for name, values in features.items()}


def taken(features: Features, index: np.ndarray) -> Features:
    """The features of the samples with these (flat) indices."""
    return {name: values.take(index) for name, values in features.items()}
