"""Polygons around the regions of a raster."""

from __future__ import annotations

import numpy as np

from .grid import Grid

# The corner (column, row) of its cell at which an edge heading east, north, west or south ends.
EDGE_ENDS = np.array([[1, 0], [1, 1], [0, 1], [0, 0]])


def trace_regions(labels: np.ndarray, grid: Grid) -> dict[int, list[np.ndarray]]:
    """The closed rings (k, 2) of each region: the outer one, anticlockwise, then its holes.

    The polygons are valid by the OGC's rules. No ring touches itself: where a region meets itself
    at a corner, two of its rings touch there instead.

    Parameters
    ----------
    labels : grid.shape
        0 for the background. Cells with the same other label are joined through their sides.

    >>> trace_regions(np.array([[0, 7, 7]]), Grid(1.0, 0, 0, 3, 1))[7][0].tolist()
    [[3.0, 0.0], [3.0, 1.0], [1.0, 1.0], [1.0, 0.0], [3.0, 0.0]]
    """
    flat, width = np.pad(labels, 1).ravel(), grid.columns + 2
    cell, heading, following = _boundary_edges(flat, width)
    if not len(cell):
        return {}
    ring, steps_left = _order_cycles(following)
    turns = np.flatnonzero(heading != heading[following])
    turns = turns[np.lexsort([-steps_left[turns], ring[turns]])]
    row, column = np.divmod(cell[turns], width)
    corners = np.column_stack([column + grid.first_column, row + grid.first_row]) - 1
    corners = (corners + EDGE_ENDS[heading[turns]]) * grid.size
    firsts, starts = np.unique(ring[turns], return_index=True)
    # A region's first edge is under its lowest cell, so its outer ring comes before its holes.
    regions: dict[int, list[np.ndarray]] = {}
    for label, points in zip(flat[cell[firsts]].tolist(), np.split(corners, starts[1:])):
        regions.setdefault(label, []).append(np.vstack([points, points[:1]]))
    return regions


def _boundary_edges(flat: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cell, heading and successor of each cell side that has its region on the left only."""
    ahead = np.array([1, width, -1, -width])
    right = np.roll(ahead, 1)
    inside = np.flatnonzero(flat)
    index, heading = np.nonzero(
        np.column_stack([flat[inside + to] != flat[inside] for to in right])
    )
    cell = inside[index]
    straight = cell + ahead[heading]
    diagonal = straight + right[heading]
    # Turning right first keeps a ring along one piece of the outside, so it cannot meet itself.
    successor = np.select(
        [flat[diagonal] == flat[cell], flat[straight] == flat[cell]],
        [4 * diagonal + (heading - 1) % 4, 4 * straight + heading],
        4 * cell + (heading + 1) % 4,
    )
    return cell, heading, np.searchsorted(4 * cell + heading, successor)


def _order_cycles(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each item of a permutation: the least item of its cycle, and the steps (1 up) to it."""
    least, steps = following, np.ones(len(following), dtype=np.intp)
    jump, span = following, 1
    while (better := least[jump] < least).any():  # each round looks twice as far ahead
        least, steps = (
            np.where(better, least[jump], least),
            np.where(better, steps[jump] + span, steps),
        )
        jump, span = jump[jump], 2 * span
    return least, steps
