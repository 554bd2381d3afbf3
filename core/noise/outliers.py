"""The papers' ways of finding points far below or above the surface.

Each method takes points (n, 3) in metres and returns two masks (n,), `low` and `high`. Repeated
points count once, and order means nothing.

The papers' tests alone also flag the roughness of smooth ground, the foot and the rim of a cliff,
and ground under a canopy. So an outlier must also lie well below, or well above, nearly all places
around it, unless `confirm` is false.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, cell_minimum, distinct_points, thin_lowest
from ..monitor import Monitor

MIN_OFFSET = 1.0  # m
ROUNDING = 0.001  # m
SIDE_NEIGHBOURS = 12  # neighbours that tell whether an isolated point is low or high
FLOOR_CELL = 1.0  # m; the lowest point of each such cell stands for a place
PLACES_AROUND = 64
ROUGHNESS_WEIGHT = 1.5  # extra depth asked of a low outlier, per metre of relief around it
RANK_SHARE = 20  # one in this many cells of a window may be abnormal
BLOCK_VALUES = 400_000  # neighbours held at once by a thread

Masks = tuple[np.ndarray, np.ndarray]


def radius_outliers(xyz: np.ndarray, radius: float, min_neighbours: int, monitor: Monitor) -> Masks:
    """Points with fewer than `min_neighbours` others within `radius` (Hu et al. 2014).

    Such a point is low or high if it lies below or above the points around it in plan; between
    them, like a point on a wall, it is neither.
    """

    def test(points: np.ndarray) -> Masks:
        isolated = _isolated(points, radius, min_neighbours, monitor)
        low, high = np.zeros((2, len(points)), dtype=bool)
        if isolated.all() or not isolated.any():
            return low, high
        rest, alone = points[~isolated], points[isolated]
        around = rest[_nearest(rest, alone, SIDE_NEIGHBOURS, monitor), 2]
        low[isolated] = alone[:, 2] < around.min(axis=1) - MIN_OFFSET
        high[isolated] = alone[:, 2] > around.max(axis=1) + MIN_OFFSET
        return low, high

    return _on_distinct(test, xyz, monitor)


def isolated_points(
    xyz: np.ndarray, radius: float, min_neighbours: int, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of the points with fewer than `min_neighbours` others within `radius`."""
    first, inverse = distinct_points(xyz)
    return _isolated(xyz[first], radius, min_neighbours, monitor)[inverse]


def statistical_outliers(
    xyz: np.ndarray, neighbours: int, deviations: float, monitor: Monitor, confirm: bool = True
) -> Masks:
    """Points far from the mean height of their neighbours in plan (Lin and Zhang 2014).

    Far is more than `deviations` times the standard deviation of those heights.
    """

    def test(points: np.ndarray) -> Masks:
        z = points[:, 2].copy()
        near = _nearest(points, points, neighbours + 1, monitor)
        mean, spread = _moments_of_others(z, near, monitor)
        limit = np.maximum(deviations * spread, MIN_OFFSET if confirm else ROUNDING)
        return z < mean - limit, z > mean + limit

    return _on_distinct(test, xyz, monitor, confirm)


def morphological_outliers(
    xyz: np.ndarray, neighbours: int, deviations: float, monitor: Monitor, confirm: bool = True
) -> Masks:
    """Points that an opening or a closing over their neighbours moves far (Hui et al. 2019).

    Far is more than `deviations` times the standard deviation of the neighbours' heights
    (equations 1 to 4). An opening leaves a pit as it is, so low points are found by the closing.
    That is not the paper's test, so they are always confirmed.
    """

    def test(points: np.ndarray) -> Masks:
        z = points[:, 2].copy()
        near = _nearest(points, points, neighbours + 1, monitor)

        def swept(heights: np.ndarray, pick: Callable[..., np.ndarray]) -> np.ndarray:
            parts = monitor.blocks(lambda part: pick(heights[near[part].T], axis=0), len(z))
            return np.concatenate(parts)

        opened, closed = swept(swept(z, np.min), np.max), swept(swept(z, np.max), np.min)
        spread = _moments_of_others(z, near, monitor)[1]
        low = closed - z > np.maximum(deviations * spread, MIN_OFFSET)
        high = z - opened > np.maximum(deviations * spread, MIN_OFFSET if confirm else ROUNDING)
        return (low if confirm else _confirmed_low(points, low, monitor)), high

    return _on_distinct(test, xyz, monitor, confirm)


def rank_outliers(
    xyz: np.ndarray, cell_size: float, window: int, depth: float, monitor: Monitor
) -> Masks:
    """Points at an end of the ranked heights of a window (Rashidi and Rastiveis 2018).

    A point is low if it lies more than `depth` below nearly all cells of the window around it,
    which is `window` cells wide; high if as far above them. See `rank_limits`.
    """
    if not len(xyz):
        return np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
    # However small a size is asked for, memory follows the points.
    area = float(np.ptp(xyz[:, 0]) + cell_size) * float(np.ptp(xyz[:, 1]) + cell_size)
    grid = Grid.around(xyz, max(cell_size, float(np.sqrt(area / (16 * len(xyz) + 1e6)))))
    cells = grid.cells(xyz)

    def far_below(points: np.ndarray) -> np.ndarray:
        raster = cell_minimum(cells, points[:, 2], grid.count).reshape(grid.shape)
        limit = rank_limits(raster, window, depth, monitor)[0].ravel()
        return _confirmed_low(points, points[:, 2] < limit[cells], monitor)

    return far_below(xyz), far_below(xyz * np.array([1, 1, -1]))


