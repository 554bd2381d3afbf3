"""The steps of the filter, from the points to the log odds that each is ground."""

from __future__ import annotations

import numpy as np

from ...geometry.monitor import Monitor
from ..base import Points
from .band import Band
from .evidence import FirstSight, first_sight, review_features
from .network import Features, Model, Network
from .seeds import Seeds, pick_seeds

# Seeds with log odds outside this range are settled, and spared the costly reviews.
DOUBT = (-5.5, 4.5)
OUT_OF_BAND = -20.0  # log odds of the points far above the ground


def ground_odds(points: Points, model: Model, monitor: Monitor) -> np.ndarray:
    """The log odds (n,) that each point is ground."""
    first, *reviewers, final = model.networks
    seeds = pick_seeds(points, monitor)
    monitor.progress(0.1)
    sight = first_sight(seeds, monitor)
    odds = judge(first, sight.features, monitor)
    for done, reviewer in enumerate(reviewers):
        monitor.progress(0.3 + 0.45 * done / len(reviewers))
        odds = review(reviewer, seeds, sight, odds, monitor)
    del sight
    monitor.progress(0.75)
    return judge_points(final, Band(points, seeds, odds, monitor), monitor)


def judge(network: Network, features: Features, monitor: Monitor) -> np.ndarray:
    def judged(part: slice) -> np.ndarray:
        return network.log_odds([feature[part] for feature in features])

    return np.concatenate(monitor.blocks(judged, len(features[0]), 8000))


def in_doubt(odds: np.ndarray) -> np.ndarray:
    """Indices of the seeds that are not settled."""
    return np.flatnonzero((odds > DOUBT[0]) & (odds < DOUBT[1]))


def review(
    network: Network, seeds: Seeds, sight: FirstSight, odds: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """The seeds' log odds, after those in doubt are judged against the ground found so far."""
    asked, revised = in_doubt(odds), odds.copy()
    if len(asked):
        revised[asked] = judge(
            network, review_features(seeds, sight, odds, asked, monitor), monitor
        )
    return revised


def judge_points(network: Network, band: Band, monitor: Monitor) -> np.ndarray:
    odds = np.full(len(band.points), OUT_OF_BAND, dtype=np.float32)
    parts = monitor.blocks(
        lambda part: network.log_odds(band.features(part)), len(band.index), 16000
    )
    odds[band.index] = np.concatenate(parts)
    return odds
