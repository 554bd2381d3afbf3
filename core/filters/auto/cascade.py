"""The steps of the filter, from the points to the log odds that each is ground."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...geometry.perceptrons import Network, probability
from ...monitor import Monitor
from ..base import Points
from .confidence import risk_features
from .corrections import discount_rare_drops, ground_prior
from .features import Features
from .model import GENERAL, Model, cloud_type
from .point_features import PointFeatures
from .refinement_features import RefinementFeatures
from .seed_features import SeedFeatures, seed_features
from .seeds import Seeds
from .thick_ground import ThickGround
from .threads import BLOCK

# The log odds either way beyond which a seed is settled, for each refinement from the last back.
DOUBTS = (3.5, 4.5, 6.0)
PERCEPTRON_SHARE = 0.65  # of the first log odds, where a model has one beside its U-Net
SURE_OBJECT = -6.0  # the U-Net's log odds below which it overrules that perceptron
WALLED = 4  # a ground seed with a wall on this many of its eight rays is never settled
EARLIER_SHARE = 0.35  # of a seed's log odds that a refinement leaves standing
OUT_OF_BAND = -20.0  # log odds of the points far above the ground


class Cascade:
    """One run of a model over some points.

    Attributes
    ----------
    first_odds, seed_odds : (m,)
        The log odds that each seed is ground: at first, and after the refinements.
    band
        The points near the surface through the ground seeds.
    """

    def __init__(self, points: Points, seeds: Seeds, model: Model, monitor: Monitor) -> None:
        self.seeds, self.model, self._monitor = seeds, model, monitor
        self.initial = initial = seed_features(points, seeds, monitor)
        discount_rare_drops(initial)
        monitor.progress(0.3)
        odds = first_odds(model, seeds, initial.features, monitor)
        if cloud_type(points) == GENERAL:
            odds += ground_prior(seeds, initial.features, odds, points.spacing)
        self.first_odds = odds
        for number, (network, doubt) in enumerate(zip(model.refinements, doubts_of(model))):
            monitor.progress(0.45 + 0.3 * number / len(model.refinements))
            odds = _refine(network, seeds, initial, odds, doubt, monitor)
        self.seed_odds = odds
        monitor.progress(0.75)
        self.band = PointFeatures(points, seeds, initial, odds, monitor)
        monitor.progress(0.85)

    @cached_property
    def odds(self) -> np.ndarray:
        """The log odds (n,) that each point is ground."""
        band, monitor = self.band, self._monitor
        of_band = _predict(self.model.points, band.features, len(band.index), monitor)
        if self.model.thick_ground:
            thick = ThickGround(band, self.seed_odds > 0)
            asked = np.flatnonzero(thick.is_thick)
            of_band[asked] = _predict(
                self.model.thick_ground,
                lambda part: thick.features(asked[part]),
                len(asked),
                monitor,
            )
        odds = np.full(len(band.points), OUT_OF_BAND, dtype=np.float32)
        odds[band.index] = of_band
        return odds

    def risk_features(self) -> Features:
        of_band = self.odds[self.band.index]
        return risk_features(
            self.initial.features, self.first_odds, self.seed_odds, self.band, of_band
        )

    def risk(self) -> np.ndarray:
        """The chance (n,) of a blunder near each point."""
        of_seeds = probability(self.model.risk.log_odds(self.risk_features()))
        return self.seeds.raster(of_seeds, 0).take(self.seeds.point_cells)


def first_odds(model: Model, seeds: Seeds, features: Features, monitor: Monitor) -> np.ndarray:
    """The log odds (m,) that each seed is ground, before any refinement.

    In a sparse cloud the U-Net alone loses terraces, and the perceptron alone keeps large roofs.
    """
    odds = model.unet.log_odds(seeds, features, monitor)
    if not model.seeds:
        return odds
    other = _predict(
        model.seeds, lambda part: {n: v[part] for n, v in features.items()}, len(seeds), monitor
    )
    mean = PERCEPTRON_SHARE * other + (1 - PERCEPTRON_SHARE) * np.clip(odds, -8, 8)
    return mean + np.clip(odds - SURE_OBJECT, -4, 0)


def doubts_of(model: Model) -> tuple[float, ...]:
    """The `DOUBTS` of the model's refinements, in their order."""
    return DOUBTS[: len(model.refinements)][::-1]


def in_doubt(odds: np.ndarray, initial: SeedFeatures, doubt: float) -> np.ndarray:
    """Indices of the seeds that are not settled."""
    walled = initial.features["walls.falling"] >= WALLED
    return np.flatnonzero((odds > -doubt) & ((odds < doubt) | walled))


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
    doubt: float,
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
    if not count:
        return np.zeros(0, dtype=np.float32)
    # Blocks of one size keep the threads busy to the end.
    blocks = 2 * (count // (2 * BLOCK) + 1)
    parts = monitor.blocks(lambda part: network.log_odds(read(part)), count, count // blocks + 1)
    return np.concatenate(parts)
