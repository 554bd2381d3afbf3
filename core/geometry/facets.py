"""A terrain of triangular facets that grows, and how places lie against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..monitor import Monitor
from .mesh import Mesh
from .relief import Relief

MARGIN = 1.0  # m between the points and the frame
FRAME_STEP = 20.0  # m between the points of a frame that follows the ground


@dataclass(frozen=True)
class Offsets:
    """How each of m places lies against its facet.

    Attributes
    ----------
    height : (m,)
        Distance from the facet's plane; negative below it.
    level : (m,)
        Cosine of the facet's slope.
    corners, squares : (3, m)
        The facet's vertices, and the squares of their distances from the place.
    """

    height: np.ndarray
    level: np.ndarray
    corners: np.ndarray
    squares: np.ndarray

    @property
    def nearest(self) -> np.ndarray:
        """Distance (m,) to the nearest corner."""
        return np.sqrt(self.squares.min(axis=0))


class GrowingTin:
    """The TIN through the ground points found so far, inside a frame of made-up points.

    Parameters
    ----------
    xyz : (n, 3)
        The points that may become vertices, no two of them at one place in plan.
    seeds
        Indices of the first vertices; at least one.
    spacing
        Typical distance between the points.
    follow_edges
        False: the frame is four corners, each as high as the nearest seed. True: it has points
        all round, and each continues the general slope from the nearest ground found so far.
    """

    def __init__(
        self,
        xyz: np.ndarray,
        seeds: np.ndarray,
        spacing: float,
        follow_edges: bool,
        monitor: Monitor,
    ) -> None:
        self.count = len(xyz)
        self._monitor = monitor
        self._follows = follow_edges
        frame = _frame(xyz, max(FRAME_STEP, 8 * spacing) if follow_edges else np.inf)
        self.mesh = Mesh(np.vstack([xyz[:, :2], frame]))
        self.x, self.y = self.mesh.x, self.mesh.y
        self.z = np.append(xyz[:, 2], np.zeros(len(frame)))
        self._facets = np.zeros(len(self.z), dtype=np.intp)
        self._frame, self._frame_gap = frame, np.full(len(frame), np.inf)
        self._frame_slope = np.zeros(frame.shape)
        self._lifted = np.zeros(len(self.z), dtype=bool)
        if follow_edges:
            self._frame_slope = np.column_stack(Relief.of(xyz, spacing).gradient(frame))
        self._lift_frame(seeds)
        self._insert(np.append(seeds, np.arange(self.count, len(self.z) - 4)), 0.0)
        # Every later search for a point's facet starts from its last, so start them all close by.
        self._facets[: self.count] = self._facets[seeds[self._nearest(seeds, xyz[:, :2])[1]]]

    def add(self, points: np.ndarray, min_edge: float) -> None:
        """Make vertices of those `points` whose facet has an edge longer than `min_edge`."""
        if self._follows:
            self._lift_frame(points)
        self._insert(points, min_edge)

    def take_changes(self) -> np.ndarray:
        """Mask of the facets whose plane may have changed since the last call."""
        changed = self.mesh.take_changes()
        if self._lifted[self.count :].any():
            changed[np.flatnonzero(self._lifted[self.mesh.origin[: 3 * len(changed)]]) // 3] = True
            self._lifted[self.count :] = False
        return changed

    def facets_of(self, points: np.ndarray) -> np.ndarray:
        """The facets (m,) that hold points given by index."""
        self._facets[points] = self.mesh.locate(
            self.x[points], self.y[points], self._facets[points]
        )
        return self._facets[points]

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether places are inside the frame."""
        return (x > self.x[-4]) & (x < self.x[-2]) & (y > self.y[-4]) & (y < self.y[-2])

    def has_longer_edge(self, facets: np.ndarray, length: float) -> np.ndarray:
        """Whether any edge of each facet is longer than `length` in plan."""
        corners = self.mesh.corners(facets)
        x, y = self.x[corners], self.y[corners]
        return ((x - x[[1, 2, 0]]) ** 2 + (y - y[[1, 2, 0]]) ** 2).max(axis=0) > length**2

    def offsets(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, facets: np.ndarray) -> Offsets:
        """How places lie against the given facets."""
        corners = self.mesh.corners(facets)
        dx, dy, dz = self.x[corners] - x, self.y[corners] - y, self.z[corners] - z
        (ux, vx), (uy, vy), (uz, vz) = (values[1:] - values[0] for values in (dx, dy, dz))
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        length = np.sqrt(nx * nx + ny * ny + nz * nz) + 1e-300
        height = -(nx * dx[0] + ny * dy[0] + nz * dz[0]) / length
        return Offsets(height, nz / length, corners, dx * dx + dy * dy + dz * dz)

    def _insert(self, points: np.ndarray, min_edge: float) -> None:
        # A facet takes one point a round. In an order that looks random the facets split evenly,
        # and as it follows from position alone, tiles agree.
        points = points[np.argsort((self.x[points] + self.y[points]) * 1e7 % 1, kind="stable")]
        while len(points):
            self._monitor.check()
            facets = self.facets_of(points)
            if min_edge:
                wide = self.has_longer_edge(facets, min_edge)
                points, facets = points[wide], facets[wide]
            chosen = np.empty(self.mesh.count, dtype=np.intp)
            chosen[facets] = points
            now = chosen[facets] == points
            self.mesh.insert(points[now], facets[now])
            points = points[~now]

    def _lift_frame(self, ground: np.ndarray) -> None:
        """Give new heights to the frame's points to which one of `ground` is nearest so far."""
        gap, nearest = self._nearest(ground, self._frame)
        closer = np.flatnonzero(gap < self._frame_gap)
        source = ground[nearest[closer]]
        run = self._frame[closer] - np.column_stack([self.x[source], self.y[source]])
        self.z[self.count + closer] = self.z[source] + (run * self._frame_slope[closer]).sum(axis=1)
        self._frame_gap[closer] = gap[closer]
        self._lifted[self.count + closer] = True

    def _nearest(self, points: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each place, the distance in plan to the nearest of `points`, and which that is."""
        xy = np.column_stack([self.x[points], self.y[points]])
        tree = cKDTree(xy, balanced_tree=False, compact_nodes=False)
        parts = self._monitor.blocks(lambda part: tree.query(places[part]), len(places))
        distances, nearest = zip(*parts)
        return np.concatenate(distances), np.concatenate(nearest)


def _frame(xyz: np.ndarray, step: float) -> np.ndarray:
    """Places around the points on multiples of `step`, then four corners just beyond those."""
    west, south = xyz[:, 0].min() - MARGIN, xyz[:, 1].min() - MARGIN
    east, north = xyz[:, 0].max() + MARGIN, xyz[:, 1].max() + MARGIN
    corners = np.array([[west, south], [east, south], [east, north], [west, north]])
    if np.isinf(step):
        return corners
    xs = step * np.arange(np.ceil((west + MARGIN) / step), (east - MARGIN) / step)
    ys = step * np.arange(np.ceil((south + MARGIN) / step), (north - MARGIN) / step)
    sides = [
        np.broadcast_arrays(*side) for side in ((xs, south), (xs, north), (west, ys), (east, ys))
    ]
    outward = MARGIN * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return np.vstack([np.column_stack(side) for side in sides] + [corners + outward])
