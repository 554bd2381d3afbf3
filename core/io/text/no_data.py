"""The numbers that exported grids and instruments put where they have no value."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

HUGE = 1e9  # no height; float32's least value and Surfer's blank are beyond it
UNKNOWN = 1e19  # stands in a sample for a number that is missing
NO_HEIGHT = re.compile(r"-9{4,}(\.9+|\.0)?|-3276[78](\.0)?|9{5,}(\.9+|\.0)?")
# These can be true heights, so they count only where they lie far from all others.
LIKELY = re.compile(r"-?9{2,}(\.9+|\.0)?|-?8{4,}\.0|-9998\.0|32767\.0|65535\.0")
HEIGHT_GAP, PLAN_GAP = 50.0, 100_000.0  # in the file's units
ENDS = 8  # distinct values that are looked at, at each end of a column
MOST_MARKERS = 3  # at each end


def without_markers(values: np.ndarray) -> np.ndarray:
    """The finite values (n,) of a sample, less those that mostly mean no data."""
    values = values[np.abs(np.nan_to_num(values, nan=np.inf)) < 1e18]
    if not len(values):
        return values
    ends = (float(values.min()), float(values.max()))
    markers = [end for end in ends if abs(end) > 900 and LIKELY.fullmatch(repr(end))]
    return values[~np.isin(values, [*markers, -32767, -32768, -(2.0**31)])]


def find_markers(chunks: Iterable[np.ndarray], is_height: bool) -> tuple[list[float], list[float]]:
    """The values of a column of coordinates that mean no data, and those that may.

    They are round numbers at either end of the column's range, far from all its other values.
    """
    counts, total = _count_ends(chunks)
    markers = [v for v in counts if is_height and NO_HEIGHT.fullmatch(repr(v))]
    values = sorted(set(counts) - set(markers))
    is_varied = len(values) > 2 * ENDS - MOST_MARKERS  # and not a made-up scene of a few planes
    doubtful: list[float] = []
    for ordered in (values, values[::-1]):
        for length in range(1, min(MOST_MARKERS + 1, len(ordered))):
            value, neighbour = ordered[length - 1], ordered[length]
            is_likely = is_height and bool(LIKELY.fullmatch(repr(value)))
            if not is_likely and (value % 1 or not is_varied):
                break
            spread = abs(ordered[-1 - MOST_MARKERS] - neighbour) if is_varied else 0.0
            gap = abs(neighbour - value)
            if is_likely:
                if gap > HEIGHT_GAP and (is_varied or value < 0):
                    markers += ordered[:length]
            elif not is_height:
                if gap > max(PLAN_GAP, 10 * spread):
                    markers += ordered[:length]
            elif gap > HEIGHT_GAP and counts[value] >= 3:
                # Most of the rows at one height may also be level ground, or the sea.
                (markers if value < 0 or 2 * counts[value] < total else doubtful).append(value)
    return sorted(set(markers)), doubtful


def _count_ends(chunks: Iterable[np.ndarray]) -> tuple[Counter, int]:
    """How often the least and the greatest values occur, and the number of all."""
    counts: Counter = Counter()
    total = 0
    for chunk in chunks:
        values, repeats = np.unique(chunk, return_counts=True)
        ends = np.union1d(np.arange(len(values))[:ENDS], np.arange(len(values))[-ENDS:])
        counts.update(dict(zip(values[ends].tolist(), repeats[ends].tolist())))
        counts = Counter({v: counts[v] for v in sorted(counts)[:ENDS] + sorted(counts)[-ENDS:]})
        total += len(chunk)
    return counts, total
