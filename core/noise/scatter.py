"""Low noise that comes in numbers: scattered echoes, counts of sunlight, clumps of bad matches.

One such point cannot be told from a lone ground return under plants, but a crowd of them can. So a
sample of the pits is tested first. Only where many are noise is the cloud peeled from below, and
the peeling then revised.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.grid import Grid, fill_nearest
from ..monitor import Monitor
from .layers import in_layer
from .networks import shipped
from .peeling import peeled
from .places import noisy_places
from .pyramid import CELL_TO_SPACING, LEVELS, Pyramid, on_finest
from .revision import near_peeled, revised

FEWEST_POINTS = 200
# The revision needs much memory for each point, so it sees one square at a time, with a buffer.
SQUARE, SQUARE_BUFFER = 320, 32  # finest cells


def scattered_noise(xyz: np.ndarray, spacing: float, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the low noise among last returns (n, 3), in the places where it is common.

    `xyz` and the points' typical distance `spacing` are in metres.
    """
    noise = np.zeros(len(xyz), dtype=bool)
    if len(xyz) < FEWEST_POINTS:
        return noise
    pyramid = Pyramid(xyz, CELL_TO_SPACING * spacing)
    noisy = noisy_places(pyramid, monitor)
    if not noisy.any():
        return noise
    # Each noisy region is peeled by itself, with the margin that its planes need.
    regions, count = ndimage.label(ndimage.maximum_filter(noisy, 5))
    region_of = on_finest(regions, LEVELS - 1).take(pyramid.cells)
    grid, noisy = pyramid.grid, on_finest(noisy, LEVELS - 1)
    del pyramid
    for region in range(1, count + 1):
        inside = np.flatnonzero(region_of == region)
        points = xyz.T.take(inside, axis=1).T
        noise[inside] = _noise_among(points, noisy.take(grid.cells(points)), grid.size, monitor)
    return noise


def _noise_among(
    xyz: np.ndarray, tested: np.ndarray, cell_size: float, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of the noise among the `tested` (n,) points."""
    if not tested.any():
        return tested
    pyramid = peeled(xyz, tested, cell_size, shipped("peeling"), monitor)
    if not pyramid.removed.any():
        return pyramid.removed
    noise = tested & _revised_in_squares(pyramid, monitor)
    under, cover = noise | pyramid.removed, pyramid.levels[0].z
    depth = fill_nearest(cover, np.isinf(cover)).take(pyramid.cells[under]) - xyz[under, 2]
    noise[under] &= ~in_layer(xyz[under], depth, 2 * cell_size)
    return noise


def _revised_in_squares(pyramid: Pyramid, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the noise among the points of a peeled pyramid."""
    xyz, cell_size = pyramid.xyz, pyramid.grid.size
    grid, noise = Grid.around(xyz, SQUARE * cell_size), np.zeros(len(xyz), dtype=bool)
    squares, half_width = grid.cells(xyz), (SQUARE / 2 + SQUARE_BUFFER) * cell_size
    peeled_squares = np.unique(squares[pyramid.removed])
    is_needed = near_peeled(pyramid, SQUARE_BUFFER)
    for square, (x, y) in zip(peeled_squares, grid.centres(peeled_squares)):
        near = np.flatnonzero(is_needed & (np.abs(xyz[:, 0] - x) < half_width))
        near = near[np.abs(xyz[near, 1] - y) < half_width]
        found = revised(xyz[near], pyramid.removed[near], cell_size, monitor)
        noise[near[found & (squares[near] == square)]] = True
    return noise
