"""The lowest point of each large window: where a filter starts to look for the ground."""

from __future__ import annotations

import numpy as np

from .grid import Grid, lowest_in_cells, thin_lowest

MOST_STRIPS = 32  # a window is moved in steps of one strip


def window_seeds(xyz: np.ndarray, size: float, spacing: float, whole: bool) -> np.ndarray:
    """Sorted indices of the lowest point of each window of a grid.

    Parameters
    ----------
    xyz : (n, 3)
    size
        Width of the windows.
    spacing
        Typical distance between the points.
    whole
        Move each window that the edge of the cloud cuts until the cloud fills it. What is left of
        a cut window may be all roof, however large the windows are.
    """
    strips = int(min(size / (2 * spacing), MOST_STRIPS))
    if not whole or strips < 2:
        return np.sort(thin_lowest(xyz, size))
    fine = Grid.around(xyz, size / strips, pad=2 * strips)
    lowest = lowest_in_cells(xyz, fine.cells(xyz), fine.count).reshape(fine.shape)
    top, left = np.meshgrid(
        np.arange(-fine.first_row % strips, fine.rows - strips, strips),
        np.arange(-fine.first_column % strips, fine.columns - strips, strips),
    )
    top, left = top.ravel(), left.ravel()
    windows = np.lib.stride_tricks.sliding_window_view(lowest, (strips, strips))
    occupied = windows[top, left] >= 0
    used = occupied.any(axis=(1, 2))
    top, left = top + _shift(occupied.max(axis=2)), left + _shift(occupied.max(axis=1))
    members = windows[top[used], left[used]].reshape(-1, strips * strips)
    heights = np.where(members >= 0, xyz[members, 2], np.inf)
    return np.unique(members[np.arange(len(members)), heights.argmin(axis=1)])


def _shift(occupied: np.ndarray) -> np.ndarray:
    """For each row of strips, the empty ones at its start less those at its end."""
    return occupied.argmax(axis=1) - occupied[:, ::-1].argmax(axis=1)
