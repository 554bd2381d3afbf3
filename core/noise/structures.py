"""Tell the points of wires, masts and decks from noise: they lie in lines or in planes."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.grid import distinct_points
from ..monitor import Monitor

VOXEL = 1.0  # m; one point of each stands for the others, so that density matters little
NEIGHBOURS = 16
FARTHEST = 40.0  # m; the widest gap between the points of one structure
LINE_WIDTH, LINE_BEND = 0.15, 0.02  # m off a line; and more for each metre along it
FEWEST_IN_LINE = 3  # besides the point itself
SHEET_THICKNESS = 0.12  # m, as a standard deviation
FEWEST_IN_SHEET = 8
LEAST_SUPPORT = 0.4  # share of a point's neighbours that are in lines or sheets themselves


def on_structures(xyz: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the points (n, 3), in metres, around which many lie in lines or thin sheets."""
    distinct, to_distinct = distinct_points(xyz)
    # Tiles of one cloud count their heights from different levels, so voxels count from the top
    # of the points over each square.
    points = xyz[distinct]
    squares = distinct_points(np.floor(points[:, :2] / VOXEL))[1]
    tops = np.full(squares.max() + 1, -np.inf)
    np.maximum.at(tops, squares, points[:, 2])
    voxels = np.column_stack([squares, np.floor((tops[squares] - points[:, 2]) / VOXEL + 1e-6)])
    kept, to_kept = distinct_points(voxels)
    points = points[kept]
    if len(points) <= FEWEST_IN_LINE:
        return np.zeros(len(xyz), dtype=bool)
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def test(part: slice) -> tuple[np.ndarray, np.ndarray]:
        near = tree.query(points[part], NEIGHBOURS + 1, distance_upper_bound=FARTHEST)[1][:, 1:]
        present = near < len(points)
        offsets = (points[near * present] - points[part, None]) * present[..., None]
        return near, _in_line(offsets.astype("f4"), present) | _in_sheet(offsets, present)

    near, regular = map(np.concatenate, zip(*monitor.blocks(test, len(points), 2048)))
    support = np.append(regular, False)[near].sum(axis=1)
    is_structure = support >= np.maximum(LEAST_SUPPORT * (near < len(points)).sum(axis=1), 1)
    return is_structure[to_kept][to_distinct]


def _in_line(offsets: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Whether the line from a point to one of its neighbours (m, k, 3) passes through others."""
    lengths = np.linalg.norm(offsets, axis=2)
    directions = offsets / np.maximum(lengths, 1e-6)[..., None]
    along = directions @ offsets.transpose(0, 2, 1)
    across = lengths[:, None] ** 2 - along**2
    on_line = (across < (LINE_WIDTH + LINE_BEND * lengths[:, None]) ** 2) & present[:, None]
    return (on_line.sum(axis=2) * present).max(axis=1) >= FEWEST_IN_LINE


def _in_sheet(offsets: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Whether a point and its neighbours (m, k, 3) lie close to one plane."""
    count = present.sum(axis=1) + 1
    mean = offsets.sum(axis=1) / count[:, None]
    moments = offsets.transpose(0, 2, 1) @ offsets / count[:, None, None]
    thinnest = np.linalg.eigvalsh(moments - mean[:, :, None] * mean[:, None])[:, 0]
    return (count >= FEWEST_IN_SHEET) & (thinnest < SHEET_THICKNESS**2)
