"""Echoes that glanced off a facade, and so lie in a string under the street in front of it.

They are too many to be alone, and half of what surrounds them is roof, so they pass for no pit.
"""

from __future__ import annotations

import numpy as np

from ..geometry.morphology import dilate, erode
from .pyramid import is_even

EVEN = 0.15  # m that a cell of a floor may sag or bulge
LEAST_DEPTH = 4.0  # m under the street
LEAST_FACADE = 4.0  # m over it
# No floor within this distance (m) may come near the echo's level, or the "street" may be a roof.
FLOOR_RADIUS, FLOOR_CLEARANCE = 50.0, 2.5
NEAR, RADIUS = 3, 7  # cells: to the street and the facade; and around, in which cells are counted
STREET_BAND = 1.5  # m
LEAST_STREET, MOST_BELOW = 0.12, 0.12  # shares of the occupied cells around


def facade_ceiling(lowest: np.ndarray, cell_size: float) -> np.ndarray:
    """For each cell, the height below which its points are such echoes; -inf for most.

    `lowest` is the raster of the lowest heights in metres: infinite in empty cells, and with a
    margin of `RADIUS` of those.
    """
    floors = np.where(is_even(lowest, EVEN), lowest, np.float32(np.inf))
    street = erode(floors, NEAR)
    cells = np.flatnonzero(np.isfinite(street) & (lowest < street - LEAST_DEPTH))
    ceiling = np.full_like(lowest, -np.inf)
    if not len(cells):
        return ceiling
    lowest_floor = erode(floors, int(FLOOR_RADIUS / cell_size))
    cells = cells[lowest.take(cells) < lowest_floor.take(cells) - FLOOR_CLEARANCE]
    tops = dilate(np.where(np.isfinite(lowest), lowest, np.float32(-np.inf)), NEAR)
    cells = cells[tops.take(cells) > street.take(cells) + LEAST_FACADE]

    row, column = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1].reshape(2, -1)
    around, level = cells[:, None] + row * lowest.shape[1] + column, street.take(cells)[:, None]
    occupied = np.isfinite(lowest.take(around)).sum(axis=1)
    on_street = (np.abs(floors.take(around) - level) < STREET_BAND).sum(axis=1)
    below = (lowest.take(around) < level - STREET_BAND).sum(axis=1)
    cells = cells[(on_street >= LEAST_STREET * occupied) & (below <= MOST_BELOW * occupied)]
    ceiling.put(cells, street.take(cells) - STREET_BAND)
    return ceiling
