"""Features from eight rays along a surface: a roof ends in a drop on all, a bridge on some."""

from __future__ import annotations

import numpy as np

from .features import Features, squash
from .links import Links, Step

RAY_LENGTH = 90.0  # m that a ray travels


class Rays:
    """Rays that stop at the first `step` or `void` cell; the cells are `size` metres wide."""

    def __init__(self, links: list[Links], void: np.ndarray, step: Step, size: float) -> None:
        self.lines = [_Lines(link, void, step) for link in links]
        self.size = size

    def features(self, cells: np.ndarray) -> Features:
        """What the rays from each of the `cells` meet, whichever way the survey is turned."""
        drop, length = np.empty((2, 4, 2, len(cells)), dtype=np.float32)
        for axis, lines in enumerate(self.lines):
            drop[axis], length[axis] = lines.stops_around(cells)
        length -= 0.5
        length *= self.size
        length[2:] *= 2**0.5
        seen = length < RAY_LENGTH
        drop *= seen
        np.minimum(length, RAY_LENGTH, out=length)
        falls = (drop > 0).astype(np.float32)
        span = length[:, 0] + length[:, 1]
        both_fall = np.minimum(drop[:, 0], drop[:, 1])
        nearness = 4 / (4 + length)
        summed = {
            "falling": falls,
            "rising": drop < 0,
            "endless": ~seen,
            "drop": drop,
            "near_drop": drop * nearness,
            "near_falling": falls * nearness,
            "to_fall": falls * length / RAY_LENGTH,
            "to_other": (1 - falls) * length / RAY_LENGTH,
        }
        between_falls = span + np.float32(2 * RAY_LENGTH) * (both_fall <= 0)
        return {
            **{name: values.sum(axis=(0, 1), dtype=np.float32) for name, values in summed.items()},
            "greatest_drop": drop.max(axis=(0, 1)),
            "least_drop": drop.min(axis=(0, 1)),
            "drop_both_ways": both_fall.max(axis=0),
            "falling_both_ways": (both_fall > 0).sum(axis=0, dtype=np.float32),
            "between_falls": np.log(between_falls.min(axis=0)),
            "shortest_span": np.log(span.min(axis=0)),
            "longest_span": np.log(span.max(axis=0)),
        }


class _Lines:
    """All the lines of cells in one direction, end to end, with the stops on them."""

    def __init__(self, links: Links, void: np.ndarray, step: Step) -> None:
        # Folded at the stride, the flat raster has these lines as its columns.
        self.stride, self.length = links.stride, -(-len(void) // links.stride)
        stop = np.ones(self.length * self.stride, dtype=bool)
        stop[: len(void)] = links.steeper_than(step) | void
        stop = stop.reshape(self.length, self.stride).T.ravel()
        self.stops = np.flatnonzero(stop)
        self.passed = np.cumsum(stop, dtype=np.int32)
        line = self.stops // self.length
        cells = np.minimum((self.stops - line * self.length) * self.stride + line, len(void) - 1)
        self.rise = squash(links.rise[cells]) * ~void[cells]

    def stops_around(self, cells: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The squashed drops at the first stops ahead and behind, and their distances in cells."""
        row = cells // self.stride
        place = (cells - row * self.stride) * self.length + row
        ahead = self.passed.take(place - 1).astype(np.intp)
        behind = ahead - 1
        drops = [-self.rise.take(ahead), self.rise.take(behind)]
        return drops, [self.stops.take(ahead) - place + 1, place - self.stops.take(behind)]
