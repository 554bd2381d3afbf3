"""Parts of a raster of heights that stand far above, or lie far below, what borders them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components


@dataclass(frozen=True)
class StepSegments:
    """The parts of a raster between its high steps.

    Attributes
    ----------
    numbers : (rows, columns)
        Each cell's segment, counted from 0.
    falling, rising : (segments,)
        How many cell edges of each segment's border step down, and up.
    drop : (segments,)
        The mean height of its steps down, in metres.
    """

    numbers: np.ndarray
    falling: np.ndarray
    rising: np.ndarray
    drop: np.ndarray


def split_at_steps(lower: np.ndarray, upper: np.ndarray, step: float) -> StepSegments:
    """Join neighbouring cells whose ranges of height, `lower` to `upper`, come within `step`.

    Both rasters are in metres, and have no empty cells.
    """
    index = np.arange(lower.size).reshape(lower.shape)
    first = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    second = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    swap = lower.take(first) < lower.take(second)
    high, low = np.where(swap, second, first), np.where(swap, first, second)
    drop = lower.take(high) - upper.take(low)
    near = drop < step
    links = coo_matrix((np.ones(near.sum()), (high[near], low[near])), shape=(lower.size,) * 2)
    count, numbers = connected_components(links, directed=False)
    border = numbers[high] != numbers[low]
    high, low = numbers[high[border]], numbers[low[border]]
    falling, rising = np.bincount(high, minlength=count), np.bincount(low, minlength=count)
    mean_drop = np.bincount(high, drop[border], count) / np.maximum(falling, 1)
    return StepSegments(numbers.reshape(lower.shape), falling, rising, mean_drop)