def rank_limits(
    raster: np.ndarray, window: int, depth: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """For the abnormally low cells of a raster, where normal heights begin, and the local median.

    A cell is abnormal if it is far below the cell that ends the lowest 5 % of its window: by
    `depth`, plus the rise from there to the median, which is large in a canopy and on a slope.
    Empty cells are infinite. Both results are -inf at all but the abnormal cells.
    """
    half = max(window // 2, 1)
    width = 2 * half + 1
    padded = np.pad(raster, half, constant_values=np.inf)
    windows = sliding_window_view(padded, (width, width))
    rank = max(width * width // RANK_SHARE, 1)
    # Counting is much cheaper than sorting, and clears nearly every cell.
    company, reach = np.zeros(raster.shape, dtype=np.uint16), raster + depth
    for row in range(width):
        monitor.check()
        for column in range(width):
            company += windows[:, :, row, column] <= reach
    rows, columns = np.nonzero((company <= rank) & np.isfinite(raster))
    limit, median = np.full((2, *raster.shape), -np.inf, dtype=raster.dtype)

    def mark_block(part: slice) -> None:
        at = rows[part], columns[part]
        ranked = np.sort(windows[at].reshape(-1, width * width), axis=1)
        count = np.isfinite(ranked).sum(axis=1)
        each = np.arange(len(ranked))
        low, middle = (
            ranked[each, np.minimum(place, count - 1)]
            for place in (np.maximum(count // RANK_SHARE, 1), count // 2)
        )
        normal = low - depth - (middle - low)
        abnormal = (count > 3) & (raster[at] < normal)
        limit[at] = np.where(abnormal, normal, -np.inf)
        median[at] = np.where(abnormal, middle, -np.inf)

    monitor.blocks(mark_block, len(rows), BLOCK_VALUES // (width * width) + 1)
    return limit, median


def _on_distinct(
    test: Callable[[np.ndarray], Masks], xyz: np.ndarray, monitor: Monitor, confirm: bool = True
) -> Masks:
    """Run a test on each different point once, in an order that follows from their positions."""
    first, inverse = distinct_points(xyz)
    if len(first) < 4:
        return np.zeros(len(xyz), dtype=bool), np.zeros(len(xyz), dtype=bool)
    points = xyz[first]
    low, high = test(points)
    if confirm:
        upside_down = points * np.array([1, 1, -1])
        low, high = _confirmed_low(points, low, monitor), _confirmed_low(upside_down, high, monitor)
    return low[inverse], high[inverse]


def _confirmed_low(xyz: np.ndarray, low: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Those of the `low` points that lie well below nine tenths of the places around them.

    The rougher or steeper those places are, the farther below: a lone return from under a canopy
    is more often ground than noise.
    """
    if not low.any():
        return low
    places, suspects = xyz[thin_lowest(xyz, FLOOR_CELL)], xyz[low]
    tree = cKDTree(places[:, :2], balanced_tree=False, compact_nodes=False)
    count = min(PLACES_AROUND, len(places))

    def is_deep(part: slice) -> np.ndarray:
        near = tree.query(suspects[part, :2], range(1, count + 1))[1]
        around = np.sort(places[near, 2], axis=1)
        floor, median = around[:, min(max(count // 10, 1), count - 1)], around[:, count // 2]
        return suspects[part, 2] < floor - MIN_OFFSET - ROUGHNESS_WEIGHT * (median - floor)

    confirmed = low.copy()
    confirmed[low] = np.concatenate(monitor.blocks(is_deep, len(suspects), BLOCK_VALUES // count))
    return confirmed


def _isolated(points: np.ndarray, radius: float, fewest: int, monitor: Monitor) -> np.ndarray:
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def test(part: slice) -> np.ndarray:
        return np.isinf(
            tree.query(points[part], [fewest + 1], distance_upper_bound=radius)[0][:, 0]
        )

    return np.concatenate(monitor.blocks(test, len(points), BLOCK_VALUES // (fewest + 8)))


def _nearest(points: np.ndarray, places: np.ndarray, count: int, monitor: Monitor) -> np.ndarray:
    """Indices (m, count) of the points nearest in plan to each place; fewer if there are fewer."""
    tree = cKDTree(points[:, :2], balanced_tree=False, compact_nodes=False)
    ranks = np.arange(1, min(count, len(points)) + 1)
    near = np.empty((len(places), len(ranks)), dtype=np.int32)

    def search(part: slice) -> None:
        near[part] = tree.query(places[part, :2], ranks)[1]

    monitor.blocks(search, len(places), BLOCK_VALUES // len(ranks) + 1)
    return near


def _moments_of_others(
    z: np.ndarray, near: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of the heights of each point's neighbours, itself left out."""
    others = near.shape[1] - 1

    def moments(part: slice) -> np.ndarray:
        rise = z[near[part].T] - z[part]  # zero for the point itself, wherever it ranks
        mean = rise.sum(axis=0) / others
        variance = np.maximum((rise * rise).sum(axis=0) / others - mean * mean, 0)
        return np.stack([z[part] + mean, np.sqrt(variance)])

    mean, spread = np.hstack(monitor.blocks(moments, len(z), BLOCK_VALUES // others + 1))
    return mean, spread
