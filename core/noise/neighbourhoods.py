"""The nearest members of a set of points, and the planes that they form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .pyramid import weighted_planes

SPANNING = 5  # nearest neighbours, each pair of which spans a plane with the point
NOWHERE = 1e12  # m
STEEPEST = 2.0  # gradient of such a plane


@dataclass(frozen=True)
class Neighbourhood:
    """The k nearest neighbours of each of m points, the nearest first. All arrays are (k, m).

    Attributes
    ----------
    index, present
        The neighbour's place in the cloud, and whether there is one. If not, it is the point.
    x, y, z, distance
        Its offsets from the point, and how far it is by the measure of the search; in metres.
    """

    index: np.ndarray
    present: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    distance: np.ndarray

    def plane(self, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """A robust plane through as many of the nearest as there are rows of `weights`.

        Returns its height over the point, its two gradients, and its mean residual; each (m,).
        """
        x, y, z = (offsets[: len(weights)] for offsets in (self.x, self.y, self.z))
        weights = robust = weights * self.present[: len(weights)]
        for _ in range(3):
            height, slope_x, slope_y = weighted_planes(x, y, z, robust)
            off = np.abs(z - height - slope_x * x - slope_y * y)
            robust = weights / np.maximum(off, np.float32(0.05))
        spread = (weights * off).sum(axis=0) / (weights.sum(axis=0) + np.float32(1e-20))
        return height, slope_x, slope_y, spread

    def over_best_plane(self, tolerance: np.ndarray) -> np.ndarray:
        """Heights (k, m) over that plane through the point on which most of the neighbours lie.

        Missing ones are infinitely high. The `tolerance` (m,) is in metres.
        """
        first, second = np.triu_indices(SPANNING, 1)
        x, y, z = self.x, self.y, self.z
        area = x[first] * y[second] - x[second] * y[first]
        area[np.abs(area) < 1e-6] = np.inf  # points in a line give a level plane
        slope_x = np.clip((z[first] * y[second] - z[second] * y[first]) / area, -STEEPEST, STEEPEST)
        slope_y = np.clip((x[first] * z[second] - x[second] * z[first]) / area, -STEEPEST, STEEPEST)
        z = np.where(self.present, z, np.float32(np.inf))
        misfit = [
            np.minimum(np.abs(z - along * x - across * y), tolerance).sum(axis=0)
            for along, across in zip(slope_x, slope_y)
        ]
        best = np.argmin(misfit, axis=0), np.arange(z.shape[1])
        return z - slope_x[best] * x - slope_y[best] * y


class NeighbourSearch:
    """Finds neighbours among the `members` (indices) of a cloud (n, 3), within `radius` metres.

    Differences in height count `upright` times; with 0, the search is in plan.
    """

    def __init__(
        self, xyz: np.ndarray, members: np.ndarray, radius: float, upright: float = 0
    ) -> None:
        self._xyz, self._radius = xyz, radius
        self._scale = np.array([1, 1, upright] if upright else [1, 1])
        # Old versions of scipy build no tree of no points.
        places = self._places(members) if len(members) else NOWHERE * self._scale[None]
        self._tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
        self._members = np.append(members, [-1, -1])  # what the tree gives for no neighbour

    def around(self, points: np.ndarray, count: int) -> Neighbourhood:
        """The `count` nearest members of the points with these indices (m,), themselves apart."""
        distance, found = self._tree.query(
            self._places(points), count + 1, distance_upper_bound=self._radius
        )
        distance, index = distance.T.astype(np.float32, order="C"), self._members.take(found.T)
        past_itself = np.logical_or.accumulate(index == points)[:-1]
        distance, index = (np.where(past_itself, each[1:], each[:-1]) for each in (distance, index))
        present = index >= 0
        index = np.where(present, index, points)
        x, y, z = ((axis.take(index) - axis[points]).astype(np.float32) for axis in self._xyz.T)
        return Neighbourhood(index, present, x, y, z, np.minimum(distance, self._radius))

    def _places(self, points: np.ndarray) -> np.ndarray:
        return self._xyz[points, : len(self._scale)] * self._scale
