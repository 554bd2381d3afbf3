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


def over_edge_openings(seeds: Seeds, radii: Iterable[int]) -> Features:
    """Like `over_openings`, but with windows that may reach beyond the cloud.

    They spare a slope that climbs to the cloud's edge, as they do a roof that the edge cuts.
    """
    over = []
    for radius in radii:
        widened = np.pad(seeds.raster(seeds.z, np.inf), radius, constant_values=np.inf)
        opened = dilate(erode(widened, radius), radius)[radius:-radius, radius:-radius]
        over.append(seeds.z - seeds.read(opened))
    return over


def over_filled_openings(seeds: Seeds, radii: Iterable[int]) -> Features:
    """Like `over_openings`, but with small pits filled, as low noise drags a wide opening down."""
    depth = over_openings(seeds, -seeds.z, (2,))[0]
    return [over - depth for over in over_openings(seeds, seeds.z + depth, radii)]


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
