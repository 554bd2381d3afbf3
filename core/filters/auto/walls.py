"""How high a cell stands on walls: the descent along eight rays, counting only the steps.

A slope adds nothing, and a tree adds as much as it takes away. So every part of a stepped roof
has the building's height in all directions, a terrace in some, and a hilltop in none.
"""

from __future__ import annotations

import numpy as np

from .features import Features, squash
from .links import WALL, Links

DOUBLINGS = 7  # a ray is 2 ** 7 cells long
FADE = 0.01  # m taken off the descent for each cell, so that small errors do not add up
STOREY = 1.8  # m
BARRIER = 1e4  # m; the rise that ends a ray in a void


class Walls:
    """The rays from every cell of a surface, given its `links` and its mask of `void` cells."""

    def __init__(self, links: list[Links], void: np.ndarray) -> None:
        self.descent = np.empty((len(links), 2, len(void)), dtype=np.float32)
        self.cut_short = np.empty(self.descent.shape, dtype=bool)
        for axis, link in enumerate(links):
            ahead = link.rise * link.steeper_than(WALL)
            behind = -np.roll(ahead, link.stride)
            for side, (rise, order) in enumerate(((ahead, 1), (behind, -1))):
                steps = np.where(void, np.float32(BARRIER), rise + np.float32(FADE))[::order]
                lowest, total = _follow(steps.copy(), link.stride)
                self.descent[axis, side] = -lowest[::order]
                self.cut_short[axis, side] = total[::order] > BARRIER / 2

    def features(self, cells: np.ndarray) -> Features:
        descent = self.descent.take(cells, axis=2)
        falls = descent > STOREY
        unknown = self.cut_short.take(cells, axis=2) & ~falls
        descent = squash(descent)
        across = np.minimum(descent[:, 0], descent[:, 1])
        greatest = descent.max(axis=(0, 1))
        return {
            "falling": falls.sum(axis=(0, 1), dtype=np.float32),
            "unknown": unknown.sum(axis=(0, 1), dtype=np.float32),
            "mean": descent.mean(axis=(0, 1)),
            "least": across.min(axis=0),
            "least_known": np.where(unknown, greatest, descent).min(axis=(0, 1)),
            "greatest": greatest,
            "both_ways": across.max(axis=0),
            "both_ways_mean": across.mean(axis=0),
        }


def _follow(total: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the last running sum of the steps from each cell on; overwrites the steps."""
    lowest = np.minimum(total, 0)
    for doubling in range(DOUBLINGS):
        shift = stride << doubling
        np.minimum(lowest[:-shift], total[:-shift] + lowest[shift:], out=lowest[:-shift])
        total[:-shift] = total[:-shift] + total[shift:]
    return lowest, total
