"""Two Gaussians, ground and objects, fitted to heights by expectation-maximisation.

Equation numbers are those of Hui et al. (2019).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..monitor import Monitor
from .grid import Grid

TOLERANCE = 1e-8  # of the heights' standard deviation; equation 19
MOST_STEPS = 1000
START_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)  # of the points, in the lower Gaussian at the start
RESOLUTION = 0.01  # m; heights are counted in steps of this size, and no spread is smaller

LOCAL_STEPS = 15  # a fixed number, so that no block's result depends on a distant one
LEAST_GAP = 2.0  # m between the top of the ground's Gaussian and the mean of the objects'
# Local histograms are even in the signed square root of height: fine near the ground.
ROOT_STEP, FIRST_BIN, BINS = 0.15, -10, 44


class Gaussian(NamedTuple):
    """Means and standard deviations of one component in one or many mixtures."""

    mean: np.ndarray
    spread: np.ndarray

    @classmethod
    def fitted(cls, heights: np.ndarray, weights: np.ndarray) -> Gaussian:
        """The M step (equations 17 and 18) for heights (b, 1) with weights (b, m)."""
        total = weights.sum(axis=0) + 1e-12
        mean = (weights * heights).sum(axis=0) / total
        variance = (weights * (heights - mean) ** 2).sum(axis=0) / total
        return cls(mean, np.maximum(np.sqrt(variance), RESOLUTION))

    def log_density(self, heights: np.ndarray) -> np.ndarray:
        """Equation 13, less a constant."""
        return -0.5 * ((heights - self.mean) / self.spread) ** 2 - np.log(self.spread)

    def take(self, index: np.ndarray) -> Gaussian:
        return Gaussian(self.mean[index], self.spread[index])


class Mixture(NamedTuple):
    """Two Gaussians, and the log likelihood of the heights that they were fitted to."""

    likelihood: float
    lower: Gaussian
    upper: Gaussian


def overall_log_odds(heights: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Log odds (n,) that each height belongs to the lower Gaussian of one mixture for all.

    Both classes are equally likely beforehand (equation 10). Equation 15 starts at random, and
    some starts end in a poor local optimum, so the likeliest of several fits is taken.
    """
    steps, counts = np.unique(np.rint(heights / RESOLUTION), return_counts=True)
    values, counts = steps[:, None] * RESOLUTION, counts[:, None]
    spread = Gaussian.fitted(values, counts).spread  # equation 14
    if spread <= RESOLUTION:
        return np.full(len(heights), np.inf)
    splits = np.searchsorted(np.cumsum(counts), len(heights) * np.array(START_SHARES)) + 1
    fits = []
    for split in np.unique(np.minimum(splits, len(values) - 1)):
        lower_counts = counts * (np.arange(len(values))[:, None] < split)
        fits.append(_fit_mixture(values, counts, lower_counts, TOLERANCE * spread, monitor))
    best = max(fits, key=lambda fit: fit.likelihood)
    return best.lower.log_density(heights) - best.upper.log_density(heights)


def _fit_mixture(
    heights: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    tolerance: np.ndarray,
    monitor: Monitor,
) -> Mixture:
    """Fit a histogram (b, 1), from the part `weights` of it that starts in the first Gaussian."""
    before = np.zeros(5)
    for _ in range(MOST_STEPS):
        monitor.check()
        share = float(np.clip(weights.sum() / counts.sum(), 1e-9, 1 - 1e-9))  # equation 16
        first, second = (
            Gaussian.fitted(heights, weights),
            Gaussian.fitted(heights, counts - weights),
        )
        of_first = first.log_density(heights) + np.log(share)
        of_second = second.log_density(heights) + np.log(1 - share)
        weights = counts * special.expit(of_first - of_second)
        now = np.hstack([share, *first, *second])
        if np.abs(now - before).max() < tolerance:
            break
        before = now
    likelihood = float((counts * np.logaddexp(of_first, of_second)).sum())
    if first.mean > second.mean:
        first, second = second, first
    return Mixture(likelihood, first, second)


