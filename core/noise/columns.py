"""Sort the points of upright columns, in steps short enough to answer a cancel."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import distinct_points
from ..monitor import Monitor

COLUMNS_AT_ONCE = 256


def distinct_upwards(xyz: np.ndarray, cells: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Indices of the different points among `xyz` (n, 3), by their `cells` (n,), then by height."""
    parts = cells // COLUMNS_AT_ONCE
    order = np.argsort(parts, kind="stable")

    def upwards(group: np.ndarray) -> np.ndarray:
        group = group[distinct_points(xyz[group])[0]]
        return group[np.lexsort((xyz[group, 2], cells[group]))]

    groups = np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)
    return np.concatenate(monitor.map(upwards, groups))
