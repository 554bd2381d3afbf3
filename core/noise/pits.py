"""Points and small clusters far below the ground, such as multipath echoes."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, cell_minimum
from ..geometry.morphology import dilate, erode, window_sum
from .facades import facade_ceiling

MIN_DEPTH = 2.0  # m; shallower pits are as likely to be real
MOST_CELLS = 8  # the largest cluster, in cells
RADIUS = 7  # cells searched around a pit
COVER_RADIUS = 4.3  # cells in which its cover is measured
LEVEL_SLOPE = 0.3  # how fast "at the same level" widens with distance
FLUSH, MOST_FLUSH = 0.3, 20  # m; and the cells around a pit that may be so near its height
FEWEST_AROUND = 12  # occupied cells without which a pit cannot be tested
COARSE = 4  # fine cells in the side of a coarse one
# Deeper than this (m), a pit's cover need not be smooth. Fine cells may hold nothing but treetops,
# whereas most coarse ones reach the ground.
FINE_DEEP, COARSE_DEEP = 45.0, 12.0
LARGEST_BARE = 5  # fine cells; a larger pit with no points above it is a real hole
LAYER_RADIUS = 20  # fine cells in which pits of one depth are taken for a layer
FEWEST_IN_LAYER = 5
TALLEST_CROP = 6.0  # m; a cover that is higher, and as even as a floor, is no canopy


def deep_pits(xyz: np.ndarray, spacing: float) -> np.ndarray:
    """Mask (n,) of the points that lie alone, or in a small cluster, far below all around them.

    Pits in the surface of lowest points are the suspects. A ground return under a closed canopy
    is such a pit too, and so is the foot of a cliff, so a pit is noise only if hardly any other
    cell is at its level, once the local slope is taken out, and if what covers it is as smooth as
    ground, or very far above. Fine cells find shallow noise on uneven land; coarse cells find
    clusters up to about 8 m across, and noise under trees.

    Parameters
    ----------
    xyz : (n, 3)
        Last returns, in metres.
    spacing
        Their typical distance, in metres.
    """
    grid = Grid.around(xyz, max(1.5, 1.5 * spacing), pad=RADIUS)
    cells, z = grid.cells(xyz), xyz[:, 2].astype(np.float32)
    noise = np.zeros(len(xyz), dtype=bool)
    lowest = cell_minimum(cells, z, grid.count)
    changed = np.ones(grid.shape, dtype=bool)
    for _ in range(3):  # noise can hide shallower noise
        ceiling = np.maximum(
            _fine_ceiling(lowest, grid, changed), _coarse_ceiling(lowest, grid, cells, z)
        )
        ceiling = np.maximum(ceiling, facade_ceiling(lowest.reshape(grid.shape), grid.size).ravel())
        noisy = lowest < ceiling
        if not noisy.any():
            break
        inside = np.flatnonzero(noisy[cells])
        noise[inside] |= z[inside] < ceiling[cells[inside]]
        left = inside[~noise[inside]]
        lowest[noisy] = cell_minimum(cells[left], z[left], grid.count)[noisy]
        changed = dilate(noisy.reshape(grid.shape).astype(np.float32), LAYER_RADIUS) > 0
    return noise


def _fine_ceiling(lowest: np.ndarray, grid: Grid, changed: np.ndarray) -> np.ndarray:
    """For each cell (flat), the height below which its points are noise; -inf for most."""
    pits = _pits(lowest.reshape(grid.shape))
    return _ceiling(lowest, pits[changed.ravel()[pits]], grid, FINE_DEEP)


def _coarse_ceiling(lowest: np.ndarray, grid: Grid, cells: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Like `_fine_ceiling`, but tested on coarse cells. `cells` and `z` are the points'."""
    occupied = np.flatnonzero(np.isfinite(lowest))
    centres = grid.centres(occupied)
    coarse = Grid.around(centres, COARSE * grid.size, pad=RADIUS)
    parents = coarse.cells(centres)
    least = cell_minimum(parents, lowest[occupied], coarse.count)
    ceiling = np.full_like(lowest, -np.inf)
    pits = _pits(least.reshape(coarse.shape))
    ceiling[occupied] = _ceiling(least, pits, coarse, COARSE_DEEP)[parents]
    if (lowest < ceiling).any():
        ceiling[_real_holes(lowest, ceiling, grid, cells, z)] = -np.inf
    return ceiling