def local_log_odds(
    xy: np.ndarray,
    heights: np.ndarray,
    block_size: float,
    spreads: tuple[float, float],
    monitor: Monitor,
) -> np.ndarray:
    """Log odds (n,) of being ground, by a mixture fitted to the 3 x 3 blocks around each point.

    Both classes are equally likely beforehand. A free mixture splits bare land in two, and takes
    low roofs for rough ground, so the ground's Gaussian is held near zero and the objects' well
    above it.

    Parameters
    ----------
    xy : (n, 2 or more)
    heights : (n,)
        Above a surface near the ground; may be infinite.
    spreads
        The least and the greatest standard deviation of the ground.
    """
    grid = Grid.around(xy, block_size)
    roots = (np.arange(BINS) + FIRST_BIN + 0.5) * ROOT_STEP
    centres = roots * np.abs(roots)

    def locate(part: slice) -> np.ndarray:
        clipped = np.clip(heights[part], centres[0], centres[-1])
        bins = np.copysign(np.sqrt(np.abs(clipped)), clipped) / ROOT_STEP - FIRST_BIN
        return grid.cells(xy[part]) * BINS + bins.astype(np.intp)

    slots = np.concatenate(monitor.blocks(locate, len(heights)))
    counts = np.bincount(slots, minlength=grid.count * BINS).reshape(*grid.shape, BINS)
    used = np.flatnonzero(counts.any(axis=2))
    for axis in (0, 1):
        counts = ndimage.correlate1d(counts, [1, 1, 1], axis, mode="constant")
    histograms = counts.reshape(-1, BINS)
    fitted = np.ones((4, grid.count))

    def fit(part: slice) -> None:
        ground, objects = _bounded_mixtures(centres[:, None], histograms[used[part]].T, *spreads)
        fitted[:, used[part]] = *ground, *objects

    monitor.blocks(fit, len(used), 1024)
    ground, objects = Gaussian(*fitted[:2]), Gaussian(*fitted[2:])

    def odds_of(part: slice) -> np.ndarray:
        block = slots[part] // BINS
        capped = np.minimum(heights[part], centres[-1])
        return _bounded_log_odds(capped, ground.take(block), objects.take(block))

    return np.concatenate(monitor.blocks(odds_of, len(heights)))


def _bounded_mixtures(
    heights: np.ndarray, counts: np.ndarray, narrowest: float, widest: float
) -> tuple[Gaussian, Gaussian]:
    """Ground and objects of histograms (b, m) over heights (b, 1)."""
    zero = np.zeros(counts.shape[1])
    # Started wide, the ground would claim a roof that fills all nine blocks.
    ground, objects = Gaussian(zero, zero + narrowest), Gaussian(zero + 5, zero + 4)
    for _ in range(LOCAL_STEPS):
        weights = counts * special.expit(_bounded_log_odds(heights, ground, objects))
        # What lies far below the surface is ground, but says nothing of the ground's thickness.
        mean, spread = Gaussian.fitted(heights, weights * (heights > -3 * ground.spread))
        ground = Gaussian(np.clip(mean, -widest, widest), np.clip(spread, narrowest, widest))
        mean, spread = Gaussian.fitted(heights, counts - weights)
        mean = np.maximum(mean, ground.mean + 3 * ground.spread + LEAST_GAP)
        objects = Gaussian(mean, np.maximum(spread, (mean - ground.mean) / 2))
    return ground, objects


def _bounded_log_odds(heights: np.ndarray, ground: Gaussian, objects: Gaussian) -> np.ndarray:
    """Log odds that never rise with height: the objects' long tail claims nothing underground."""
    heights = np.maximum(heights, ground.mean)
    return ground.log_density(heights) - objects.log_density(heights)
