"""Work out features on threads, a block of samples at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...monitor import Monitor
from .features import Features

# Samples worked on at once: few enough for the cache, and enough to make numpy's overhead small.
BLOCK = 32_000


def in_blocks(monitor: Monitor, read: Callable[[slice], Features], count: int) -> Features:
    """What `read` gives for each slice of `count` samples, joined, as float32."""
    if count <= BLOCK:
        return {name: v.astype(np.float32) for name, v in read(slice(0, count)).items()}
    joined = {name: np.empty(count, dtype=np.float32) for name in read(slice(0, 0))}

    def fill(part: slice) -> None:
        for name, values in read(part).items():
            joined[name][part] = values

    monitor.blocks(fill, count, BLOCK)
    return joined
