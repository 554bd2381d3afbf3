"""High noise that floats far over the land: birds, haze and clouds.

The cloud is cut into upright columns, and each column into layers at its wide gaps. The lowest
layer of some weight is the land, with all that stands on it, unless it is the inside of a cloud or
a stray over water. What lies far above the land all around is noise, unless it is part of a wire or
of a solid surface.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.grid import Grid, cell_minimum, fill_nearest
from ..geometry.morphology import dilate, window_sum
from ..monitor import Monitor
from .clouds import clouded_columns
from .columns import distinct_upwards
from .structures import on_structures

NARROWEST_COLUMN, COLUMN_TO_SPACING = 4.0, 4.0  # m; and in point spacings
CLEARANCE = 40.0  # m of empty air under noise
LAND_RADIUS = 3  # columns around a point whose land it must clear
LAND_SHARE = 0.2  # of a column's points; a lighter layer under the others may be low noise
FEWEST_FILLED = 6  # of the nine columns around one that is surely land
MOST_STRAYS = 4  # columns within the radius; more may be thinly sampled land
# Under the clearance, a lone point is noise if it is this far over the land: m, and point spacings.
LONE_CLEARANCE, LONE_CLEARANCE_TO_SPACING = 8.0, 20.0


def floating_noise(xyz: np.ndarray, spacing: float, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the points far above the land that belong to no structure.

    Parameters
    ----------
    xyz : (n, 3)
        All returns, in metres; at least one.
    spacing
        The typical distance between last returns, in metres.
    """
    noise, z = np.zeros(len(xyz), dtype=bool), xyz[:, 2]
    if np.ptp(z) <= CLEARANCE:
        return noise
    grid = _columns(xyz, spacing)
    cells = grid.cells(xyz)
    bottom, top = cell_minimum(cells, z, grid.count), -cell_minimum(cells, -z, grid.count)
    layers = _land_layers(xyz, cells, bottom, top, monitor)
    land_bottom, land_top = (raster.reshape(grid.shape) for raster in layers)
    monitor.check()
    landless = clouded_columns(xyz, cells, grid, land_bottom, land_top)
    monitor.check()
    landless |= _stray_columns(land_bottom, land_top, grid.size)
    if landless.any():
        beside = fill_nearest(land_top, landless | np.isinf(land_top))
        land_top = np.where(landless, beside, land_top)
    ceiling = dilate(land_top, LAND_RADIUS).ravel() + CLEARANCE
    if (top > ceiling).any():
        floating = np.flatnonzero(z > ceiling[cells])
        noise[floating] = ~on_structures(xyz[floating], monitor)
    return noise


def lone_high_points(
    xyz: np.ndarray, isolated: np.ndarray, spacing: float, monitor: Monitor
) -> np.ndarray:
    """Mask (n,) of those `isolated` (n,) points that are neither treetops nor on wires or masts.

    The sparser the cloud, the fewer points a tree has, and the higher noise must be.
    """
    lone = np.zeros(len(xyz), dtype=bool)
    if not isolated.any():
        return lone
    grid, z = _columns(xyz, spacing), xyz[:, 2]
    cells = grid.cells(xyz)
    top = -cell_minimum(cells[~isolated], -z[~isolated], grid.count).reshape(grid.shape)
    if np.isinf(top).all():
        return lone
    ceiling = dilate(fill_nearest(top, np.isinf(top)), LAND_RADIUS).take(cells)
    clearance = np.clip(LONE_CLEARANCE_TO_SPACING * spacing, LONE_CLEARANCE, CLEARANCE)
    lone = isolated & (z > ceiling + clearance)
    if lone.any():
        lone[isolated] &= ~on_structures(xyz[isolated], monitor)
    return lone


def _columns(xyz: np.ndarray, spacing: float) -> Grid:
    return Grid.around(xyz, max(NARROWEST_COLUMN, COLUMN_TO_SPACING * spacing), pad=2)


def _stray_columns(bottom: np.ndarray, top: np.ndarray, width: float) -> np.ndarray:
    """Mask of the lone columns, over water or beside the data, that start far above the shore."""
    filled = np.isfinite(top)
    is_land = filled & (window_sum(filled.astype(np.uint8), 1) >= FEWEST_FILLED)
    if not is_land.any():
        return is_land
    distance, shore = ndimage.distance_transform_edt(~is_land, return_indices=True)
    # A hill that few pulses reach rises by less than its distance.
    aloft = filled & (bottom - top[tuple(shore)] > np.maximum(CLEARANCE, distance * width))
    return aloft & (window_sum(aloft.astype(np.uint8), LAND_RADIUS) <= MOST_STRAYS)


def _land_layers(
    xyz: np.ndarray, cells: np.ndarray, bottom: np.ndarray, top: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The bottom and the top of each column's lowest layer of some weight; flat rasters."""
    bottom, top = bottom.copy(), top.copy()
    tall = top - bottom > CLEARANCE
    if not tall.any():
        return bottom, top
    inside = np.flatnonzero(tall[cells])
    inside = inside[distinct_upwards(xyz[inside], cells[inside], monitor)]
    columns, z = cells[inside], xyz[inside, 2]
    starts = np.flatnonzero(np.r_[True, (np.diff(columns) != 0) | (np.diff(z) > CLEARANCE)])
    ends = np.r_[starts[1:], len(z)]
    is_heavy = ends - starts >= LAND_SHARE * np.bincount(columns)[columns[starts]]
    starts, ends = starts[is_heavy], ends[is_heavy]
    layered, first = np.unique(columns[starts], return_index=True)
    bottom[layered], top[layered] = z[starts[first]], z[ends[first] - 1]
    return bottom, top
