"""What the network that finds scattered low noise is told about a point."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.grid import cell_minimum
from .pyramid import TOUCHING, Pyramid, PyramidLevel

FARTHEST = 30.0  # m; longer lengths, and missing ones, count as this
RANKS = (0, 1, 3, 7, 12, 18)  # among the 24 lowest points around, from the bottom up
BANDS = (0.05, 0.15, 0.4)  # m; how near in height two points are to count as level
WINDOWS = (7, 25)  # cells of the second level, in which the noise found so far is measured
SHARE_SCALE = 50.0
SHALLOW = 1.5  # m
CELL_SIZES = (0.25, 8.0)  # m; beyond these, the size is not told apart


class ScatterFeatures:
    """Named features of some of a pyramid's points: heights around them, on every level.

    Parameters
    ----------
    points : (m,)
        Indices of points that are still in the pyramid.
    """

    def __init__(self, pyramid: Pyramid, points: np.ndarray) -> None:
        self._pyramid, self._points = pyramid, points
        inside = pyramid.points_in(pyramid.cells[points])
        cells, z = pyramid.cells[inside], pyramid.coordinates(inside)[2]
        higher = z > pyramid.levels[0].z.take(cells)
        self._top = -cell_minimum(cells, -z, pyramid.grid.count)
        self._second = cell_minimum(cells[higher], z[higher], pyramid.grid.count)
        self._found = _noise_found(pyramid)

    def of(self, part: slice | np.ndarray) -> dict[str, np.ndarray]:
        """A float32 array for each feature, for a slice or for indices of the points."""
        pyramid, points = self._pyramid, self._points[part]
        cells, xyz = pyramid.cells[points], pyramid.coordinates(points)
        top = self._top[cells] - xyz[2]
        features = {
            "cell size": np.full(
                len(points), np.log(np.clip(pyramid.grid.size, *CELL_SIZES)), np.float32
            ),
            "top of cell": scaled(top),
            "second in cell": scaled(self._second[cells] - xyz[2]),
        }
        for name, raster in self._found.items():
            features[name] = raster.take(pyramid.parents(cells, 1))
        for number, level in enumerate(pyramid.levels):
            around = _level_features(level, pyramid.parents(cells, number), xyz, top)
            features.update({f"level {number}: {name}": value for name, value in around.items()})
        return features


def has_floor(features: dict[str, np.ndarray]) -> np.ndarray:
    """Mask (m,) of the points around which the lowest points of most cells lie near a plane."""
    return np.max([features[f"level {n}: on plane, 0.4 m"] for n in range(3)], axis=0) >= 0.5


def is_buried_clump(features: dict[str, np.ndarray]) -> np.ndarray:
    """Mask (m,) of the points in a dense group over which an even, bare surface passes."""
    near, deep, flush = scaled(np.array([0.4, 0.7, 0.2]))
    is_buried = [
        (features[f"level {number}: on plane, 0.15 m"] >= 0.6)
        & (features[f"level {number}: depth"] > deep)
        & (np.abs(features[f"level {number}: top over plane"]) < flush)
        for number in (1, 2)
    ]
    has_company = (
        np.minimum(features["second in cell"], features["level 0: nearest in height"]) < near
    )
    return has_company & np.any(is_buried, axis=0)


def noise_shares(features: dict[str, np.ndarray]) -> list[np.ndarray]:
    """For each of the `WINDOWS`, the share (m,) of its cells from which noise has been taken."""
    return [np.expm1(features[f"noise in {width} cells"]) / SHARE_SCALE for width in WINDOWS]


def _level_features(
    level: PyramidLevel, cells: np.ndarray, xyz: list[np.ndarray], top: np.ndarray
) -> dict[str, np.ndarray]:
    distinct, inverse = np.unique(cells, return_inverse=True)
    planes = level.planes(distinct)
    x, y, z = xyz
    slope_x, slope_y = planes.slope_x[inverse], planes.slope_y[inverse]
    rise = slope_x * (x - level.x.take(cells)) + slope_y * (y - level.y.take(cells))
    depth = planes.height[inverse] + rise - z
    features = {
        "depth": scaled(depth),
        "top over plane": scaled(top - depth),
        "over lowest": scaled(z - level.z.take(cells) - rise),
        "slope": np.log1p(np.minimum(np.hypot(slope_x, slope_y), 10)),
        "occupied": _share(np.isfinite(planes.residuals))[inverse],
    }
    ranked = np.sort(planes.residuals, axis=0)
    for rank in RANKS:
        features[f"rank {rank}"] = scaled(ranked[rank][inverse] + depth)
    ranked = np.sort(planes.residuals[:TOUCHING], axis=0)
    for rank in RANKS[:3]:
        features[f"touching, rank {rank}"] = scaled(ranked[rank][inverse] + depth)
    off_plane = np.abs(planes.residuals)
    off_point = np.abs(planes.residuals.take(inverse, axis=1) + depth)
    for band in BANDS:
        features[f"on plane, {band} m"] = _share(off_plane < band)[inverse]
        features[f"level with, {band} m"] = np.sqrt(_share(off_point < band))
    features["nearest in height"] = scaled(off_point[:TOUCHING].min(axis=0))
    # Unlike a pit, the floor of a ditch or the foot of a wall is level with two opposite cells.
    middles = (planes.residuals[0::2] + planes.residuals[1::2]) / 2
    features["sag"] = scaled(middles[: TOUCHING // 2].min(axis=0)[inverse] + depth)
    features["wide sag"] = scaled(middles[TOUCHING // 2 :].min(axis=0)[inverse] + depth)
    return features


def _noise_found(pyramid: Pyramid) -> dict[str, np.ndarray]:
    """Rasters on the second level: the share of the cells around from which noise was taken."""
    level, removed = pyramid.levels[1], np.flatnonzero(pyramid.removed)
    cells = pyramid.parents(pyramid.cells[removed], 1)
    is_shallow = pyramid.coordinates(removed)[2] > level.z.take(cells) - SHALLOW
    found = {}
    for name, chosen in (("noise", cells), ("shallow noise", cells[is_shallow])):
        noisy = np.zeros(level.z.shape, dtype=np.float32)
        noisy.put(chosen, 1)
        for width in WINDOWS:
            share = noisy
            if len(chosen):
                occupied = np.isfinite(level.z).astype(np.float32)
                hits, cover = (
                    ndimage.uniform_filter(raster, width, mode="constant")
                    for raster in (noisy, occupied)
                )
                share = hits / np.maximum(cover, 0.1)
            found[f"{name} in {width} cells"] = np.log1p(SHARE_SCALE * share)
    return found


def scaled(metres: np.ndarray) -> np.ndarray:
    """A length as a feature: linear within a decimetre, logarithmic beyond."""
    return np.copysign(np.log1p(10 * np.minimum(np.abs(metres), FARTHEST)), metres)


def _share(mask: np.ndarray) -> np.ndarray:
    return mask.sum(axis=0, dtype=np.uint8) / np.float32(len(mask))
