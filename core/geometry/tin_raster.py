"""A TIN on a grid, triangle by triangle. Where cells outnumber vertices, this beats `Tin`."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay

from .grid import Grid, whole_numbers
from .tin import QHULL_OPTIONS, circle_diameters

EDGE = 1e-9  # cells; a centre on an edge belongs to both of its triangles


def delaunay_triangles(vertices: np.ndarray) -> np.ndarray:
    """Indices (3, m) of the corners, for distinct places (n, 2 or more); none without an area."""
    centred = vertices[:, :2] - vertices[:, :2].mean(axis=0)
    try:
        return Delaunay(centred, qhull_options=QHULL_OPTIONS).simplices.T
    except (RuntimeError, ValueError):  # Qhull's errors are RuntimeErrors
        return np.empty((3, 0), dtype=np.intp)


def cell_triangles(is_vertex: np.ndarray, is_gap: np.ndarray) -> np.ndarray:
    """Flat indices (3, m) of the corners of Delaunay triangles between cells, in and around gaps.

    A triangle is wherever the areas that are nearest to three of the cells meet. The distance
    transform finds those areas many times faster than Qhull triangulates.

    Parameters
    ----------
    is_vertex, is_gap : (rows, columns) bool
    """
    rows, columns = ndimage.distance_transform_edt(
        ~is_vertex, return_distances=False, return_indices=True
    )
    width = is_vertex.shape[1]
    nearest = (rows * width + columns).ravel()
    near_gap = is_gap.copy()  # for the square of four cells that each cell starts
    near_gap[:-1] |= is_gap[1:]
    near_gap[:, :-1] = near_gap[:, :-1] | near_gap[:, 1:]
    near_gap[:, -1] = False
    a, b, c, d = (nearest[step:][: len(nearest) - width - 1] for step in (0, 1, width, width + 1))
    differ = near_gap.ravel()[: len(a)] & (b != c)
    halves = []
    for third in (a, d):
        meet = np.flatnonzero(differ & (third != b) & (third != c))
        halves.append(np.stack([third.take(meet), b.take(meet), c.take(meet)]))
    return np.hstack(halves)


def tin_raster(
    vertices: np.ndarray, corners: np.ndarray, grid: Grid, scale: tuple[float, ...], widest: float
) -> np.ndarray:
    """Heights (rows, columns) at the cells' centres.

    Parameters
    ----------
    vertices : (n, 3)
        In metres.
    corners : (3, m)
        The triangles.
    scale
        Metres in the grid's unit of x and of y.
    widest
        Triangles whose circumcircle is wider stay NaN, as do the cells outside all.
    """
    heights = np.full(grid.count, np.nan)
    x, y = (vertices[:, axis] - grid.extent[axis] * scale[axis] for axis in (0, 1))
    corners = corners[:, circle_diameters(x[corners], y[corners]) <= widest]
    # From here on, places are in cells from the centre of the first cell.
    x, y = x / (scale[0] * grid.size) - 0.5, y / (scale[1] * grid.size) - 0.5
    corners = np.take_along_axis(corners, np.argsort(y[corners], axis=0), axis=0)
    x, y, z = x[corners], y[corners], vertices[:, 2][corners]

    first_row = np.ceil(y[0] - EDGE).clip(min=0)
    triangle, row = whole_numbers(first_row, np.floor(y[2] + EDGE).clip(max=grid.rows - 1))
    x, y, z = (values.take(triangle, axis=1) for values in (x, y, z))
    # A row crosses the edge from the lowest corner to the highest, and one of the other two.
    is_low = (row < y[1]) | (y[1] == y[2])
    one = _crossing(row, (x[0], y[0], z[0]), (x[2], y[2], z[2]))
    start = tuple(np.where(is_low, values[0], values[2]) for values in (x, y, z))
    other = _crossing(row, start, (x[1], y[1], z[1]))
    west, east = np.minimum(one[0], other[0]), np.maximum(one[0], other[0])
    rise = (other[1] - one[1]) / np.where(east - west > EDGE, other[0] - one[0], np.inf)
    first_column = np.ceil(west - EDGE).clip(min=0)
    span, column = whole_numbers(first_column, np.floor(east + EDGE).clip(max=grid.columns - 1))
    cells = (row[span] * grid.columns + column).astype(np.intp)
    heights[cells] = one[1][span] + rise[span] * (column - one[0][span])
    return heights.reshape(grid.shape)


def _crossing(
    row: np.ndarray, start: tuple[np.ndarray, ...], end: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """x and z where each row crosses the edge between two corners (x, y, z)."""
    share = ((row - start[1]) / np.where(end[1] == start[1], np.inf, end[1] - start[1])).clip(0, 1)
    return start[0] + share * (end[0] - start[0]), start[2] + share * (end[2] - start[2])
