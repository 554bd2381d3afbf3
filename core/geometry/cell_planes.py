"""The height at the centre of each cell, from a plane through the points in and around it."""

from __future__ import annotations

import numpy as np

from .grid import Grid

FEWEST_POINTS = 12  # in a cell and its eight neighbours
ENOUGH_OWN = 4  # a cell with fewer points is topped up with a share of its neighbours' points
NARROWEST = 0.04  # least variance of the points' places in any direction, in square cells
FARTHEST_CENTROID = 0.35  # cells from the centre; farther, the plane would be extrapolated
# A neighbourhood rougher than this (m) has a kerb or a bank in it, or is noisy. There only a cell
# with enough points of its own gets a plane.
ROUGHEST = 0.05


def cell_planes(xyz: np.ndarray, grid: Grid) -> np.ndarray:
    """Heights (rows, columns) at the cells' centres; NaN where the points are too few.

    The plane's tilt is fitted to the 3 x 3 cells around a cell, and its height to the cell's own
    points. So noise averages out, while an edge spreads no wider than a cell.

    Parameters
    ----------
    xyz : (n, 3)
        x and y in the grid's units, z in metres. They must cover one more cell on every side.

    >>> xy = np.random.default_rng(0).uniform(-1, 3, (500, 2))
    >>> cell_planes(xy[:, [0, 1, 0]], Grid(1, 0, 0, 2, 1)).round(6).tolist()
    [[0.5, 1.5]]
    """
    padded = grid.padded(1)
    column = xyz[:, 0] / grid.size - padded.first_column
    row = xyz[:, 1] / grid.size - padded.first_row
    inside = (column >= 0) & (column < padded.columns) & (row >= 0) & (row < padded.rows)
    heights = np.full(grid.count, np.nan)
    if not inside.any():
        return heights.reshape(grid.shape)
    column, row, z = column[inside], row[inside], xyz[:, 2][inside]
    base = np.floor(z.min())
    own = _cell_sums(column, row, z - base, padded)
    around = _window_sums(own)

    cells = np.flatnonzero(around["n"] >= FEWEST_POINTS)
    window = {name: sums.take(cells) for name, sums in around.items()}
    middle = {name: own[name][1:-1, 1:-1].take(cells) for name in ("n", "x", "y", "z")}
    slope_x, slope_y, roughness = _tilt(window)

    lacking = np.maximum(ENOUGH_OWN - middle["n"], 0)
    share = lacking / np.maximum(window["n"] - middle["n"], 1)
    n, x, y, z = (middle[k] + share * (window[k] - middle[k]) for k in ("n", "x", "y", "z"))
    is_centred = np.hypot(x, y) <= FARTHEST_CENTROID * n
    is_sound = is_centred & ((lacking == 0) | (roughness <= ROUGHEST))
    heights[cells[is_sound]] = (base + (z - slope_x * x - slope_y * y) / n)[is_sound]
    return heights.reshape(grid.shape)


def _cell_sums(
    column: np.ndarray, row: np.ndarray, z: np.ndarray, grid: Grid
) -> dict[str, np.ndarray]:
    """Rasters of the sums that a plane needs, with x and y in cells from each cell's centre."""
    whole_column, whole_row = np.floor(column), np.floor(row)
    cells = (whole_row * grid.columns + whole_column).astype(np.intp)
    values = {"x": column - whole_column - 0.5, "y": row - whole_row - 0.5, "z": z}
    sums = {name: np.bincount(cells, each, grid.count) for name, each in values.items()}
    for one, other in ("xx", "xy", "yy", "xz", "yz", "zz"):
        sums[one + other] = np.bincount(cells, values[one] * values[other], grid.count)
    sums["n"] = np.bincount(cells, minlength=grid.count).astype(float)
    return {name: each.reshape(grid.shape) for name, each in sums.items()}


def _window_sums(sums: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The sums over 3 x 3 cells, measured from the middle cell's centre; the rim is cut off."""
    for u, v, before, middle, after in (
        ("x", "y", np.s_[:, :-2], np.s_[:, 1:-1], np.s_[:, 2:]),
        ("y", "x", np.s_[:-2], np.s_[1:-1], np.s_[2:]),
    ):
        total = {name: s[before] + s[middle] + s[after] for name, s in sums.items()}
        rise = {name: sums[name][after] - sums[name][before] for name in ("n", u, v, "z")}
        # A neighbour's points lie one cell farther along u than its own sums say.
        total[u] += rise["n"]
        total[u + u] += 2 * rise[u] + sums["n"][before] + sums["n"][after]
        total["xy"] += rise[v]
        total[u + "z"] += rise["z"]
        sums = total
    return sums


def _tilt(sums: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rise per cell to the east and north, and the RMS residual; NaN for points in a line."""
    n = sums["n"]
    xx, xy, yy, xz, yz, zz = (
        (sums[one + other] - sums[one] * sums[other] / n) / n
        for one, other in ("xx", "xy", "yy", "xz", "yz", "zz")
    )
    narrowest = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    determinant = np.where(narrowest >= NARROWEST, xx * yy - xy * xy, np.nan)
    slope_x, slope_y = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    return slope_x, slope_y, np.sqrt(np.maximum(zz - slope_x * xz - slope_y * yz, 0))
