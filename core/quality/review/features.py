"""What the surroundings of each cell say about a blunder in it. Lengths are in metres."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...geometry.grid import fill_nearest
from ...geometry.morphology import dilate, erode
from .cells import ReviewCells

DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))  # in rows and columns
WIDEST_BRIDGE = 16  # cells to either side

Named = Iterator[tuple[str, np.ndarray]]
Segmented = tuple[np.ndarray, np.ndarray, np.ndarray]  # see `segments`


def cell_features(cells: ReviewCells) -> Named:
    """Each feature's name and raster (rows, columns), one at a time to save memory."""
    size, terrain, has_ground = cells.grid.size, cells.terrain, cells.has_ground
    lowest = np.fmin(cells.ground, cells.other)
    surface = np.where(np.isnan(lowest), terrain, lowest)
    top = np.where(has_ground, cells.ground_top, terrain)
    height = surface - terrain
    thickness = np.nan_to_num(np.fmax(cells.ground_top, cells.other_top) - lowest)

    yield "cell size", np.full(terrain.shape, size, np.float32)
    yield "has ground", has_ground
    yield "has object", np.isfinite(cells.other)
    yield "ground share", cells.ground_share
    yield "ground thickness", top - terrain
    yield "object over terrain", np.nan_to_num(cells.other - terrain)
    yield "thickness", thickness
    yield "distance to ground", ndimage.distance_transform_edt(~has_ground)
    yield "distance to a gap", ndimage.distance_transform_edt(np.pad(has_ground, 1))[1:-1, 1:-1]
    yield "width between water", cells.shared(width_between_water)
    slope, roughness = np.hypot(*_gradient(terrain)) / size, _roughness(terrain)
    surface_roughness = _roughness(surface)
    for width in (3, 11):
        yield f"slope {width}", _mean(slope, width)
        yield f"roughness {width}", _mean(roughness, width)
        yield f"surface roughness {width}", _mean(surface_roughness, width)
        yield f"with ground {width}", _mean(has_ground, width)
        yield f"with land {width}", _mean(cells.has_land, width)
        yield f"thickness {width}", _mean(np.minimum(thickness, 4), width)
        yield f"ground thickness {width}", _mean(top - terrain, width)
        yield f"surface over terrain {width}", _mean(np.minimum(height, 4), width)
    yield "slope 41", _mean(slope, 41)
    yield "with ground 41", _mean(has_ground, 41)
    for radius in (1, 3):
        yield f"over the lowest {radius}", top - erode(terrain, radius)
        yield f"under the highest {radius}", dilate(terrain, radius) - surface
    for radius in (2, 6, 20):
        yield f"over the opening {radius}", top - dilate(erode(terrain, radius), radius)
    for step in (1, 2, 4, 8, 16):
        least, most = bulges(top, terrain, step)
        yield f"peak {step}", least
        yield f"ridge {step}", most
    for step in (1, 3):
        least, most = bulges(surface, surface, step)
        yield f"surface peak {step}", least
        yield f"surface ridge {step}", most
    seen = fill_nearest(lowest, np.isnan(lowest))
    yield from _of_segments("terrain", cells.shared(terrain_segments), has_ground, height)
    yield from _of_segments("smooth", segments(seen, 0.1 + 0.3 * size), has_ground, height)
    yield from _of_segments("steep", segments(seen, 0.2 + 1.0 * size), has_ground, height)
    yield from _of_gaps(cells, seen, height, surface_roughness)


