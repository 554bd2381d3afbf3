"""Find the Delaunay triangle around a place without triangulating all the points.

The triangle around a place is the one that holds it and whose circumcircle is empty. Start with
any triangle that holds it; while some vertex lies in the circumcircle, swap that vertex in so that
the place stays inside (the simplex method on the lifted points). The work grows with the number
of places, not of vertices.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, cKDTree

from ..monitor import Monitor

BLOCK = 16_384
QHULL_OPTIONS = "Qbb Qc Qz Q12 Q5"  # Q5 skips a last check, which takes a quarter of the time
NEAREST = 7  # vertices tried for a first triangle
MOST_SWAPS = 200  # reached only if rounding makes a cycle; the triangle then still holds the place
# Places are moved this far (m) into their triangle, since one exactly on an edge can make a cycle.
NUDGE = 1e-7


class Tin:
    """The Delaunay triangulation of `vertices` (n, 2 or more)."""

    def __init__(self, vertices: np.ndarray) -> None:
        self.vertices = vertices
        self.x, self.y = (np.ascontiguousarray(vertices[:, axis]) for axis in (0, 1))
        self.tree = cKDTree(vertices[:, :2], balanced_tree=False, compact_nodes=False)
        self.hull = _convex_hull(self.x, self.y)

    @property
    def has_area(self) -> bool:
        """False for fewer than three vertices, or if all lie on one line."""
        return len(self.hull) >= 3

    def locate(self, xy: np.ndarray, monitor: Monitor, within: float = np.inf) -> np.ndarray:
        """Vertex indices (m, 3) of the triangle around each place.

        A row is -1 outside the hull, and where no vertex is `within` that distance.
        """
        triangles = np.full((len(xy), 3), -1, dtype=np.intp)
        if not self.has_area:
            return triangles
        parts = monitor.blocks(lambda part: self._start(xy[part], within), len(xy), BLOCK)
        found, corners, x, y, in_gap, shore = (np.concatenate(p, axis=-1) for p in zip(*parts))

        def settle(places: np.ndarray) -> None:
            self._settle(corners, x, y, places)

        def span_and_settle(places: np.ndarray) -> None:
            self._span_gaps(corners, x, y, places, shore, monitor)
            monitor.blocks(lambda part: settle(places[part]), len(places), BLOCK)

        # The gaps go first: most of their time is one call, beside which the others can run.
        surrounded = np.flatnonzero(~in_gap)
        jobs = [partial(span_and_settle, np.flatnonzero(in_gap))] if in_gap.any() else []
        starts = range(0, len(surrounded), BLOCK)
        jobs += [partial(settle, surrounded[at : at + BLOCK]) for at in starts]
        monitor.together(*jobs)
        triangles[found] = corners.T
        return triangles

    def interpolate(self, xy: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """Heights (m,) at the places on their triangles, none of which may be -1."""
        return heights_on(self.vertices, triangles, xy)

    def longest_edges(self, triangles: np.ndarray) -> np.ndarray:
        """Horizontal length (m,) of each triangle's longest edge."""
        x, y = self.x[triangles.T], self.y[triangles.T]
        return np.sqrt(((x - x[[1, 2, 0]]) ** 2 + (y - y[[1, 2, 0]]) ** 2).max(axis=0))

    def _hull_fan(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The triangle (3, m) of a fan over the hull that each place faces; whether it is in it."""
        dx, dy = self.x[self.hull] - self.x[self.hull[0]], self.y[self.hull] - self.y[self.hull[0]]
        ax, ay = dx.mean(), dy.mean()
        spokes = np.arctan2(ax * dy[1:] - ay * dx[1:], ax * dx[1:] + ay * dy[1:])
        px, py = x - self.x[self.hull[0]], y - self.y[self.hull[0]]
        sector = np.searchsorted(spokes, np.arctan2(ax * py - ay * px, ax * px + ay * py))
        sector = np.clip(sector, 1, len(self.hull) - 2)
        corners = self.hull[np.stack([np.zeros_like(sector), sector, sector + 1])]
        weights = _weights(self.x[corners] - x, self.y[corners] - y)
        return corners, weights.min(axis=0) >= -1e-10 * weights.sum(axis=0)

    def _nudged(self, xy: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shares = np.array([[0.2718281828], [0.3141592653], [0.4140125519]])
        dx = (shares * self.x[corners]).sum(axis=0) - xy[:, 0]
        dy = (shares * self.y[corners]).sum(axis=0) - xy[:, 1]
        step = NUDGE / np.maximum(np.hypot(dx, dy), NUDGE)
        return xy[:, 0] + step * dx, xy[:, 1] + step * dy

    def _start(self, xy: np.ndarray, within: float) -> tuple[np.ndarray, ...]:
        """Which places have a triangle; for those, a first one, x, y, and which are in gaps.

        A place is in a gap if its nearest vertices do not surround it. Last comes the very nearest
        of each such place.
        """
        corners, found = self._hull_fan(xy[:, 0], xy[:, 1])
        near = self.tree.query(xy[found, :2], NEAREST, distance_upper_bound=within)[1]
        reached = near[:, 0] < len(self.x)
        found[found] = reached
        corners, near = corners[:, found], near[reached].T
        near = np.where(near < len(self.x), near, near[0])
        x, y = self._nudged(xy[found], corners)
        pending = np.arange(len(x))
        for third in range(2, NEAREST):
            for second in range(1, third):
                trial = np.stack([near[rank][pending] for rank in (0, second, third)])
                weights = _weights(self.x[trial] - x[pending], self.y[trial] - y[pending])
                holds = (weights > 0).all(axis=0) | (weights < 0).all(axis=0)
                corners[:, pending[holds]] = trial[:, holds]
                pending = pending[~holds]
        in_gap = np.zeros(len(x), dtype=bool)
        in_gap[pending] = True
        return found, corners, x, y, in_gap, near[0, pending]

    def _span_gaps(
        self,
        corners: np.ndarray,
        x: np.ndarray,
        y: np.ndarray,
        places: np.ndarray,
        near: np.ndarray,
        monitor: Monitor,
    ) -> None:
        """Start places in gaps, where swaps are slow, from a triangulation of the gaps' shores."""
        shore = np.unique(np.append(near, self.hull))
        try:
            centred = np.column_stack([self.x[shore] - x[0], self.y[shore] - y[0]])
            mesh = Delaunay(centred, qhull_options=QHULL_OPTIONS)
        except RuntimeError:  # QhullError, which scipy exports only from 1.8
            return
        first = np.zeros(len(self.x), dtype=np.intp)
        first[shore[mesh.simplices]] = np.arange(len(mesh.simplices))[:, None]
        vertices = shore[mesh.simplices.T]

        def walk(part: slice) -> None:
            pending, at = places[part], first[near[part]]
            for _ in range(MOST_SWAPS):
                trial = vertices[:, at]
                weights = _weights(self.x[trial] - x[pending], self.y[trial] - y[pending])
                arrived = weights.min(axis=0) > 0
                corners[:, pending[arrived]] = trial[:, arrived]
                at = mesh.neighbors[at, weights.argmin(axis=0)]
                goes_on = ~arrived & (at >= 0)
                pending, at = pending[goes_on], at[goes_on]
                if not len(pending):
                    break

        monitor.blocks(walk, len(places), BLOCK)

    def _settle(
        self, corners: np.ndarray, x: np.ndarray, y: np.ndarray, pending: np.ndarray
    ) -> None:
        """Swap vertices into the `corners` of some places until each circumcircle is empty."""
        for _ in range(MOST_SWAPS):
            if not len(pending):
                break
            current = corners[:, pending]
            is_new = np.append(True, (current[:, 1:] != current[:, :-1]).any(axis=0))
            centres = circumcentres(self.x[current[:, is_new]], self.y[current[:, is_new]])
            intruder = self.tree.query(centres)[1][np.cumsum(is_new) - 1]
            other = (intruder != current).all(axis=0)
            pending = pending[other]
            corners[:, pending], changed = self._swapped(
                current[:, other], intruder[other], x[pending], y[pending]
            )
            pending = pending[changed]

    def _swapped(
        self, corners: np.ndarray, vertex: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The triangles with `vertex` swapped in where it is inside their circumcircle."""
        dx, dy = self.x[corners] - self.x[vertex], self.y[corners] - self.y[vertex]
        of_vertex = _weights(dx, dy)
        of_place = _weights(self.x[corners] - x, self.y[corners] - y)
        turn = np.sign(of_place.sum(axis=0))
        of_vertex *= turn
        lifted = of_vertex * (dx * dx + dy * dy)
        changed = lifted.sum(axis=0) > 1e-10 * np.abs(lifted).sum(axis=0)
        usable = of_vertex > 1e-12 * np.abs(of_vertex).max(axis=0)
        ratio = np.where(usable, turn * of_place / np.where(usable, of_vertex, 1.0), np.inf)
        which = np.flatnonzero(changed)
        corners[ratio[:, which].argmin(axis=0), which] = vertex[which]
        return corners, changed


def heights_on(vertices: np.ndarray, triangles: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Heights (m,) at places (m, 2) on their triangles (m, 3) of `vertices` (n, 3)."""
    x, y, z = (values[triangles.T] for values in vertices.T)
    weights = _weights(x - xy[:, 0], y - xy[:, 1])
    return (weights * z).sum(axis=0) / weights.sum(axis=0)


def circle_diameters(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Diameters (m,) of the circles through triangles with corners at `x` and `y` (3, m)."""
    centres = circumcentres(x, y)
    return 2 * np.hypot(centres[:, 0] - x[0], centres[:, 1] - y[0])


def circumcentres(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Centres (m, 2) of the circles through triangles with corners at `x` and `y` (3, m)."""
    bx, by, cx, cy = x[1] - x[0], y[1] - y[0], x[2] - x[0], y[2] - y[0]
    twice = 2 * (bx * cy - by * cx)
    twice[np.abs(twice) < 1e-30] = 1e-30
    b, c = bx * bx + by * by, cx * cx + cy * cy
    return np.column_stack([x[0] + (cy * b - by * c) / twice, y[0] + (bx * c - cx * b) / twice])


def _weights(dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    """Barycentric weights (3, m), not normalised, of the origin in triangles given around it."""
    return np.stack([dx[i] * dy[j] - dx[j] * dy[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def _outer_points(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Indices of those that lie farther east or west than all to their north, or to their south."""
    order = np.argsort(y, kind="stable")
    is_outer = np.zeros(len(x), dtype=bool)
    for way in (order, order[::-1]):
        met = x[way]
        is_farthest = (met == np.minimum.accumulate(met)) | (met == np.maximum.accumulate(met))
        is_outer[way[is_farthest]] = True
    return np.flatnonzero(is_outer)


def _convex_hull(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Indices of the hull's corners, anticlockwise; none if it has no area."""
    if len(x) >= 3:
        outer = _outer_points(x, y)
        try:
            return outer[ConvexHull(np.column_stack([x[outer] - x[0], y[outer] - y[0]])).vertices]
        except RuntimeError:  # QhullError, which scipy exports only from 1.8
            pass
    return np.empty(0, dtype=np.intp)
