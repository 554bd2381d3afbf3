"""Features from morphology: how far each seed stands above, or lies below, those around it."""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import dilate, erode
from .features import Features, prefixed, squashed
from .seeds import Seeds


def in_cells(*radii: int) -> dict[str, int]:
    """Radii in cells, named by their numbers."""
    return {str(radius): radius for radius in radii}


def over_openings(seeds: Seeds, heights: np.ndarray, radii: dict[str, int]) -> Features:
    """Metres by which each seed stands above the openings of `heights`; `radii` rise, in cells."""
    eroded = seeds.raster(heights, np.inf)
    # Windows centred on empty cells are barred: beyond the cloud's edge they hold only a rim.
    barred = seeds.raster(np.inf, -np.inf)
    over, done = {}, 0
    for name, radius in radii.items():
        eroded, done = erode(eroded, radius - done), radius
        over[name] = heights - seeds.read(dilate(np.minimum(eroded, barred), radius))
    return over


def over_edge_openings(seeds: Seeds, radii: dict[str, int]) -> Features:
    """Like `over_openings`, but with windows that may reach beyond the cloud.

    They spare a slope that climbs to the cloud's edge, as they do a roof that the edge cuts.
    """
    over = {}
    for name, radius in radii.items():
        widened = np.pad(seeds.raster(seeds.z, np.inf), radius, constant_values=np.inf)
        opened = dilate(erode(widened, radius), radius)[radius:-radius, radius:-radius]
        over[name] = seeds.z - seeds.read(opened)
    return over


def over_filled_openings(seeds: Seeds, radii: dict[str, int]) -> Features:
    """Like `over_openings`, but with small pits filled, as low noise drags a wide opening down."""
    depth = over_openings(seeds, -seeds.z, {"pit": 2})["pit"]
    filled = over_openings(seeds, seeds.z + depth, radii)
    return {name: over - depth for name, over in filled.items()}


def relief_features(seeds: Seeds, relief: np.ndarray) -> Features:
    """Bumps and pits in the `relief`, which is the height over a trend."""
    low, high = seeds.raster(relief, np.inf), seeds.raster(relief, -np.inf)
    lengths = {
        **prefixed("bump", over_openings(seeds, relief, in_cells(1, 3, 7, 15))),
        **{f"over_lowest.{r}": relief - seeds.read(erode(low, r)) for r in (1, 2, 5)},
        "under_highest": seeds.read(dilate(high, 1)) - relief,
        **prefixed("pit", over_openings(seeds, -relief, in_cells(1, 3))),
    }
    return squashed(lengths)
