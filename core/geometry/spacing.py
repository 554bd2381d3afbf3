"""How far apart the points of a cloud lie."""

from __future__ import annotations

import numpy as np

FINEST = 1 / 32
STEPS_PER_OCTAVE = 4
# Share of cells that hold a point, when cells are as wide as randomly strewn points are apart.
FILL_AT_SPACING = 1 - np.exp(-1)
# Of the slots in a point spacing, a raster's lines take about one, and scattered points all.
SLOTS, MOST_LINES, FEWEST_LINES = 20, 1.5, 16


def point_spacing(xy: np.ndarray) -> float:
    """Typical horizontal distance between neighbouring points: about 1 / sqrt(density).

    It is the cell size at which points fill 63 % of the cells of the area they cover. Counting
    cells, not points, makes it blind to repeated points and to gaps. The result is rounded to
    steps of 19 %, so that small changes to a cloud seldom change the settings that follow from it.

    >>> xy = np.random.default_rng(0).uniform(0, 100, (40_000, 2))
    >>> point_spacing(xy)
    0.5
    """
    extent = max(float(np.ptp(xy[:, 0])), float(np.ptp(xy[:, 1]))) if len(xy) else 0.0
    if extent == 0:
        return 1.0
    size = max(FINEST, 2.0 ** np.ceil(np.log2(extent / 2047)))
    column, row = (np.floor(xy[:, axis] / size).astype(np.intp) for axis in (0, 1))
    column -= column.min() // 64 * 64
    row -= row.min() // 64 * 64
    occupied = np.zeros((row.max() + 1, column.max() + 1), dtype=bool)
    occupied[row, column] = True
    counts = _counts_by_octave(occupied)
    fill = counts[:-2] / (16 * counts[2:])
    full = np.flatnonzero(fill >= FILL_AT_SPACING)
    # A line of points, or a handful, fills no area at any size.
    level = int(full[0]) if len(full) else int(fill.argmax())
    octaves = float(level)
    if len(full) and level:
        octaves -= (fill[level] - FILL_AT_SPACING) / (fill[level] - fill[level - 1])
    return float(size * 2 ** (round(octaves * STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE))


def _counts_by_octave(occupied: np.ndarray) -> np.ndarray:
    counts = [np.count_nonzero(occupied)]
    while occupied.size > 1 or len(counts) < 3:
        occupied = np.pad(occupied, [(0, length % 2) for length in occupied.shape])
        occupied = occupied[::2] | occupied[1::2]
        occupied = occupied[:, ::2] | occupied[:, 1::2]
        counts.append(np.count_nonzero(occupied))
    return np.array(counts)


def lies_on_raster(xy: np.ndarray, spacing: float) -> bool:
    """Whether points (n, 2 or more), about `spacing` apart, lie in columns and rows."""
    for values in xy.T[:2]:
        slots = ((values - values.min()) * (SLOTS / spacing)).astype(np.intp)
        is_taken = np.bincount(slots) > 0
        if len(is_taken) < FEWEST_LINES * SLOTS or is_taken.mean() > MOST_LINES / SLOTS:
            return False
    return True
