"""Sort the points of upright columns, in steps short enough to answer a cancel."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import distinct_points
from ..monitor import Monitor

COLUMNS_AT_ONCE, POINTS_AT_ONCE = 256, 20_000


def distinct_upwards(xyz: np.ndarray, cells: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Indices of the different points among `xyz` (n, 3), by their `cells` (n,), then by height."""
    parts = cells // COLUMNS_AT_ONCE
    order = np.argsort(parts, kind="stable")

    def upwards(group: np.ndarray) -> np.ndarray:
        group = group[distinct_points(xyz[group])[0]]
        return group[np.lexsort((xyz[group, 2], cells[group]))]

    groups = np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)
    return np.concatenate(monitor.map(upwards, groups))


def distinct_by_strips(xyz: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """What `distinct_points` gives for `xyz` (n, 3), found in one strip along y after another."""
    count = len(xyz) // POINTS_AT_ONCE + 1
    x = xyz[:, 0] - xyz[:, 0].min()
    strips = (x * (count / (x.max() + 1))).astype(np.uint16)
    order = np.argsort(strips, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(strips[order])) + 1)
    found = monitor.map(lambda group: distinct_points(xyz[group]), groups)
    firsts, inverse, done = [], np.empty(len(xyz), dtype=np.intp), 0
    for group, (first, to_first) in zip(groups, found):
        firsts.append(group[first])
        inverse[group] = done + to_first
        done += len(first)
    return np.concatenate(firsts), inverse
