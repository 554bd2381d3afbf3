"""Take low noise off a cloud from below, round by round, as a small network finds it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..geometry.grid import cell_minimum
from ..geometry.morphology import dilate
from ..geometry.perceptrons import Network
from ..monitor import Monitor
from .pyramid import Pyramid, on_finest, sags
from .scatter_features import ScatterFeatures, has_floor, is_buried_clump, noise_shares

SUSPECT_SAG = 0.12  # m under the cells around
# The log odds from which a point is taken out, round by round: the sure ones go first, and clear
# the view of the others.
ROUNDS = (0.5,) * 3 + (0.0,) * 9
SETTLED = -6.0  # log odds below which a point is tested again only if a cell beside it changes
CLUMP_BONUS = 3.0  # log odds; alone, the network is unsure of a clump before any noise is found
BLOCK = 2048

# Takes a pyramid and indices (m,) of its points; gives the log odds (m,) that each is noise.
NoiseOdds = Callable[[Pyramid, np.ndarray], np.ndarray]


def peeled(
    xyz: np.ndarray, tested: np.ndarray, cell_size: float, network: Network, monitor: Monitor
) -> Pyramid:
    """The pyramid of the points (n, 3), less what the network peels off the `tested` (n,) ones."""

    def log_odds(pyramid: Pyramid, points: np.ndarray) -> np.ndarray:
        reader = ScatterFeatures(pyramid, points)

        def block(part: slice) -> np.ndarray:
            features = reader.of(part)
            return noise_odds(network, features) + _leaning(features)

        return np.concatenate(monitor.blocks(block, len(points), BLOCK))

    pyramid = Pyramid(xyz, cell_size)
    places = np.zeros(pyramid.grid.shape, dtype=bool)
    places.put(pyramid.cells[tested], True)
    peel(pyramid, places, log_odds)
    return pyramid


def noise_odds(network: Network, features: dict[str, np.ndarray]) -> np.ndarray:
    """The log odds (m,) that each point is noise, given its `ScatterFeatures`."""
    return network.log_odds(features) + CLUMP_BONUS * is_buried_clump(features)


def _leaning(features: dict[str, np.ndarray]) -> np.ndarray:
    """Log odds (m,) to add to the network's while peeling.

    It learnt mostly from noisy clouds, so it is too ready where little noise has been found. Where
    noise is common and the ground is plain to see, a point of ground can be spared.
    """
    near, wide = noise_shares(features)
    return np.select([wide > 0.05, wide > 0.015, near > 0.01], [has_floor(features), 0, -1], -2)


def peel(pyramid: Pyramid, allowed: np.ndarray, log_odds: NoiseOdds) -> None:
    """Take the noise out of the pyramid, in the `allowed` cells: a mask on its finest grid."""
    open_cells, uncovered = allowed, np.zeros(0, dtype=np.intp)
    for least in ROUNDS:
        suspects = pyramid.lowest[(open_cells & _suspect_cells(pyramid)).ravel()]
        points = np.union1d(suspects, uncovered)
        if not len(points):
            return
        points = points[np.argsort(pyramid.cells[points], kind="stable")]
        odds, cells = log_odds(pyramid, points), pyramid.cells[points]
        is_noise = odds > least
        if not is_noise.any() and least == ROUNDS[-1]:
            return
        # Repeats of a point go with it.
        inside = pyramid.points_in(cells[is_noise])
        z = pyramid.xyz[:, 2]
        ceiling = -cell_minimum(cells[is_noise], -z[points[is_noise]], pyramid.grid.count)
        under = z[inside] <= ceiling[pyramid.cells[inside]]
        pyramid.remove(inside[under])
        uncovered = inside[~under]

        changed = np.zeros(pyramid.grid.shape, dtype=np.float32)
        changed.put(cells[is_noise], 1)
        open_cells = allowed & (dilate(changed, 1) > 0)
        open_cells.put(cells[odds > SETTLED], True)


def _suspect_cells(pyramid: Pyramid) -> np.ndarray:
    """Mask of the finest cells whose lowest point lies under its neighbours on some level."""
    finest = pyramid.levels[0].z
    suspect = np.zeros(finest.shape, dtype=bool)
    for number, level in enumerate(pyramid.levels[:3]):
        sagging = ~(sags(level.z)[1] < SUSPECT_SAG)
        suspect |= finest == on_finest(np.where(sagging, level.z, -np.inf), number)
    return suspect & np.isfinite(finest)
