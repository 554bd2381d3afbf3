"""Lakes, rivers and the sea, found from water points and from gaps without returns."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.grid import fill_nearest
from .coverage import EIGHT_WAYS, CoverageMap, grown, shrunk

SMALLEST_LAKE = 100.0  # m², for one that has no water points
SHORE_PERCENTILE = 10  # the shore's lowest points are at the waterline
SECTORS, LEVEL_SECTORS = 8, 0.75  # so much of the way round, a lake's shore comes down to it
SHORE_TOLERANCE = 0.4  # m
HIGHEST_BANK = 1.5  # m over the water, plus a cell's width, for three quarters of the shore
MOST_OPEN = 0.15  # share of a lake's edge that may be the edge of the survey
STILL = 0.15  # m; water whose smoothed level varies by more is a river, and keeps its fall
SMOOTHING = 16.0  # m to each side
BOAT_CELLS = 3  # groundless cells up to twice so far between water are boats and bridges
BED_CELLS = 5  # so near to a measured bed, the bed is the terrain
SHORE_CELLS = 2.5  # the farthest that the water reaches from the centre of one of its cells


def water_levels(coverage: CoverageMap) -> np.ndarray:
    """The water's level (rows, columns) in metres, near the map's box; NaN on land."""
    measured = np.isfinite(coverage.water_heights) & ~coverage.has_ground
    possible = coverage.surveyed & ~grown(coverage.has_bed, BED_CELLS)
    wet = coverage.maybe_water & possible
    levels = np.full(wet.shape, np.nan)
    if not wet.any():
        return levels
    wet |= shrunk(grown(wet, BOAT_CELLS), BOAT_CELLS) & possible & ~coverage.has_ground
    bodies, _ = ndimage.label(wet, EIGHT_WAYS)
    parts = ndimage.find_objects(bodies)
    near = np.unique(bodies[coverage.within(coverage.box.grown(5 * coverage.grid.size))])
    for label in near[near > 0]:
        part = tuple(slice(span.start - 1, span.stop + 1) for span in parts[label - 1])
        body = bodies[part] == label
        if (body & measured[part]).any():
            level = _measured_level(coverage, part, body, body & measured[part])
        else:
            level = _lake_level(coverage, part, body)
        levels[part][body] = level
    return levels


def water_at(
    coverage: CoverageMap, levels: np.ndarray, xy: np.ndarray, ground: np.ndarray
) -> np.ndarray:
    """The water's level (n,) at places in metres; NaN on land.

    The map's cells are too coarse for a shoreline. So the water spreads from each of its cells
    in a disc, until that touches one of the `ground` points (m, 3).
    """
    rows, columns = coverage.rows_and_columns(xy)
    found = levels[rows, columns]
    wet, reach, grid = np.isfinite(levels), int(np.ceil(SHORE_CELLS)), coverage.grid
    shore = np.flatnonzero((grown(wet, reach) & ~wet)[rows, columns])
    if not len(shore):
        return found
    rows, columns, xy = rows[shore], columns[shore], xy[shore, :2]
    asked = np.zeros(grid.shape, dtype=bool)
    asked[rows, columns] = True
    sources = np.flatnonzero(wet & grown(asked, reach))
    widest = np.where(shrunk(wet, 1).take(sources), SHORE_CELLS, SHORE_CELLS - 1) * grid.size
    radius = np.zeros(grid.count)
    radius[sources] = widest
    if len(ground):
        tree = cKDTree(ground[:, :2], balanced_tree=False)
        radius[sources] = np.minimum(tree.query(grid.centres(sources))[0], widest)

    nearest, steps = np.full(len(shore), np.inf), range(-reach, reach + 1)
    near_columns = [(columns + step).clip(0, grid.columns - 1) for step in steps]
    eastings = [
        (xy[:, 0] - (grid.first_column + each + 0.5) * grid.size) ** 2 for each in near_columns
    ]
    for step in steps:
        row = (rows + step).clip(0, grid.rows - 1)
        northing = (xy[:, 1] - (grid.first_row + row + 0.5) * grid.size) ** 2
        for column, easting in zip(near_columns, eastings):
            cells, squared = row * grid.columns + column, easting + northing
            reached = np.flatnonzero(squared < np.minimum(radius[cells] ** 2, nearest))
            found[shore[reached]], nearest[reached] = levels.take(cells[reached]), squared[reached]
    return found


def _measured_level(
    coverage: CoverageMap, part: tuple[slice, ...], body: np.ndarray, measured: np.ndarray
) -> np.ndarray | float:
    """From the water points: one level, or one for each cell of the body if it flows."""
    heights = coverage.water_heights[part]
    level, shore = float(np.median(heights[measured])), _shore(coverage, part, body)
    is_small = body.sum() * coverage.grid.size**2 < SMALLEST_LAKE
    if is_small and len(shore) and level > shore[:, 2].max() + SHORE_TOLERANCE:
        return np.nan  # a puddle on a roof
    width = 2 * int(np.ceil(SMOOTHING / coverage.grid.size)) + 1
    sums, counts = (
        ndimage.uniform_filter(np.where(measured, values, 0.0), width, mode="constant")
        for values in (heights, 1.0)
    )
    smooth = fill_nearest(sums / np.where(measured, counts, 1), ~measured)
    low, high = np.percentile(smooth[measured], [5, 95])
    return level if high - low <= STILL and not coverage.is_too_wide(part) else smooth[body]


def _lake_level(coverage: CoverageMap, part: tuple[slice, ...], body: np.ndarray) -> float:
    """From the shore; NaN if that is not level, as around a shadow or a dark roof on a slope."""
    size, around = coverage.grid.size, grown(body, 1) & ~body
    if body.sum() * size**2 < SMALLEST_LAKE or coverage.is_too_wide(part):
        return np.nan
    shore = _shore(coverage, part, body)
    if (~coverage.surveyed[part][around]).mean() > MOST_OPEN or not len(shore):
        return np.nan
    level, high = np.percentile(shore[:, 2], [SHORE_PERCENTILE, 75])
    east, north = (shore[:, :2] - shore[:, :2].mean(axis=0)).T
    sectors = np.floor(np.arctan2(north, east) / (2 * np.pi) * SECTORS) % SECTORS
    at_level = np.unique(sectors[shore[:, 2] <= level + SHORE_TOLERANCE])
    is_level = len(at_level) >= LEVEL_SECTORS * len(np.unique(sectors))
    return float(level) if is_level and high - level <= HIGHEST_BANK + size else np.nan


def _shore(coverage: CoverageMap, part: tuple[slice, ...], body: np.ndarray) -> np.ndarray:
    """The ground points (m, 3) that are nearest to the body's edge."""
    if not len(coverage.edge_ground):
        return np.empty((0, 3))
    rows, columns = np.nonzero(body & ~shrunk(body, 1))
    cells = (rows + part[0].start) * coverage.grid.columns + columns + part[1].start
    nearest = coverage.edge_tree.query(coverage.grid.centres(cells))[1]
    return coverage.edge_ground[np.unique(nearest)]
