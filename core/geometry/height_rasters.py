"""Height rasters with empty cells: their opening, and filling their gaps."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .grid import Grid
from .morphology import dilate, erode

SWEEPS = 4  # of smoothing at each level of a fill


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
    rows, columns = raster.shape
    radius = min(width // 2, max(rows, columns))
    eroded = erode(np.pad(raster, radius, constant_values=np.inf), radius)
    allowed = np.full_like(eroded, -np.inf)
    whole_rows, whole_columns = _whole(rows, radius), _whole(columns, radius)
    allowed[whole_rows] = eroded[whole_rows]
    allowed[:, whole_columns] = eroded[:, whole_columns]
    return dilate(allowed, radius)[radius : radius + rows, radius : radius + columns]


def _whole(length: int, radius: int) -> slice:
    """Padded positions of the windows that lie inside a length; the middle one if none does."""
    middle = radius + length // 2
    return slice(min(2 * radius, middle), max(length, middle + 1))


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
