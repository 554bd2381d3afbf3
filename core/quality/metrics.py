"""How well a ground mask agrees with a reference (Sithole and Vosselman 2004)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.grid import thin_lowest
from ..monitor import Monitor
from ..rasters.interpolation import GroundSurface
from ..rasters.settings import NEAREST

NODE_REACH = 3  # m; farther from reference ground, the reference itself is a guess


@dataclass(frozen=True)
class Accuracy:
    """The cross-matrix, and the DTM's error in metres. Errors and kappa are in %, NaN if undefined.

    >>> Accuracy(ground_kept=90, ground_lost=10, object_kept=5, object_removed=95).total_error
    7.5
    """

    ground_kept: int
    ground_lost: int
    object_kept: int
    object_removed: int
    dtm_rmse: float = np.nan

    @property
    def points(self) -> int:
        return self.ground_kept + self.ground_lost + self.object_kept + self.object_removed

    @property
    def type1_error(self) -> float:
        """Share of the ground that was lost."""
        return _percent(self.ground_lost, self.ground_kept + self.ground_lost)

    @property
    def type2_error(self) -> float:
        """Share of the objects' points that were taken for ground."""
        return _percent(self.object_kept, self.object_kept + self.object_removed)

    @property
    def total_error(self) -> float:
        return _percent(self.ground_lost + self.object_kept, self.points)

    @property
    def kappa(self) -> float:
        a, b, c, d = self.ground_kept, self.ground_lost, self.object_kept, self.object_removed
        return _percent(2 * (a * d - b * c), (a + b) * (b + d) + (a + c) * (c + d))


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else np.nan


def measure(
    xyz: np.ndarray, truth: np.ndarray, found: np.ndarray, scored: np.ndarray, monitor: Monitor
) -> Accuracy:
    """Compare the masks `found` and `truth` over the `scored` points; `xyz` is in metres."""
    removed, kept, lost, both = np.bincount(2 * truth[scored] + found[scored], minlength=4).tolist()
    return Accuracy(both, lost, kept, removed, dtm_rmse(xyz[truth], xyz[found], monitor))


def dtm_rmse(reference: np.ndarray, found: np.ndarray, monitor: Monitor) -> float:
    """RMSE between the TINs of two sets of ground points, at 1 m nodes near reference ground.

    Where `found` has no surface, its nearest point counts: ground lost at an edge is an error too.
    """
    if len(reference) < 3 or not len(found):
        return np.nan
    corner = np.floor(reference[:, :2].min(axis=0))
    nodes = _nodes_near(reference[:, :2] - corner) + corner
    nodes = nodes[
        cKDTree(reference[:, :2], balanced_tree=False).query(
            nodes, distance_upper_bound=NODE_REACH
        )[0]
        < NODE_REACH
    ]
    expected = GroundSurface(reference).linear(nodes, monitor)
    known = np.isfinite(expected)
    surface, nodes = GroundSurface(found), nodes[known]
    actual = surface.linear(nodes, monitor)
    outside = np.isnan(actual)
    actual[outside] = surface.weighted(nodes[outside], NEAREST, monitor)
    return float(np.sqrt(np.mean((actual - expected[known]) ** 2))) if known.any() else np.nan


def _nodes_near(xy: np.ndarray) -> np.ndarray:
    """Centres of the 1 m cells in and around the occupied blocks, so that gaps cost nothing."""
    occupied = np.floor(xy[thin_lowest(np.column_stack([xy, xy[:, 0]]), NODE_REACH)] / NODE_REACH)
    around = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    blocks = np.unique((occupied[:, None] + around).reshape(-1, 2) @ [1, 1j])
    inside = np.mgrid[0.5:NODE_REACH, 0.5:NODE_REACH].reshape(2, -1).T
    return (np.column_stack([blocks.real, blocks.imag])[:, None] * NODE_REACH + inside).reshape(
        -1, 2
    )