def _real_holes(
    lowest: np.ndarray, ceiling: np.ndarray, grid: Grid, cells: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Mask (flat) of the cells near a wide group of low ones that no surface passes over."""
    low = lowest < ceiling
    inside = np.flatnonzero(low[cells])
    bare = low.copy()
    # The ceiling is half way up the pit. Points far over its rim, such as birds, are no cover.
    half_depth = (ceiling[cells[inside]] - lowest[cells[inside]]).clip(min=MIN_DEPTH / 2)
    over_ceiling = z[inside] - ceiling[cells[inside]]
    bare[cells[inside[(over_ceiling > 0) & (over_ceiling < 2 * half_depth)]]] = False
    lows, bares = (
        window_sum(mask.reshape(grid.shape).astype(np.uint8), RADIUS).ravel()
        for mask in (low, bare)
    )
    return (lows > LARGEST_BARE) & (bares > 0.2 * lows)


def _in_layer(places: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Mask of the pits that share their depth with most others nearby: ground under a canopy."""
    first, second = cKDTree(places).query_pairs(LAYER_RADIUS, output_type="ndarray").T
    apart = np.hypot(*(places[first] - places[second]).T) > 3  # not of the same cluster
    alike = np.abs(depth[first] - depth[second]) < 0.5 + 0.1 * (depth[first] + depth[second])
    ends = np.concatenate([first, second])
    others = np.bincount(ends, np.tile(apart, 2), len(depth))
    peers = np.bincount(ends, np.tile(apart & alike, 2), len(depth))
    return peers >= np.maximum(FEWEST_IN_LAYER, 0.7 * others)


def _pits(lowest: np.ndarray) -> np.ndarray:
    """Flat indices of the cells well below the morphological closing."""
    occupied = np.isfinite(lowest)
    tops = dilate(np.where(occupied, lowest, -np.inf), 2)
    closing = erode(np.where(occupied, tops, np.inf), 2)
    pits = np.flatnonzero(occupied & (closing > lowest + MIN_DEPTH))
    # Ground beside walls and under trees has many cells at its level: spare the work on it.
    flat, steps = lowest.ravel(), _disc(3, lowest.shape[1])[0]
    level = np.zeros(len(pits), dtype=np.uint8)
    limit = flat[pits] + MIN_DEPTH / 2
    for step in steps:
        level += flat[pits + step] < limit
    pits = pits[level < 2 * MOST_CELLS - 2]
    # A slope passes the height of a pit in a narrow band only; more cells there are a floor.
    around = flat[pits[:, None] + _disc(RADIUS, lowest.shape[1])[0]]
    return pits[(np.abs(around - flat[pits, None]) < FLUSH).sum(axis=1) < MOST_FLUSH]


def _disc(radius: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Flat, column and row offsets of the cells around a cell."""
    row, column = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    keep = (np.hypot(row, column) <= radius + 0.3) & ((row != 0) | (column != 0))
    return (row * columns + column)[keep], column[keep], row[keep]


def _ceiling(lowest: np.ndarray, pits: np.ndarray, grid: Grid, deep: float) -> np.ndarray:
    """For each cell (flat), half way up the pit if it is one of the `pits` and noise; else -inf."""
    parts = np.array_split(pits, len(pits) // 512 + 1)
    depth, even = map(np.concatenate, zip(*(_noise_depth(lowest, p, grid, deep) for p in parts)))
    pits, depth, even = pits[depth > 0], depth[depth > 0], even[depth > 0]
    no_canopy = (depth > FINE_DEEP) | (even & (depth > TALLEST_CROP))
    stray = no_canopy | ~_in_layer(grid.centres(pits) / grid.size, depth)
    ceiling = np.full_like(lowest, -np.inf)
    ceiling[pits[stray]] = (lowest[pits] + depth / 2)[stray]
    return ceiling


def _noise_depth(
    lowest: np.ndarray, pits: np.ndarray, grid: Grid, deep: float
) -> tuple[np.ndarray, np.ndarray]:
    """How far each pit lies below the surface around it, 0 if it is real; whether that is even."""
    steps, column, row = _disc(RADIUS, grid.columns)
    above = lowest[pits[:, None] + steps] - lowest[pits, None]
    occupied = np.isfinite(above)
    above[~occupied] = 0.0
    distance = np.hypot(column, row).astype(np.float32)
    depth, residual = _lower_plane(column, row, above, occupied)

    near = occupied & (distance <= COVER_RADIUS)
    most = 0.6 * near.sum(axis=1)
    covered = (near & (np.abs(residual) < 0.25 * depth)).sum(axis=1) >= np.maximum(most, 5)
    smooth = (near & (np.abs(residual) < 0.3 + 0.05 * depth)).sum(axis=1) >= most
    even = (near & (np.abs(residual) < 0.15)).sum(axis=1) >= most
    level = np.minimum(1 + LEVEL_SLOPE * grid.size * distance, depth / 2)
    alone = (occupied & (residual + depth < level)).sum(axis=1) < MOST_CELLS
    surrounded = occupied.sum(axis=1) >= FEWEST_AROUND
    depth = depth[:, 0]
    is_noise = surrounded & alone & covered & (depth > MIN_DEPTH) & (smooth | (depth > deep))
    return depth * is_noise, even


def _lower_plane(
    column: np.ndarray, row: np.ndarray, heights: np.ndarray, occupied: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A robust plane through each row of heights that leans to the lower ones.

    Returns its height (p, 1) at the pit, and the residuals (p, k).
    """
    design = np.array([np.ones(len(row)), column, row], dtype=np.float32)
    products = (design[:, None] * design).reshape(9, -1)
    weights = occupied.astype(np.float32)
    for _ in range(6):
        normal = np.einsum("pk,jk->pj", weights, products).reshape(-1, 3, 3) + 1e-3 * np.eye(3)
        moments = np.einsum("pk,jk->pj", weights * heights, design)
        plane = np.linalg.solve(normal, moments[..., None])[..., 0].astype(np.float32)
        residual = heights - np.einsum("pj,jk->pk", plane, design)
        # Least absolute deviations, with a point above the plane counting a third.
        weights = occupied / np.maximum(np.maximum(3 * residual, -residual), 0.4)
    return plane[:, :1], residual
