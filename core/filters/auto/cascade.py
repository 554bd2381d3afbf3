"""The steps of the filter, from the points to the log odds that each is ground."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...monitor import Monitor
from ..base import Points
from .network import Features, Model, Network
from .point_features import PointFeatures
from .refinement_features import RefinementFeatures
from .seed_features import seed_features
from .seeds import Seeds, pick_seeds
from .threads import BLOCK

# For each review, the range of log odds that it looks at; the other seeds are settled.
DOUBTS = ((-5.0, 4.5), (-4.0, 4.0), (-3.0, 3.5))
EARLIER_SHARE = 0.35  # of a seed's log odds that a review leaves standing
OUT_OF_BAND = -20.0  # log odds of the points far above the ground
# Fewer seeds than this have no shape to judge: what is about as low as the lowest is ground.
FEWEST_SEEDS = 9
LOWEST_OBJECT = 0.5  # cell widths


def ground_odds(points: Points, model: Model, monitor: Monitor) -> np.ndarray:
    """The log odds (n,) that each point is ground."""
    seeds = pick_seeds(points, monitor)
    if len(seeds) < FEWEST_SEEDS:
        height = points.xyz[:, 2] - seeds.z.min()
        return np.where(height < LOWEST_OBJECT * seeds.grid.size, 1, -1).astype(np.float32)
    seed_odds = classify_seeds(seeds, model, monitor.part(0.1, 0.8))
    band = PointFeatures(points, seeds, seed_odds, monitor)
    monitor.progress(0.9)
    odds = np.full(len(points), OUT_OF_BAND, dtype=np.float32)
    odds[band.index] = predict(model.final, band.features, len(band.index), monitor)
    return odds


def classify_seeds(seeds: Seeds, model: Model, monitor: Monitor) -> np.ndarray:
    """The log odds (m,) that each seed is ground: at first sight, then reviewed where in doubt."""
    monitor.progress(0)
    sight = seed_features(seeds, monitor)
    odds = predict(model.first, lambda part: [f[part] for f in sight.features], len(seeds), monitor)
    for done, (network, doubt) in enumerate(zip(model.reviews, DOUBTS), start=1):
        monitor.progress(done / (len(DOUBTS) + 1))
        asked = in_doubt(odds, doubt)
        if len(asked):
            verdict = _reviewed(
                network, RefinementFeatures(seeds, sight, odds, monitor), asked, monitor
            )
            odds[asked] = reconciled(odds[asked], verdict)
    monitor.progress(1)
    return odds


def predict(
    network: Network, read: Callable[[slice], Features], count: int, monitor: Monitor
) -> np.ndarray:
    """The log odds of `count` samples, whose features `read` gives a slice at a time."""
    # Blocks of one size keep the threads busy to the end.
    blocks = 2 * (count // (2 * BLOCK) + 1)
    parts = monitor.blocks(lambda part: network.log_odds(read(part)), count, count // blocks + 1)
    return np.concatenate(parts)


def in_doubt(odds: np.ndarray, doubt: tuple[float, float]) -> np.ndarray:
    """Indices of the seeds that are not settled."""
    return np.flatnonzero((odds > doubt[0]) & (odds < doubt[1]))


def reconciled(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """The mean of two verdicts, which errs less than either and keeps a mistake from spreading."""
    return EARLIER_SHARE * earlier + (1 - EARLIER_SHARE) * later


def _reviewed(
    network: Network, review: RefinementFeatures, asked: np.ndarray, monitor: Monitor
) -> np.ndarray:
    return predict(network, lambda part: review.features(asked[part]), len(asked), monitor)
