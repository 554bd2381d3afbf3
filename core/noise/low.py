"""Low noise: echoes from under the ground."""

from __future__ import annotations

import numpy as np

from ..monitor import Monitor
from .pits import deep_pits
from .scatter import scattered_noise


def low_noise(xyz: np.ndarray, spacing: float, monitor: Monitor | None = None) -> np.ndarray:
    """Mask (n,) of the points that lie under the ground.

    Where such points are many, even shallow ones are found. Elsewhere a point or a cluster must
    lie 2 m deep or more.

    Parameters
    ----------
    xyz : (n, 3)
        Last returns, in metres; at least one.
    spacing
        Their typical distance, in metres.
    """
    monitor = monitor or Monitor(threads=1)
    noise = scattered_noise(xyz, spacing, monitor)
    monitor.check()
    if not noise.any():
        return deep_pits(xyz, spacing)
    if not noise.all():
        noise[~noise] = deep_pits(xyz[~noise], spacing)
    return noise
