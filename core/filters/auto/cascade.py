"""The steps of the filter, from the points to the log odds that each is ground."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...geometry.perceptrons import Network, probability
from ...monitor import Monitor
from ..base import Points
from .confidence import risk_features
from .corrections import discount_rare_drops, ground_prior
from .features import Features
from .model import Model
from .point_features import PointFeatures
from .refinement_features import RefinementFeatures
from .seed_features import SeedFeatures, seed_features
from .seeds import Seeds
from .threads import BLOCK

# For each refinement, the range of log odds that it looks at; the other seeds are settled.
DOUBTS = ((-4.5, 4.5), (-3.5, 3.5))
WALLED = 4  # a ground seed with a wall on this many of its eight rays is never settled
EARLIER_SHARE = 0.35  # of a seed's log odds that a refinement leaves standing
OUT_OF_BAND = -20.0  # log odds of the points far above the ground


class Cascade:
    """One run of a model over some points.

    Attributes
    ----------
    first_odds, seed_odds : (m,)
        The log odds that each seed is ground: from the U-Net, and after the refinements.
    odds : (n,)
        The log odds that each point is ground.
    """

    def __init__(self, points: Points, seeds: Seeds, model: Model, monitor: Monitor) -> None:
        self.seeds, self.model = seeds, model
        self.initial = initial = seed_features(points, seeds, monitor)
        discount_rare_drops(initial)
        monitor.progress(0.3)
        odds = model.unet.log_odds(seeds, initial.features, monitor)
        self.first_odds = odds = odds + ground_prior(seeds, initial.features, odds, points.spacing)
        monitor.progress(0.45)
        odds = _refine(model.refinement1, seeds, initial, odds, DOUBTS[0], monitor)
        monitor.progress(0.6)
        self.seed_odds = odds = _refine(model.refinement2, seeds, initial, odds, DOUBTS[1], monitor)
        monitor.progress(0.75)
        band = PointFeatures(points, seeds, initial, odds, monitor)
        monitor.progress(0.85)
        self.band = band
        self.odds = np.full(len(points), OUT_OF_BAND, dtype=np.float32)
        self.odds[band.index] = _predict(model.points, band.features, len(band.index), monitor)

    def risk_features(self) -> Features:
        of_band = self.odds[self.band.index]
        return risk_features(
            self.initial.features, self.first_odds, self.seed_odds, self.band, of_band
        )

    def risk(self) -> np.ndarray:
        """The chance (n,) of a blunder near each point."""
        of_seeds = probability(self.model.risk.log_odds(self.risk_features()))
        return self.seeds.raster(of_seeds, 0).take(self.seeds.point_cells)


def in_doubt(odds: np.ndarray, initial: SeedFeatures, doubt: tuple[float, float]) -> np.ndarray:
    """Indices of the seeds that are not settled."""
    walled = initial.features["walls.falling"] >= WALLED
    return np.flatnonzero((odds > doubt[0]) & ((odds < doubt[1]) | walled))


def reconciled(odds: np.ndarray, asked: np.ndarray, later: np.ndarray) -> np.ndarray:
    """The log odds, with those `asked` moved towards a `later` network's.

    The mean of two networks errs less than either, and keeps a mistake from spreading.
    """
    odds = odds.copy()
    odds[asked] = EARLIER_SHARE * np.clip(odds[asked], -8, 8) + (1 - EARLIER_SHARE) * later
    return odds


def _refine(
    network: Network,
    seeds: Seeds,
    initial: SeedFeatures,
    odds: np.ndarray,
    doubt: tuple[float, float],
    monitor: Monitor,
) -> np.ndarray:
    asked = in_doubt(odds, initial, doubt)
    if not len(asked):
        return odds
    ground = RefinementFeatures(seeds, initial, odds, monitor)
    later = _predict(network, lambda part: ground.features(asked[part]), len(asked), monitor)
    return reconciled(odds, asked, later)


def _predict(
    network: Network, read: Callable[[slice], Features], count: int, monitor: Monitor
) -> np.ndarray:
    """The log odds of `count` samples, whose features `read` gives a slice at a time."""
    # Blocks of one size keep the threads busy to the end.
    blocks = 2 * (count // (2 * BLOCK) + 1)
    parts = monitor.blocks(lambda part: network.log_odds(read(part)), count, count // blocks + 1)
    return np.concatenate(parts)
