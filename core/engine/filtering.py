"""Run a filter on one tile with its buffer, in local metres."""

from __future__ import annotations

import numpy as np

from ..filters.base import Filter, FilterResult, FilterSettings, Points
from ..monitor import Monitor
from ..noise.screen import screen_noise


def filter_tile(
    points: Points, method: Filter, settings: FilterSettings, monitor: Monitor
) -> FilterResult:
    """Choose the candidates, set noise aside, filter, and give a result for all the points."""
    given = np.ones(len(points), dtype=bool) if method.all_returns else points.last.copy()
    if settings.screens_low_noise() and points.last.any():
        low, high = screen_noise(points.xyz, points.last, points.spacing, monitor)
        given &= ~(low | high)
    else:
        low, high = np.zeros((2, len(points)), dtype=bool)
    monitor.progress(0.03)

    ground = np.zeros(len(points), dtype=bool)
    dimensions = settings.zero_dimensions(len(points))
    if not (given & points.last).any():
        return FilterResult(ground, low, dimensions, high_noise=high)
    found = method.find_ground(points.select(given), settings, monitor.part(0.03, 1))
    ground[given] = found.ground
    if found.low_noise is not None:
        low[given] = found.low_noise & ~found.ground
    for name, values in dimensions.items():
        values[given] = found.dimensions[name]
    return FilterResult(ground, low, dimensions, found.outlines, high)
