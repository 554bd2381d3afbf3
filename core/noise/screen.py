"""The noise that every ground filter sets aside before it starts."""

from __future__ import annotations

import numpy as np

from ..monitor import Monitor
from .high import floating_noise
from .low import low_noise
from .sunlight import sunlight_above


def screen_noise(
    xyz: np.ndarray, last: np.ndarray, spacing: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Masks (n,) of the low and the high noise.

    Parameters
    ----------
    xyz : (n, 3)
        All returns, in metres; at least one.
    last : (n,) bool
        The last returns, which lie `spacing` metres apart.
    """
    # High noise goes first: the land under a cloud would look like low noise.
    high = floating_noise(xyz, spacing, monitor)
    low, tested = np.zeros(len(xyz), dtype=bool), np.flatnonzero(last & ~high)
    if len(tested):
        low[tested] = low_noise(xyz.T.take(tested, axis=1).T, spacing, monitor)
    return low, high | sunlight_above(xyz, low, spacing, monitor)
