"""Height rasters with empty cells: their opening, their general slope, and filling their gaps."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .grid import Grid, fill_nearest

SWEEPS = 4  # of smoothing at each level of a fill
SLOPE_STRIDE = 4  # cells between the samples of the general slope
SLOPE_WINDOW = 9  # samples
SLOPE_PERCENTILE = 15


def opening(raster: np.ndarray, width: int) -> np.ndarray:
    """The highest that a level square, pushed up from below, reaches in each cell.

    Planes stay as they are, and all that is narrower than the square is cut away. The square may
    hang over one edge of the raster, so that a slope is kept right up to that edge, but not over
    two, or any roof in a corner would hold it up.

    Parameters
    ----------
    raster
        Heights; infinite in empty cells, where the result means nothing.
    width
        Of the square, in cells; an even number counts as the next odd one.
    """
    rows, columns = (min(width // 2, length) for length in raster.shape)
    size = 2 * rows + 1, 2 * columns + 1
    padded = np.pad(raster, [(rows, rows), (columns, columns)], constant_values=np.inf)
    eroded = ndimage.minimum_filter(padded, size, mode="nearest")
    allowed = np.full_like(eroded, -np.inf)
    for whole in (np.s_[_whole(len(raster), rows)], np.s_[:, _whole(raster.shape[1], columns)]):
        allowed[whole] = eroded[whole]
    return ndimage.maximum_filter(allowed, size)[rows : -rows or None, columns : -columns or None]


def _whole(length: int, radius: int) -> slice:
    """Padded positions of the windows that lie inside a length; the middle one if none does."""
    middle = radius + length // 2
    return slice(min(2 * radius, middle), max(length, middle + 1))


def general_slope(raster: np.ndarray, grid: Grid) -> np.ndarray:
    """For each cell, the gradient that nearly all of the land around it exceeds.

    It is high on a hillside and on a ridge between two, and about zero in a town, where much is
    level however steep the walls are. Empty cells are infinite.
    """
    stride = SLOPE_STRIDE
    below, left = grid.first_row % stride, grid.first_column % stride
    # Whole blocks on the grid's lattice, and at least two each way.
    pad = [
        (ahead, stride + -(length + ahead) % stride)
        for ahead, length in zip((below, left), grid.shape)
    ]
    padded = np.pad(raster, pad, constant_values=np.inf)
    lowest = padded.reshape(len(padded) // stride, stride, -1, stride).min(axis=1).min(axis=2)
    rise = np.hypot(*np.gradient(np.where(np.isfinite(lowest), lowest, np.nan)))
    slope = fill_nearest(np.nan_to_num(rise), np.isnan(rise)) / (stride * grid.size)
    slope = ndimage.percentile_filter(slope, SLOPE_PERCENTILE, SLOPE_WINDOW)
    slope = slope.repeat(stride, axis=0).repeat(stride, axis=1)
    return slope[below : below + grid.rows, left : left + grid.columns]


def fill_smoothly(raster: np.ndarray, known: np.ndarray, grid: Grid) -> np.ndarray:
    """A copy of a raster on `grid` with a membrane stretched over the cells that are not `known`.

    At least one cell must be known. Gaps are filled at half the resolution first, on blocks that
    keep to the grid's lattice so that tiles agree.
    """
    values = np.where(known, raster, 0)
    if known.all():
        return values
    if max(raster.shape) <= 2:
        return np.where(known, raster, raster[known].mean())
    below, left = grid.first_row % 2, grid.first_column % 2
    pad = (below, (grid.rows + below) % 2), (left, (grid.columns + left) % 2)
    counts = _block_sums(np.pad(known, pad).astype(raster.dtype))
    means = _block_sums(np.pad(values, pad)) / np.maximum(counts, 1)
    half = Grid(2 * grid.size, grid.first_column // 2, grid.first_row // 2, *counts.shape[::-1])
    coarse = fill_smoothly(means, counts > 0, half).repeat(2, axis=0).repeat(2, axis=1)
    filled = np.where(known, values, coarse[below : below + grid.rows, left : left + grid.columns])
    for _ in range(SWEEPS):
        filled = np.where(known, values, ndimage.uniform_filter(filled, 3, mode="nearest"))
    return filled


def _block_sums(raster: np.ndarray) -> np.ndarray:
    pairs = raster[::2] + raster[1::2]
    return pairs[:, ::2] + pairs[:, 1::2]
