"""Run a filter on one compact patch of points in local metres."""

from __future__ import annotations

import numpy as np

from .filters.base import Filter, FilterSettings, Found, Points
from .geometry.low_noise import low_noise
from .geometry.monitor import Monitor


def filter_patch(
    points: Points, method: Filter, settings: FilterSettings, monitor: Monitor
) -> Found:
    """Choose the candidates, set low noise aside, filter, and answer for all the points."""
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
        return Found(ground, noise, dimensions)
    candidates = points.select(given) if method.all_returns or noise.any() else last
    del last
    found = method.find_ground(candidates, settings, monitor.part(0.03, 1))
    ground[given] = found.ground
    if found.low_noise is not None:
        noise[given] = found.low_noise & ~found.ground
    for name, values in dimensions.items():
        values[given] = found.dimensions[name]
    high_noise = None
    if found.high_noise is not None:
        high_noise = np.zeros(len(points), dtype=bool)
        high_noise[given] = found.high_noise
    return Found(ground, noise, dimensions, found.outlines, high_noise)
