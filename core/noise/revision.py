"""Revise what the peeling took for noise, now that the ground can be seen.

Peeling looks at the lowest point of each cell, and cannot undo a step. So it takes the odd ground
return under a tree or in a lane, and then the next one. Here every doubtful point is compared with
its nearest neighbours of each kind, and may change sides. Each pass starts from the one before.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from ..geometry.grid import cell_minimum
from ..geometry.morphology import dilate_mask, erode
from ..monitor import Monitor
from .columns import distinct_by_strips
from .networks import shipped
from .pyramid import Pyramid, is_even
from .revision_features import LIKELY, Chances, Features, RevisionFeatures, is_under_ground

PASSES = 8
# Cells around a peeled point in which others are tested. Where noise is common that is everywhere;
# a few echoes in one street do not cost a revision of the whole quarter.
REVISED_RADIUS = 12
EVEN = 0.1  # m; a cell that sags or bulges no more is part of a surface, and is not tested
LEVEL = 0.15  # m; points so near the bottom of a cell are ground if the bottom is
TESTED_HEIGHT, TESTED_RADIUS = 4.0, 2  # m over the lowest point that is left within so many cells
SURELY_REAL, SURELY_NOISE = 0.01, 0.998  # chances of being noise, beyond which a point is settled
KEPT = 0.3  # of a chance stays from the pass before, so that neighbours do not seesaw
BLOCK = 2048

# Takes the features of some points, and their indices (m,) in the cloud. Gives the log odds (m,)
# that each is noise, and that it is ground.
RevisionOdds = Callable[[Features, np.ndarray], tuple[np.ndarray, np.ndarray]]


def shipped_odds(features: Features, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return shipped("revision_noise").log_odds(features), shipped("revision_ground").log_odds(
        features
    )


def revised(
    xyz: np.ndarray,
    peeled: np.ndarray,
    cell_size: float,
    monitor: Monitor,
    log_odds: RevisionOdds = shipped_odds,
) -> np.ndarray:
    """Mask (n,) of the low noise among last returns (n, 3), in metres.

    `peeled` (n,) marks the points that were peeled off in cells `cell_size` metres wide.
    """
    first, inverse = distinct_by_strips(xyz, monitor)
    xyz, peeled = xyz.T.take(first, axis=1).T, peeled[first]
    pyramid = Pyramid(xyz, cell_size)
    pyramid.remove(np.flatnonzero(peeled))
    chances, tested = _first_chances(pyramid)
    leaders = _leaders(pyramid)
    monitor.check()
    reader, was_tested = RevisionFeatures(xyz, peeled, cell_size), np.zeros(len(xyz), dtype=bool)

    def test(part: slice) -> np.ndarray:
        features = reader.of(tested[part])
        noise, ground = expit(log_odds(features, first[tested[part]]))
        return np.array([noise * (peeled[tested[part]] | is_under_ground(features)), ground])

    for number in range(PASSES):
        if not len(tested):
            break
        reader.start_pass(number, chances, tested, monitor)
        noise, ground = np.hstack(monitor.blocks(test, len(tested), BLOCK))
        kept = KEPT * was_tested[tested]
        chances.noise[tested] = kept * chances.noise[tested] + (1 - kept) * noise
        chances.ground[tested] = kept * chances.ground[tested] + (1 - kept) * ground
        was_tested[tested] = True
        follows = ~was_tested & (leaders >= 0)
        chances.ground[follows] = chances.ground[leaders[follows]]
        unsettled = (noise > SURELY_REAL) & (noise < SURELY_NOISE)
        if number == 0:  # which knows little of the ground
            unsettled |= (ground > 0.1) & (ground < 0.9)
        uncovered = _lowest_left(pyramid, chances.noise > LIKELY)
        tested = np.union1d(tested[unsettled], uncovered[~was_tested[uncovered]])
    return (chances.noise > 0.5)[inverse]


def _first_chances(pyramid: Pyramid) -> tuple[Chances, np.ndarray]:
    """The chances after the peeling, and the indices of the points that are tested first."""
    peeled, lowest, cells = pyramid.removed, pyramid.levels[0].z, pyramid.cells
    z = pyramid.xyz[:, 2].astype(np.float32)
    on_surface = is_even(lowest, EVEN).take(cells)
    over_floor = z - erode(lowest, TESTED_RADIUS).take(cells)
    is_low = ~peeled & (over_floor < TESTED_HEIGHT + TESTED_RADIUS * pyramid.grid.size)
    is_bottom = is_low & (z == lowest.take(cells))
    is_seed = is_low & (z == pyramid.levels[1].z.take(pyramid.parents(cells, 1)))
    ground = np.select([is_bottom & on_surface, is_seed], [0.9, 0.5], 0)
    chances = Chances(peeled.astype(np.float32), ground.astype(np.float32))
    # What lies over the bottom of a cell may be the ground, and the bottom noise.
    is_over = is_low & (z > lowest.take(cells) + LEVEL)
    is_doubtful = (is_bottom | is_over) & ~on_surface & near_peeled(pyramid, REVISED_RADIUS)
    return chances, np.flatnonzero(peeled | is_doubtful)


def near_peeled(pyramid: Pyramid, radius: int) -> np.ndarray:
    """Mask (n,) of the points within so many of the finest cells of one that was peeled off."""
    has_peeled = np.zeros(pyramid.grid.shape, dtype=bool)
    has_peeled.put(pyramid.cells[pyramid.removed], True)
    return dilate_mask(has_peeled, radius).take(pyramid.cells)


def _leaders(pyramid: Pyramid) -> np.ndarray:
    """For each point (n,), the bottom point of its cell if it is level with that; else -1."""
    z, bottom = pyramid.xyz[:, 2].astype(np.float32), pyramid.levels[0].z.take(pyramid.cells)
    return np.where(np.abs(z - bottom) <= LEVEL, pyramid.lowest[pyramid.cells], -1)


def _lowest_left(pyramid: Pyramid, is_noise: np.ndarray) -> np.ndarray:
    """Indices of the lowest point that is not noise (n,) in each cell that holds some."""
    holds_noise = np.zeros(pyramid.grid.count, dtype=bool)
    holds_noise[pyramid.cells[is_noise]] = True
    left = np.flatnonzero(holds_noise.take(pyramid.cells) & ~is_noise)
    cells, z = pyramid.cells[left], pyramid.xyz[left, 2]
    return left[z == cell_minimum(cells, z, pyramid.grid.count)[cells]]
