"""Tell a cloud that no pulse gets through from a high roof or a plateau.

All three drop on every side. But a cloud has no floor, and the land shows through its rim.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.grid import Grid, fill_nearest, thin_lowest
from ..geometry.morphology import dilate
from .pyramid import PyramidLevel
from .segments import split_at_steps

STEP = 40.0  # m; lower steps do not part a cloud from the land
# How far (m) a cloud stands over the land beside it at least, and how rough (m) its underside is,
# if the land is seen through its rim; and if its edge is as sharp as a cliff's.
DROP_AT_RIM, ROUGHNESS_AT_RIM = 60.0, 0.4
DROP_AT_EDGE, ROUGHNESS_AT_EDGE = 150.0, 1.5
RIM_SHARE = 0.4  # of the border's length
FEWEST_FOR_FLOOR = 10  # columns


def clouded_columns(
    xyz: np.ndarray, cells: np.ndarray, grid: Grid, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Raster mask of the columns in which what passes for the land is a cloud.

    Parameters
    ----------
    xyz, cells : (n, 3), (n,)
        The points in metres, and their cells in the grid, which has a margin of two.
    lower, upper
        Rasters of the bottom and the top of each column's land; infinite in empty columns.
    """
    empty, clouded = np.isinf(lower), np.zeros(grid.shape, dtype=bool)
    if np.ptp(lower[~empty]) <= DROP_AT_RIM:
        return clouded
    lower, upper = fill_nearest(lower, empty), fill_nearest(upper, empty)
    if not (dilate(lower, 1) - upper > DROP_AT_RIM).any():
        return clouded
    segments = split_at_steps(lower, upper, STEP)
    is_raised = (segments.falling > segments.rising) & (segments.drop > DROP_AT_RIM)
    raised = is_raised[segments.numbers] & ~empty
    if not raised.any():
        return clouded

    over_raised = xyz[:, 2] - fill_nearest(lower, ~raised).take(cells)
    covered, land_below = empty.copy(), np.zeros(grid.shape, dtype=bool)
    covered.put(cells[over_raised > -STEP], True)
    land_below.put(cells[over_raised < -DROP_AT_RIM], True)
    seen_through = ndimage.minimum_filter(covered, 3) & land_below
    roughness = _underside_roughness(xyz[raised.take(cells) & (over_raised >= 0)], grid)

    boxes = ndimage.find_objects(segments.numbers + 1)
    for number in np.unique(segments.numbers[raised]):
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in boxes[number])
        inside = (segments.numbers[box] == number) & ~empty[box]
        border = ndimage.maximum_filter(inside, 3) & ~inside & ~empty[box]
        has_rim = seen_through[box][inside | border].sum() >= max(RIM_SHARE * border.sum(), 1)
        if _is_cloud(has_rim, segments.drop[number], roughness[box][inside]):
            clouded[box] |= inside
    return clouded


def _is_cloud(has_rim: bool, drop: float, roughness: np.ndarray) -> bool:
    roughness = roughness[np.isfinite(roughness)]
    if len(roughness) < FEWEST_FOR_FLOOR:
        return has_rim or drop > DROP_AT_EDGE
    if has_rim:
        return bool(np.median(roughness) > ROUGHNESS_AT_RIM)
    return bool(drop > DROP_AT_EDGE and np.median(roughness) > ROUGHNESS_AT_EDGE)


def _underside_roughness(xyz: np.ndarray, grid: Grid) -> np.ndarray:
    """How far each column's lowest point is off the plane of those around; NaN if they are few."""
    lowest = xyz[thin_lowest(xyz, grid.size)]
    cells = grid.cells(lowest)
    rasters = np.zeros((3, grid.count), dtype=np.float32)
    rasters[2] = np.inf
    rasters[:, cells] = (lowest - (*grid.extent[:2], 0)).T
    planes = PyramidLevel(*rasters.reshape(3, *grid.shape)).planes(cells)
    surrounded = np.isfinite(planes.residuals).sum(axis=0) >= 6
    roughness = np.full(grid.shape, np.nan)
    roughness.put(cells[surrounded], np.abs(planes.height - lowest[:, 2])[surrounded])
    return roughness
