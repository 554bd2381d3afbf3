"""Two ways to share the gathering of evidence between threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...monitor import Monitor
from .network import Features

# Samples worked on at once: few enough for the cache, and enough to make numpy's overhead small.
BLOCK = 16_000


def together(monitor: Monitor, *jobs: Callable[[], Any]) -> list[Any]:
    """The results of jobs that do not depend on each other."""
    return monitor.map(lambda job: job(), jobs)


def in_blocks(monitor: Monitor, read: Callable[[slice], Features], count: int) -> np.ndarray:
    """The float32 table (features, count) of what `read` gives for each slice of the samples."""
    table = np.empty((len(read(slice(0, 0))), count), dtype=np.float32)

    def fill(part: slice) -> None:
        for row, values in zip(table, read(part)):
            row[part] = values

    monitor.blocks(fill, count, BLOCK)
    return table
