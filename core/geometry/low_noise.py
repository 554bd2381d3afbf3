"""Points and small clusters far below the ground, such as multipath echoes."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .grid import Grid, cell_minimum

MIN_DEPTH = 2.0  # m; shallower pits are as likely to be real
MOST_CELLS = 8  # the largest cluster, in cells
RADIUS = 7  # cells searched around a pit
LEVEL_SLOPE = 0.3  # how fast "at the same level" widens with distance
FEWEST_AROUND = 12  # occupied cells without which a pit cannot be judged
DEEP = 12.0  # m; deeper than this, a pit's surroundings need not be smooth


def low_noise(xyz: np.ndarray, spacing: float) -> np.ndarray:
    """Mask (n,) of the points that lie alone, or in a small cluster, far below all around them.

    Pits in the surface of lowest points are the suspects. A ground return under a closed canopy
    is such a pit too, and so is the foot of a cliff, so a pit is noise only if hardly any other
    cell is at its level, once the local slope is taken out, and if what covers it is as smooth as
    ground, or very far above.

    Parameters
    ----------
    xyz : (n, 3)
        Last returns, in metres.
    spacing
        Their typical distance, in metres.
    """
    grid = Grid.around(xyz, max(1.5, 1.5 * spacing), pad=RADIUS)
    cells, z = grid.cells(xyz), xyz[:, 2]
    noise = np.zeros(len(xyz), dtype=bool)
    lowest = cell_minimum(cells, z, grid.count)
    for _ in range(3):  # noise can hide shallower noise
        pits = _pits(lowest.reshape(grid.shape))
        ceiling = np.full(grid.count, -np.inf)
        for start in range(0, len(pits), 4096):
            some = pits[start : start + 4096]
            ceiling[some] = _noise_ceiling(lowest, some, grid)
        noisy = np.isfinite(ceiling)
        if not noisy.any():
            break
        inside = np.flatnonzero(noisy[cells])
        noise[inside] |= z[inside] < ceiling[cells[inside]]
        left = inside[~noise[inside]]
        lowest[noisy] = cell_minimum(cells[left], z[left], grid.count)[noisy]
    return noise


def _pits(lowest: np.ndarray) -> np.ndarray:
    """Flat indices of the cells well below the morphological closing."""
    occupied = np.isfinite(lowest)
    tops = ndimage.maximum_filter(np.where(occupied, lowest, -np.inf).astype(np.float32), 5)
    closing = ndimage.minimum_filter(np.where(occupied, tops, np.inf), 5)
    # Ground beside walls and under trees has many cells at its level: spare the work on it.
    pits = np.flatnonzero(occupied & (closing > lowest + MIN_DEPTH))
    flat, steps = lowest.ravel(), _disc(3, lowest.shape[1])[0]
    level = np.zeros(len(pits), dtype=np.uint8)
    limit = flat[pits] + MIN_DEPTH / 2
    for step in steps:
        level += flat[pits + step] < limit
    return pits[level < 2 * MOST_CELLS - 2]


def _disc(radius: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Flat, column and row offsets of the cells around a cell."""
    row, column = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    keep = (np.hypot(row, column) <= radius + 0.3) & ((row != 0) | (column != 0))
    return (row * columns + column)[keep], column[keep], row[keep]


def _noise_ceiling(lowest: np.ndarray, pits: np.ndarray, grid: Grid) -> np.ndarray:
    """For each pit, the height below which its points are noise; -inf if it is real."""
    steps, column, row = _disc(RADIUS, grid.columns)
    above = lowest[pits[:, None] + steps] - lowest[pits, None]
    occupied = np.isfinite(above)
    above[~occupied] = 0.0
    design = np.column_stack([np.ones(len(steps)), column * grid.size, row * grid.size])
    distance = np.hypot(design[:, 1], design[:, 2])

    plane, residual = _lower_plane(design, above, occupied)
    depth = plane[:, 0]
    near = occupied & (distance <= 4.3 * grid.size)
    covered = (near & (np.abs(residual) < 0.25 * depth[:, None])).sum(axis=1) >= np.maximum(
        0.6 * near.sum(axis=1), 5
    )
    smooth = (near & (np.abs(residual) < 0.3 + 0.05 * depth[:, None])).sum(
        axis=1
    ) >= 0.6 * near.sum(axis=1)
    detrended = residual + depth[:, None]
    at_level = occupied & (detrended < np.minimum(1.0 + LEVEL_SLOPE * distance, depth[:, None] / 2))
    alone = at_level.sum(axis=1) < MOST_CELLS
    judged = occupied.sum(axis=1) >= FEWEST_AROUND
    is_noise = judged & alone & covered & (depth > MIN_DEPTH) & (smooth | (depth > DEEP))
    return np.where(is_noise, lowest[pits] + depth / 2, -np.inf)


def _lower_plane(
    design: np.ndarray, heights: np.ndarray, occupied: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A robust plane through each row of heights that leans to the lower ones; its residuals."""
    weights = occupied.astype(float)
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), 9)
    for _ in range(6):
        normal = np.einsum("pk,kj->pj", weights, products).reshape(-1, 3, 3) + 1e-6 * np.eye(3)
        moments = np.einsum("pk,kj->pj", weights * heights, design)
        plane = np.linalg.solve(normal, moments[..., None])[..., 0]
        residual = heights - np.einsum("pj,kj->pk", plane, design)
        weights = occupied * np.where(residual > 0, 0.25, 0.75) / np.maximum(np.abs(residual), 0.2)
    return plane, residual
