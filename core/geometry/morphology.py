"""Erosion, dilation and opening with square windows, several times faster than scipy's."""

from __future__ import annotations

import numpy as np


def erode(raster: np.ndarray, radius: int) -> np.ndarray:
    """The least value within `radius` cells. Empty cells must hold infinity."""
    return _running(np.minimum, _framed(raster, radius, np.inf), 2 * radius + 1)


def dilate(raster: np.ndarray, radius: int) -> np.ndarray:
    """The greatest value within `radius` cells. Empty cells must hold minus infinity."""
    return _running(np.maximum, _framed(raster, radius, -np.inf), 2 * radius + 1)


def dilate_mask(mask: np.ndarray, radius: int) -> np.ndarray:
    """The mask with a square of this radius around each of its cells."""
    return _running(np.logical_or, _framed(mask, radius, False), 2 * radius + 1)


def window_sum(raster: np.ndarray, radius: int) -> np.ndarray:
    """The sum of the values within `radius` cells; meant for small radii."""
    rows, columns = raster.shape
    framed, width = _framed(raster, radius, 0), 2 * radius + 1
    strip = framed[:rows].copy()
    for shift in range(1, width):
        strip += framed[shift : shift + rows]
    total = strip[:, :columns].copy()
    for shift in range(1, width):
        total += strip[:, shift : shift + columns]
    return total


def _framed(raster: np.ndarray, width: int, value: float) -> np.ndarray:
    rows, columns = raster.shape
    framed = np.full((rows + 2 * width, columns + 2 * width), value, dtype=raster.dtype)
    framed[width : width + rows, width : width + columns] = raster
    return framed


def _running(extreme: np.ufunc, raster: np.ndarray, width: int) -> np.ndarray:
    """The extreme of each whole `width` x `width` window, by doubling the span covered."""
    span = 1
    while span < width:
        step = min(span, width - span)
        raster = extreme(raster[:-step], raster[step:])
        raster = extreme(raster[:, :-step], raster[:, step:])
        span += step
    return raster
