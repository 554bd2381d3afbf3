"""The local slope test of Yan et al. (2012, section 2.4): which points of ground cells are ground.

Both ways of applying it take the points (n, 3) in metres, their `CellIndex` with m flags, the mask
(m,) of the flags of ground objects, and the gradient (2, m) of the ground at each flag. They return
the ground mask (n,).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..monitor import Monitor
from .cell_index import CellIndex

ROUNDS = 8  # in each, a clump of shrubs loses its rim


class SlopeTest(NamedTuple):
    """Equation 5: the angle in degrees, the metres allowed on top, and whether all below pass."""

    angle: float
    noise: float
    accept_below: bool

    def passes(
        self, xyz: np.ndarray, index: CellIndex, flag: np.ndarray, slopes: np.ndarray
    ) -> np.ndarray:
        """Mask of the points that pass, each against its `flag`."""
        dx, dy, dz = (own - values[flag] for own, values in zip(xyz.T, index.flags.T))
        dz -= slopes[0][flag] * dx + slopes[1][flag] * dy
        allowed = self.noise + np.tan(np.radians(self.angle)) * np.sqrt(dx * dx + dy * dy)
        return (dz if self.accept_below else np.abs(dz)) <= allowed


def against_nearest_flag(
    xyz: np.ndarray,
    index: CellIndex,
    terrain: np.ndarray,
    slopes: np.ndarray,
    test: SlopeTest,
    monitor: Monitor,
) -> np.ndarray:
    """Test each point against the nearest ground flag. A flag is its own nearest, and passes."""
    flag_x, flag_y = (
        index.raster(np.where(terrain, values, np.inf), np.inf).ravel()
        for values in index.flags.T[:2]
    )
    in_terrain, flag_of = np.isfinite(flag_x), index.nearest.ravel()
    around = (index.grid.columns * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    ground = np.zeros(len(xyz), dtype=bool)

    def test_block(part: slice) -> None:
        some = part.start + np.flatnonzero(in_terrain[index.cells[part]])
        points, cells = xyz.T.take(some, axis=1).T, index.cells[some]
        least, chosen = np.full(len(some), np.inf), np.zeros(len(some), dtype=np.uint8)
        for number, step in enumerate(around):
            near = cells + step
            squares = (flag_x[near] - points[:, 0]) ** 2 + (flag_y[near] - points[:, 1]) ** 2
            # The numbers rise, so this keeps that of the last improvement, faster than a mask.
            np.maximum(chosen, (squares < least) * np.uint8(number), out=chosen)
            np.minimum(least, squares, out=least)
        ground[some] = test.passes(points, index, flag_of[cells + around[chosen]], slopes)

    monitor.blocks(test_block, len(xyz))
    return ground


def against_other_cells(
    xyz: np.ndarray,
    index: CellIndex,
    terrain: np.ndarray,
    slopes: np.ndarray,
    test: SlopeTest,
    monitor: Monitor,
) -> np.ndarray:
    """Test each point, the flags too, against the nearest ground of other cells.

    On a grid several flags are about equally near, and the nearest to a shrub is often the same
    shrub, so the lower of the nearest two counts. A flag that stands too high is no longer ground
    for the points around it.
    """

    def passing(points: np.ndarray, own: np.ndarray, rule: SlopeTest) -> np.ndarray:
        tree = cKDTree(index.flags[ground_flags, :2], balanced_tree=False)

        def test_block(part: slice) -> np.ndarray:
            nearest = ground_flags[tree.query(points[part, :2], 3)[1]]
            is_own = nearest == own[part, None]
            first = np.where(is_own[:, 0], nearest[:, 1], nearest[:, 0])
            second = np.where(is_own[:, :2].any(axis=1), nearest[:, 2], nearest[:, 1])
            lower = np.where(index.flags[second, 2] < index.flags[first, 2], second, first)
            return rule.passes(points[part], index, lower, slopes)

        return np.concatenate(monitor.blocks(test_block, len(points)))

    ground_flags = np.flatnonzero(terrain)
    if len(ground_flags) < 3:
        return against_nearest_flag(xyz, index, terrain, slopes, test, monitor)
    for _ in range(ROUNDS):
        kept = passing(index.flags[ground_flags], ground_flags, test._replace(accept_below=True))
        if kept.all() or kept.sum() < 3:
            break
        ground_flags = ground_flags[kept]
    own = index.nearest.ravel()[index.cells]
    ground = terrain[own]
    ground[ground] = passing(xyz[ground], own[ground], test)
    return ground
