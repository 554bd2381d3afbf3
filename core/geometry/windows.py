"""The lowest point of each large window: where a filter starts to look for the ground."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .grid import Grid, fill_nearest, lowest_in_cells, thin_lowest

MOST_STRIPS = 32  # a window is moved in steps of one strip
# A step between neighbouring strips is a wall if it is steeper or higher than this.
WALL_GRADIENT = 0.6
WALL_HEIGHT = 2.0  # m
LEAST_YARD = 200.0  # m²; a smaller surface between higher ones may be a porch or a shrub
YARD_WALLS = 1.3  # rising walls for each that drops; an annex of a building has about one


def window_seeds(
    xyz: np.ndarray, size: float, spacing: float, whole: bool, climb: bool = False
) -> np.ndarray:
    """Sorted indices of the lowest point of each window of a grid.

    Parameters
    ----------
    xyz : (n, 3)
    size, spacing
        Width of the windows, and typical distance between the points, in metres.
    whole
        What is left of a window that the edge of the cloud cuts may be all roof. So move it until
        the cloud fills it, and keep its own lowest point only where that is unlike a roof.
    climb
        An even slope is no wall, however steep. For a filter that cannot follow one by itself.
    """
    lowest_of_windows = np.sort(thin_lowest(xyz, size))
    strips = int(min(size / (2 * spacing), MOST_STRIPS))
    if not whole or strips < 2:
        return lowest_of_windows
    fine = Grid.around(xyz, size / strips, pad=2 * strips)
    cells = fine.cells(xyz)
    lowest = lowest_in_cells(xyz, cells, fine.count).reshape(fine.shape)
    seeds = _whole_window_seeds(xyz, lowest, fine, strips)
    doubtful = np.setdiff1d(lowest_of_windows, seeds)
    if not len(doubtful):
        return seeds
    is_ground = _unlike_a_roof(xyz, lowest, cells[seeds], fine.size, climb)
    return np.union1d(seeds, doubtful[is_ground[cells[doubtful]]])


def even_window_seeds(xyz: np.ndarray, size: float) -> np.ndarray:
    """As `window_seeds`, with the bounding box split into equal windows at most `size` wide."""
    xy = xyz[:, :2] - xyz[:, :2].min(axis=0)
    extent = np.maximum(xy.max(axis=0), size)
    counts = np.ceil(extent / size)
    column, row = np.minimum(xy * counts / extent, counts - 1).astype(np.intp).T
    numbers, windows = np.unique(row * int(counts[0]) + column, return_inverse=True)
    return np.sort(lowest_in_cells(xyz, windows, len(numbers)))


def _whole_window_seeds(xyz: np.ndarray, lowest: np.ndarray, fine: Grid, strips: int) -> np.ndarray:
    """The lowest point of each window, moved as need be; `lowest` has that of each fine cell."""
    top, left = np.meshgrid(
        np.arange(-fine.first_row % strips, fine.rows - strips, strips),
        np.arange(-fine.first_column % strips, fine.columns - strips, strips),
    )
    top, left = top.ravel(), left.ravel()
    windows = np.lib.stride_tricks.sliding_window_view(lowest, (strips, strips))
    occupied = windows[top, left] >= 0
    used = occupied.any(axis=(1, 2))
    top, left = top + _shift(occupied.max(axis=2)), left + _shift(occupied.max(axis=1))
    members = windows[top[used], left[used]].reshape(-1, strips * strips)
    heights = np.where(members >= 0, xyz[members, 2], np.inf)
    return np.unique(members[np.arange(len(members)), heights.argmin(axis=1)])


def _shift(occupied: np.ndarray) -> np.ndarray:
    """For each row of strips, the empty ones at its start less those at its end."""
    return occupied.argmax(axis=1) - occupied[:, ::-1].argmax(axis=1)


def _unlike_a_roof(
    xyz: np.ndarray, lowest: np.ndarray, seed_cells: np.ndarray, cell_size: float, climb: bool
) -> np.ndarray:
    """Flat mask of the fine cells on a smooth surface that is no roof.

    A surface is none if it holds a seed, or if it is large and most walls around it rise from it.
    """
    occupied = lowest.ravel() >= 0
    heights = fill_nearest(xyz[lowest, 2], lowest < 0).ravel()
    cell = np.arange(lowest.size).reshape(lowest.shape)
    one, other = np.append(cell[:-1], cell[:, :-1]), np.append(cell[1:], cell[:, 1:])
    near_points = occupied[one] | occupied[other]
    one, other = one[near_points], other[near_points]
    rise = heights[other] - heights[one]
    least_wall = min(WALL_GRADIENT * cell_size, WALL_HEIGHT)
    wall = np.abs(rise) > least_wall
    if climb:
        wall &= ~_is_even_slope(heights, occupied, one, other, least_wall)
    links = np.ones((~wall).sum()), (one[~wall], other[~wall])
    graph = sparse.csr_matrix(links, (lowest.size, lowest.size))
    count, surface = csgraph.connected_components(graph, directed=False)

    foot, top = np.where(rise > 0, one, other)[wall], np.where(rise > 0, other, one)[wall]
    rising, dropping = (np.bincount(surface[side], minlength=count) for side in (foot, top))
    large = np.bincount(surface[occupied], minlength=count) > LEAST_YARD / cell_size**2
    is_ground = large & (rising > YARD_WALLS * dropping)
    is_ground[surface[seed_cells]] = True
    return is_ground[surface]


def _is_even_slope(
    heights: np.ndarray, occupied: np.ndarray, one: np.ndarray, other: np.ndarray, tolerance: float
) -> np.ndarray:
    """Mask of the steps between cells that go on alike on both sides, or up to the cloud's edge."""
    rise = heights[other] - heights[one]
    behind, ahead = np.clip([2 * one - other, 2 * other - one], 0, len(heights) - 1)
    beside = np.stack([heights[one] - heights[behind], heights[ahead] - heights[other]])
    alike = np.abs(beside - rise) < np.minimum(tolerance, np.abs(rise) / 2)
    return alike.any(axis=0) & (alike | ~occupied[np.stack([behind, ahead])]).all(axis=0)
