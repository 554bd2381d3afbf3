"""The terrain across wide gaps in the ground, and out to the edge of the surveyed area."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..monitor import Monitor
from .coverage import CoverageMap, grown
from .interpolation import GroundSurface

PLANE_POINTS = 10
# A slope is carried on in full so far (m) beyond the ground, and has faded out at the second.
FULL_SLOPE, NO_SLOPE = 8.0, 32.0
FAR_STEP = 16  # cells between the border's points, where they are far from the ground
THINNEST = 0.02  # determinant over squared trace, below which points count as lying on a line

Interpolate = Callable[[GroundSurface], np.ndarray]


class GapFill:
    """A coarse surface through the ground around a map's gaps, in metres.

    It is the same from whichever block it is seen, which a TIN of a block's own points is not.
    """

    def __init__(self, coverage: CoverageMap) -> None:
        self._coverage = coverage

    @cached_property
    def border(self) -> np.ndarray:
        """Points (m, 3) just outside the surveyed area, with the heights of `extrapolate`.

        As vertices, they carry a TIN out to the edge, and keep long thin triangles from forming
        along it.
        """
        coverage, grid = self._coverage, self._coverage.grid
        cells = np.flatnonzero(grown(coverage.surveyed, 1) & ~coverage.surveyed)
        if not len(coverage.edge_ground):
            return np.empty((0, 3))
        xy = grid.centres(cells)
        column, row = np.floor(xy / grid.size).T
        is_near = coverage.edge_tree.query(xy)[0] <= max(2 * FULL_SLOPE, 4 * grid.size)
        xy = xy[is_near | ((row + 3 * column) % FAR_STEP == 0)]
        return np.column_stack([xy, self.extrapolate(xy)])

    def heights(self, xy: np.ndarray, on_surface: Interpolate, monitor: Monitor) -> np.ndarray:
        """Heights (n,) at places (n, 2); NaN only if the map has no ground at all.

        `on_surface` gives them on the coarse surface. Outside that they are extrapolated.
        """
        if not len(self._coverage.edge_ground) or not len(xy):
            return np.full(len(xy), np.nan)
        heights = on_surface(self._surface)
        outside = np.flatnonzero(np.isnan(heights))
        parts = monitor.blocks(lambda part: self.extrapolate(xy[outside[part]]), len(outside))
        heights[outside] = np.concatenate(parts)
        return heights

    def extrapolate(self, xy: np.ndarray) -> np.ndarray:
        """Heights (n,) on the plane through the nearest ground, which levels off far from it."""
        ground, full = self._coverage.edge_ground, max(FULL_SLOPE, 2 * self._coverage.grid.size)
        ranks = list(range(1, min(PLANE_POINTS, len(ground)) + 1))
        near = ground[self._coverage.edge_tree.query(xy, ranks)[1]]
        anchor = near[:, 0]
        dx, dy, dz = np.moveaxis(near - anchor[:, None], 2, 0)
        weights = 1 / (dx * dx + dy * dy + self._coverage.grid.size**2)
        xx, xy_, yy, xz, yz = (
            (weights * a * b).sum(axis=1)
            for a, b in ((dx, dx), (dx, dy), (dy, dy), (dx, dz), (dy, dz))
        )
        trace = xx + yy
        damping = np.where(xx * yy - xy_**2 > THINNEST * trace**2, 0, THINNEST * trace + 1e-9)
        xx, yy = xx + damping, yy + damping
        east, north = (xy - anchor[:, :2]).T
        rise = (east * (xz * yy - yz * xy_) + north * (yz * xx - xz * xy_)) / (xx * yy - xy_**2)
        distance = np.maximum(np.hypot(east, north), full)
        fading = np.clip(1 - (distance - full) / (NO_SLOPE - FULL_SLOPE), 0, 1)
        return anchor[:, 2] + rise * fading * full / distance

    @cached_property
    def _surface(self) -> GroundSurface:
        return GroundSurface(np.vstack([self._coverage.edge_ground, self.border]))
