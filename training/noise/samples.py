"""Choose the samples that teach a noise network most, and fit it to them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bareearth.core.geometry.perceptrons import Network

from ..examples import Table
from ..fitting import Samples, Schedule, fit_network

EASY = 4.0  # log odds on the right side, beyond which only a share of the samples is kept
EASY_SHARE = 0.06
MOST_AT_ONCE = 500  # samples, so that the noisiest clouds do not outweigh the rest
RATE, CAUTION = 0.015, 0.1


def hard_samples(
    features: dict[str, np.ndarray],
    targets: np.ndarray,
    odds: np.ndarray,
    costs: np.ndarray,
    rng: np.random.Generator,
    weight: float = 1,
) -> list[Samples]:
    """The points whose log `odds` (m,) are wrong or unsure, and a few of the others; if any."""
    share = np.where(np.where(targets, odds, -odds) > EASY, EASY_SHARE, 1)
    share = np.minimum(share * weight, 1)
    cap = min(MOST_AT_ONCE / max(share.sum(), 1), 1)
    kept = (costs > 0) & (rng.random(len(costs)) < cap * share)
    if not kept.any():
        return []
    table = Table.of({name: values[kept] for name, values in features.items()})
    # Easy samples count for less than their number, which leaves more steps to the rest.
    return [Samples("", table, targets[kept], weight * costs[kept] / np.sqrt(share[kept]))]


def fit(
    samples: Sequence[Samples], hidden: tuple[int, ...], steps: int, rng: np.random.Generator
) -> Network:
    print(f"Fitting to {sum(len(each.targets) for each in samples):,} samples", flush=True)
    return fit_network(samples, hidden, Schedule(steps, RATE, CAUTION), rng)
