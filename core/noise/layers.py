"""Tell sparse ground under a closed crop from noise: only the ground forms a surface itself."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, lowest_in_cells, thin_lowest
from .pyramid import weighted_planes

APART = 3.0  # m; one point stands for a cell of this size, so that a clump counts once
NEIGHBOURS, VOTERS = 8, 24
TOLERANCE, TOLERANCE_TO_DEPTH = 0.04, 0.07  # m; and more for each metre of depth
WIDEST_TOLERANCE = 0.2  # m; or noise far under a roof or a canopy would pass for a surface
LEAST_SHARE = 0.5  # of the voters


def in_layer(xyz: np.ndarray, depth: np.ndarray, cell_size: float) -> np.ndarray:
    """Mask (n,) of the points around which most lie on one surface, or at one depth.

    Parameters
    ----------
    xyz, depth : (n, 3), (n,)
        Points that lie under a cover, and how far; in metres.
    cell_size
        The lowest point of each cell of this size is looked at; the others may be low leaves.
    """
    lowest = thin_lowest(xyz, cell_size)
    grid = Grid.around(xyz, max(APART, cell_size))
    chosen = lowest_in_cells(xyz[lowest], grid.cells(xyz[lowest]), grid.count, xyz[lowest, 0])
    chosen = lowest[chosen[chosen >= 0]]
    close = cKDTree(xyz[chosen, :2]).query_pairs(APART / 1.5, output_type="ndarray")
    chosen = np.delete(chosen, close[:, 1])  # a clump may straddle cells
    if len(chosen) <= NEIGHBOURS:
        return np.zeros(len(xyz), dtype=bool)
    points, depth = xyz[chosen], depth[chosen]
    tree = cKDTree(points[:, :2])
    voters = tree.query(points[:, :2], min(VOTERS, len(points)))[1]
    near = voters[:, 1 : NEIGHBOURS + 1].T
    x, y, z = (points[near, axis] - points[:, axis] for axis in range(3))
    weights = np.ones(near.shape)
    for step in range(8):
        height, slope_x, slope_y = weighted_planes(x, y, z, weights)
        weights = 1 / np.maximum(np.abs(z - height - slope_x * x - slope_y * y), TOLERANCE)
        if step >= 3:  # or one leaf among the neighbours would tilt the plane
            weights *= weights
    tolerance = np.minimum(TOLERANCE + TOLERANCE_TO_DEPTH * depth, WIDEST_TOLERANCE)
    on_surface = np.abs(height) < tolerance
    at_depth = np.abs(depth - np.median(depth[near], axis=0)) < tolerance
    share = np.maximum(on_surface[voters].mean(axis=1), at_depth[voters].mean(axis=1))
    return (share >= LEAST_SHARE)[tree.query(xyz[:, :2])[1]]
