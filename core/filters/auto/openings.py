"""Evidence from morphology: how far each seed stands above, or lies below, those around it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...geometry.morphology import dilate, erode
from .network import Features, squash
from .seeds import Seeds


def over_openings(seeds: Seeds, heights: np.ndarray, radii: Iterable[int]) -> Features:
    """Metres by which each seed stands above the openings of `heights`; `radii` rise, in cells."""
    eroded = seeds.raster(heights, np.inf)
    # Windows centred on empty cells are barred: beyond the cloud's edge they hold only a rim.
    barred = seeds.raster(np.inf, -np.inf)
    over, done = [], 0
    for radius in radii:
        eroded, done = erode(eroded, radius - done), radius
        over.append(heights - seeds.read(dilate(np.minimum(eroded, barred), radius)))
    return over


def relief_features(seeds: Seeds, relief: np.ndarray) -> Features:
    """Bumps and pits in the `relief`, which is the height over a trend."""
    low, high = seeds.raster(relief, np.inf), seeds.raster(relief, -np.inf)
    lengths = [
        *over_openings(seeds, relief, (1, 3, 7, 15)),
        *(relief - seeds.read(erode(low, radius)) for radius in (1, 2, 5)),
        seeds.read(dilate(high, 1)) - relief,
        *over_openings(seeds, -relief, (1, 3)),
    ]
    return [squash(length) for length in lengths]
