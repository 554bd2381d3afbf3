"""Heights between ground points that are held in memory."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..geometry.grid import Grid, thin_lowest
from ..geometry.tin import BLOCK, Tin, circle_diameters, heights_on
from ..geometry.tin_raster import delaunay_triangles, tin_raster
from ..geometry.tin_strips import nearby_triangles
from ..monitor import Monitor
from .settings import NEAREST

NEIGHBOURS = 8  # for inverse distance
CELLS_FOR_VERTEX = 2  # a vertex takes as long to triangulate as so many cells take to locate
MOST_VERTICES = 100_000  # to triangulate in one call, which cannot be cancelled


class GroundSurface:
    """The surface through at least one point (n, 3), in metres."""

    def __init__(self, ground: np.ndarray) -> None:
        self._origin = np.floor(ground[:, :2].min(axis=0))
        local = ground - np.append(self._origin, 0)
        # Of points at one place, the lowest counts. This also puts them in an order of their own.
        self._distinct = thin_lowest(local, max(1e-4, float(local[:, :2].max()) / 5e7))
        self._ground, self._local = ground, local.T.take(self._distinct, axis=1).T

    @cached_property
    def _tin(self) -> Tin:
        return Tin(self._local)

    def linear_on(
        self,
        grid: Grid,
        scale: tuple[float, ...],
        wanted: np.ndarray,
        monitor: Monitor,
        widest_circle: float = np.inf,
    ) -> np.ndarray:
        """`linear` at the centres of some cells (m,), given by flat index.

        `scale` has the metres in the grid's unit of x and of y.
        """
        if len(self._distinct) > min(len(wanted) / CELLS_FOR_VERTEX, MOST_VERTICES):
            centres = grid.centres(wanted) * scale[:2]
            heights = self._in_small_triangles(centres, monitor, widest_circle)
            left = np.isnan(heights)
            if left.any():
                heights[left] = self.linear(centres[left], monitor, widest_circle=widest_circle)
            return heights
        vertices = self._ground[self._distinct]
        return tin_raster(vertices, delaunay_triangles(vertices), grid, scale, widest_circle).take(
            wanted
        )

    def _in_small_triangles(self, xy: np.ndarray, monitor: Monitor, widest: float) -> np.ndarray:
        """`linear` for the places that need no search tree; NaN for the others."""
        xy = xy - self._origin
        triangles = nearby_triangles(self._local, xy, monitor, widest)

        def on_triangles(part: slice) -> np.ndarray:
            heights, known = np.full(len(xy[part]), np.nan), triangles[part, 0] >= 0
            heights[known] = heights_on(self._local, triangles[part][known], xy[part][known])
            return heights

        return np.concatenate(monitor.blocks(on_triangles, len(xy), BLOCK))

    def linear(
        self,
        xy: np.ndarray,
        monitor: Monitor,
        longest_edge: float = np.inf,
        widest_circle: float = np.inf,
    ) -> np.ndarray:
        """Heights (m,) on the TIN; NaN outside it, and in triangles that pass either limit.

        `widest_circle` is the diameter of a triangle's circumcircle. No point farther than that
        from a place can change the place's triangle.
        """
        xy, tin = xy[:, :2] - self._origin, self._tin
        # No place in a triangle is farther than this from its nearest corner.
        within = min(longest_edge / np.sqrt(3), widest_circle / 2) * 1.001
        triangles = tin.locate(xy, monitor, within)
        known = np.flatnonzero(triangles[:, 0] >= 0)
        if np.isfinite(longest_edge):
            known = known[tin.longest_edges(triangles[known]) <= longest_edge]
        if np.isfinite(widest_circle):
            known = known[
                circle_diameters(tin.x[triangles[known].T], tin.y[triangles[known].T])
                <= widest_circle
            ]
        heights = np.full(len(xy), np.nan)
        heights[known] = tin.interpolate(xy[known], triangles[known])
        return heights

    def weighted(
        self, xy: np.ndarray, interpolation: str, monitor: Monitor, within: float = np.inf
    ) -> np.ndarray:
        """Heights (m,) by `NEAREST` or `INVERSE_DISTANCE`; NaN if no point is `within` reach."""
        count = 1 if interpolation == NEAREST else NEIGHBOURS
        z = np.append(self._tin.vertices[:, 2], 0)  # the tree's index for "none"

        def mean(part: slice) -> np.ndarray:
            distance, near = self._tin.tree.query(
                xy[part, :2] - self._origin, list(range(1, count + 1)), distance_upper_bound=within
            )
            weights = np.maximum(distance, 1e-6) ** -2
            total = weights.sum(axis=1)
            return (weights * z[near]).sum(axis=1) / np.where(total > 0, total, np.nan)

        return np.concatenate(monitor.blocks(mean, len(xy)))