def bulges(heights: np.ndarray, around: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each cell stands over the mean of two opposite ones.

    Those lie `step` cells away in the raster `around`. On an even slope both are zero.
    """
    means = [(one + other) / 2 for one, other in _opposites(around, step, mode="edge")]
    return heights - np.maximum.reduce(means), heights - np.minimum.reduce(means)


def width_between_water(cells: ReviewCells) -> np.ndarray:
    """In cells: the shortest line through each cell with water, or no returns, at both ends."""
    void = (~cells.has_ground & (cells.has_water | ~cells.has_land)).astype(np.float32)
    void = dilate(erode(void, 1), 1) > 0
    sides = np.full((len(DIRECTIONS), 2, *void.shape), 3 * WIDEST_BRIDGE, dtype=np.uint8)
    for step in range(WIDEST_BRIDGE, 0, -2) if void.any() else ():
        for nearest, pair in zip(sides, _opposites(void, step, mode="constant")):
            nearest[0][pair[0]] = nearest[1][pair[1]] = step
    return sides.sum(axis=1, dtype=np.uint8).min(axis=0).clip(max=3 * WIDEST_BRIDGE)


def _opposites(raster: np.ndarray, step: int, mode: str) -> Iterator[list[np.ndarray]]:
    """For each direction, the raster as seen `step` cells ahead, and behind."""
    padded, (rows, columns) = np.pad(raster, step, mode), raster.shape  # type: ignore[call-overload]
    for up, across in DIRECTIONS:
        corners = ((step + side * step * up, step + side * step * across) for side in (1, -1))
        yield [padded[row : row + rows, column : column + columns] for row, column in corners]


def _mean(raster: np.ndarray, width: int) -> np.ndarray:
    return ndimage.uniform_filter(raster.astype(np.float32, copy=False), width)


def _gradient(raster: np.ndarray) -> list[np.ndarray]:
    return [ndimage.correlate1d(raster, [-0.5, 0, 0.5], axis, mode="nearest") for axis in (0, 1)]


def _roughness(raster: np.ndarray) -> np.ndarray:
    return np.minimum(np.abs(raster - _mean(raster, 3)), 2)


def _pairs(raster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of every edge between cells."""
    first = np.concatenate([raster[:, :-1].ravel(), raster[:-1].ravel()])
    return first, np.concatenate([raster[:, 1:].ravel(), raster[1:].ravel()])


def terrain_segments(cells: ReviewCells) -> Segmented:
    return segments(cells.terrain, 0.1 + 0.5 * cells.grid.size)


def segments(surface: np.ndarray, highest_step: float) -> Segmented:
    """The parts of a surface within which one can walk without a higher step.

    Gives each cell's segment (cells,), and for both sides of each edge between two segments, the
    flat cell (k,) and how far the surface drops from it (k,).
    """
    one, other = _pairs(np.arange(surface.size, dtype=np.int32).reshape(surface.shape))
    drop = np.subtract(*_pairs(surface))
    joined = np.abs(drop) <= highest_step
    links = np.ones(np.count_nonzero(joined), dtype=bool), (one[joined], other[joined])
    labels = connected_components(coo_matrix(links, (surface.size,) * 2), directed=False)[1]
    cut = np.flatnonzero(~joined)
    cut = cut[labels[one[cut]] != labels[other[cut]]]
    return labels, np.append(one[cut], other[cut]), np.append(drop[cut], -drop[cut])


def _of_segments(
    name: str, segmented: Segmented, has_ground: np.ndarray, height: np.ndarray
) -> Named:
    labels, rim, drops = segmented
    owners, count = labels[rim], labels.max() + 1
    area, edges = np.bincount(labels), np.bincount(owners, minlength=count) + 1.0
    values = {
        "area": np.minimum(area, 3000) / 10,
        "ground": np.bincount(labels, has_ground.ravel()) / area,
        "height": np.bincount(labels, height.ravel()) / area,
        "falling": np.bincount(owners, np.sign(drops), count) / edges,
        "drop": np.bincount(owners, drops.clip(-5, 5), count) / edges,
    }
    for title, of_segments in values.items():
        yield f"{name} segment {title}", of_segments[labels].reshape(height.shape)


def _of_gaps(
    cells: ReviewCells, seen: np.ndarray, height: np.ndarray, roughness: np.ndarray
) -> Named:
    """Of the patches without ground. A cut crest joins the ground smoothly; a roof does not."""
    labels, count = ndimage.label(cells.has_land & ~cells.has_ground)
    area = np.bincount(labels.ravel(), minlength=count + 1) + 1e-6
    at_rim = np.not_equal(*_pairs(cells.has_ground))
    owners = np.maximum(*_pairs(labels))[at_rim]
    steps = np.abs(np.subtract(*_pairs(seen)))[at_rim].clip(max=5)
    edges = np.bincount(owners, minlength=count + 1) + 1e-6
    values = {
        "area": np.minimum(area, 3000) / 10,
        "height": np.bincount(labels.ravel(), height.ravel(), count + 1) / area,
        "roughness": np.bincount(labels.ravel(), roughness.ravel(), count + 1) / area,
        "step": np.bincount(owners, steps, count + 1) / edges,
    }
    for title, of_gaps in values.items():
        of_gaps[0] = 0
        yield f"gap {title}", of_gaps[labels]
