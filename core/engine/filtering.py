"""Run a filter on one tile with its buffer, in local metres."""

from __future__ import annotations

import numpy as np

from ..filters.base import Filter, FilterResult, FilterSettings, Points
from ..monitor import Monitor
from ..noise.low import low_noise


def filter_tile(
    points: Points, method: Filter, settings: FilterSettings, monitor: Monitor
) -> FilterResult:
    """Choose the candidates, set low noise aside, filter, and give a result for all the points."""
    given = np.ones(len(points), dtype=bool) if method.all_returns else points.last.copy()
    noise = np.zeros(len(points), dtype=bool)
    last = points.select(points.last)
    if settings.screens_low_noise() and len(last):
        noise[points.last] = low_noise(last.xyz, points.spacing)
        given &= ~noise
    monitor.progress(0.03)

    ground = np.zeros(len(points), dtype=bool)
    dimensions: dict[str, np.ndarray] = {
        name: np.zeros(len(points), kind) for name, kind in settings.dimensions().items()
    }
    if not (given & points.last).any():
        return FilterResult(ground, noise, dimensions)
    candidates = points.select(given) if method.all_returns or noise.any() else last
    del last
    found = method.find_ground(candidates, settings, monitor.part(0.03, 1))
    ground[given] = found.ground
    if found.low_noise is not None:
        noise[given] = found.low_noise & ~found.ground
    for name, values in dimensions.items():
        values[given] = found.dimensions[name]
    return FilterResult(ground, noise, dimensions, found.outlines)
