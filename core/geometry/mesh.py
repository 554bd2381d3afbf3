"""A Delaunay triangulation that grows: vertices are added in batches, at the cost of the change."""

from __future__ import annotations

import numpy as np

NO_TWIN = -1
SCATTER = 2e-5  # m; far below any survey's precision, far above that of float64
MOST_STEPS = 100_000  # of a walk; reached only if rounding makes it go round in a circle


class Mesh:
    """The Delaunay triangulation of a growing part of some points, inside a rectangle.

    Triangle ``t`` owns the half-edges ``3t`` to ``3t + 2``, anticlockwise. Half-edge ``e`` starts
    at the point ``origin[e]``, and ``twin[e]`` runs the other way in the next triangle. A triangle
    that changes keeps its number and stays near its place, so an old answer of `locate` is a good
    start for a new one.

    Parameters
    ----------
    xy : (n, 2 or more)
        All points that may become vertices. The last four are the first vertices: the corners of
        a rectangle around the others, anticlockwise.

    Attributes
    ----------
    x, y : (n,)
        The points, each moved by a few micrometres, so that no three lie on a line and no four on
        a circle. The triangulation is then unique, also for points on a lattice.
    """

    def __init__(self, xy: np.ndarray) -> None:
        self.x, self.y = _scattered(xy[:, 0], xy[:, 1])
        room = 2 * len(xy)
        # One spare entry at the end takes what is written to NO_TWIN.
        self.origin = np.zeros(3 * room + 1, dtype=np.intp)
        self.twin = np.full(3 * room + 1, NO_TWIN, dtype=np.intp)
        self._moved = np.append(np.arange(3 * room), NO_TWIN)
        self._claim = np.zeros(3 * room, dtype=np.intp)
        self._changed = np.zeros(room, dtype=bool)
        self.origin[:6] = len(xy) - 4 + np.array([0, 1, 2, 0, 2, 3])
        self.twin[[2, 3]] = 3, 2
        self.count = 2

    def corners(self, triangles: np.ndarray) -> np.ndarray:
        """Indices (3, m) of the points at the corners of the triangles."""
        return self.origin[3 * triangles + np.arange(3)[:, None]]

    def locate(self, x: np.ndarray, y: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The triangle (m,) around each place, by a walk from the triangles `start`.

        A place outside the rectangle gets the triangle where its walk met the border.
        """
        found, walking = start.copy(), np.arange(len(start))
        current = start
        for _ in range(MOST_STEPS):
            if not len(walking):
                break
            corners = self.corners(current)
            dx, dy = self.x[corners] - x, self.y[corners] - y
            left = [dx[i] * dy[j] - dx[j] * dy[i] for i, j in ((0, 1), (1, 2), (2, 0))]
            least = np.minimum(np.minimum(left[0], left[1]), left[2])
            beyond = self.twin[3 * current + np.where(left[0] == least, 0, 2 - (left[1] == least))]
            onward = np.flatnonzero((least < 0) & (beyond != NO_TWIN))
            walking, current, x, y = walking[onward], beyond[onward] // 3, x[onward], y[onward]
            found[walking] = current
        return found

    def insert(self, points: np.ndarray, triangles: np.ndarray) -> None:
        """Make vertices of the `points`, each in its own triangle and none on a vertex."""
        old = 3 * triangles
        second = 3 * (self.count + 2 * np.arange(len(points)))
        third = second + 3
        self.count += 2 * len(points)
        a, b, c = self.corners(triangles)
        self._move(np.append(old + 1, old + 2), np.append(second, third))
        fan = ((old, a, b, second), (second, b, c, third), (third, c, a, old))
        for first, start, end, following in fan:
            self.origin[first], self.origin[first + 1], self.origin[first + 2] = start, end, points
            self._join(first + 1, following + 2)
        self._changed[triangles] = True
        self._restore_delaunay(np.concatenate([old, second, third]))

    def take_changes(self) -> np.ndarray:
        """Mask of the triangles that were split or flipped since the last call."""
        changed = self._changed[: self.count].copy()
        self._changed[: self.count] = False
        return changed

    def _join(self, edges: np.ndarray, twins: np.ndarray) -> None:
        self.twin[edges] = twins
        self.twin[twins] = edges

    def _move(self, edges: np.ndarray, places: np.ndarray) -> None:
        """Give half-edges new numbers. Their twins may be among them."""
        self._moved[edges] = places
        twins = self._moved[self.twin[edges]]
        self._moved[edges] = edges
        self._join(places, twins)

    def _restore_delaunay(self, suspects: np.ndarray) -> None:
        """Lawson's flips, in rounds in which no triangle takes part in two."""
        while len(suspects):
            edges = np.minimum(suspects, self.twin[suspects])
            edges = edges[edges != NO_TWIN]
            order = np.arange(len(edges))
            self._claim[edges] = order
            edges = edges[self._claim[edges] == order]
            edges = edges[self._is_illegal(edges)]
            sides = np.column_stack([edges, self.twin[edges]]) // 3
            order = np.arange(len(edges))
            self._claim[sides.ravel()] = order.repeat(2)
            free = (self._claim[sides[:, 0]] == order) & (self._claim[sides[:, 1]] == order)
            self._changed[sides[free]] = True
            suspects = np.append(edges[~free], self._flip(edges[free]))

    def _is_illegal(self, edges: np.ndarray) -> np.ndarray:
        """Whether the point across each edge lies in the circumcircle of the edge's triangle."""
        twins = self.twin[edges]
        corners = self.origin[np.stack([edges, twins, _previous(edges)])]
        across = self.origin[_previous(twins)]
        dx, dy = self.x[corners] - self.x[across], self.y[corners] - self.y[across]
        lifted = dx * dx + dy * dy
        a, b, c = (
            lifted[i] * (dx[j] * dy[k] - dx[k] * dy[j])
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
        )
        rounding = 1e-14 * np.sqrt(lifted[0] * lifted[1] * lifted[2] * lifted.sum(axis=0))
        return a + b + c > rounding

    def _flip(self, edges: np.ndarray) -> np.ndarray:
        """Swap the diagonals of the quadrilaterals around the edges; returns their outer edges."""
        twins = self.twin[edges]
        both, before = np.append(edges, twins), _previous(np.append(twins, edges))
        self.origin[both] = self.origin[before]
        self._move(before, both)
        self._join(before[: len(edges)], before[len(edges) :])
        return np.append(both, _previous(before))


def _previous(edges: np.ndarray) -> np.ndarray:
    return edges - 1 + 3 * (edges // 3 * 3 == edges)


def _scattered(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points, moved by amounts that look random but depend only on their place."""
    phase = np.sin(12.9898 * x + 78.233 * y + 1.0)
    return x + SCATTER * (43758.5453 * phase % 1), y + SCATTER * (24634.6345 * phase % 1)
