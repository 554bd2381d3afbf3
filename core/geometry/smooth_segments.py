"""Region growing over smooth surfaces (Tóvári and Pfeifer 2005, as used by Lin and Zhang 2014)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..monitor import Monitor
from .grid import cell_minimum

MOST_LINKS = 32  # neighbours tried within the growing distance, so that memory follows the points
BLOCK_VALUES = 200_000  # neighbours held at once by a thread


@dataclass(frozen=True)
class Segments:
    """The segment (n,) of each point, counted from 0, and its unit normal (3, n)."""

    labels: np.ndarray
    normals: np.ndarray


def smooth_segments(
    xyz: np.ndarray,
    neighbours: int,
    plane_distance: float,
    point_distance: float,
    angle: float,
    monitor: Monitor,
) -> Segments:
    """Split distinct points (n, 3) into smooth surfaces.

    A plane is fitted to each point's `neighbours` nearest points. A segment starts at the free
    point whose plane fits best. It spreads from a point to those within `point_distance` that lie
    within `plane_distance` of the point's plane and whose normals differ by less than `angle`
    degrees.

    >>> x, y = np.mgrid[:20, :10].reshape(2, -1)
    >>> step = np.column_stack([x, y, 8.0 * (x >= 10)])
    >>> np.bincount(smooth_segments(step, 12, 0.3, 3, 10, Monitor()).labels).tolist()
    [100, 100]
    """
    count = len(xyz)
    columns = np.ascontiguousarray(xyz.T)
    tree = cKDTree(xyz, balanced_tree=False)
    ranks = np.arange(1, min(max(neighbours, MOST_LINKS), count) + 1)
    normals, residuals = np.empty((3, count)), np.empty(count)

    def fit(part: slice) -> tuple[slice, np.ndarray, np.ndarray]:
        distance, near = tree.query(xyz[part], ranks)
        dx, dy, dz = offsets = [values[near] - values[part, None] for values in columns]
        normals[:, part], residuals[part] = _planes([values[:, :neighbours] for values in offsets])
        nx, ny, nz = normals[:, part, None]
        close = (distance <= point_distance) & (
            np.abs(nx * dx + ny * dy + nz * dz) < plane_distance
        )
        close[:, MOST_LINKS:] = False
        return part, close.sum(axis=1), near[close].astype(np.int32)

    def link(block: tuple[slice, np.ndarray, np.ndarray]) -> np.ndarray:
        part, counts, end = block
        start = np.arange(part.start, part.stop, dtype=np.int32).repeat(counts)
        cosine = np.abs(sum(values[start] * values[end] for values in normals))
        return np.stack([start, end])[:, (cosine > np.cos(np.radians(angle))) & (start != end)]

    links = np.hstack(monitor.map(link, monitor.blocks(fit, count, BLOCK_VALUES // len(ranks))))
    return Segments(grow_regions(links[0], links[1], residuals, monitor), normals)


def grow_regions(
    start: np.ndarray, end: np.ndarray, cost: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """Regions (n,) grown one after another, from the cheapest free node, along one-way links.

    That gives each node to the cheapest node from which it can be reached, which needs no queue:
    nodes that reach each other are merged, and the least rank then flows down the links left.
    """
    count = len(cost)
    rank = np.empty(count)
    rank[np.argsort(cost, kind="stable")] = np.arange(count)
    graph = sparse.csr_matrix((np.ones(len(start), dtype=bool), (start, end)), (count, count))
    groups, group = csgraph.connected_components(graph, connection="strong")
    first = cell_minimum(group, rank, groups)
    start, end = group[start], group[end]
    start, end = start[start != end], end[start != end]
    while (better := np.flatnonzero(first[start] < first[end])).size:
        monitor.check()
        first = np.minimum(first, cell_minimum(end[better], first[start[better]], groups))
    return np.unique(first, return_inverse=True)[1][group]


def _planes(offsets: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Normal (3, m) and mean squared residual of the best plane through each row of points."""
    centred = [values - values.mean(axis=1, keepdims=True) for values in offsets]
    scatter = np.empty((len(centred[0]), 3, 3))
    for i in range(3):
        for j in range(i + 1):
            scatter[:, i, j] = scatter[:, j, i] = np.einsum("mk,mk->m", centred[i], centred[j])
    spread, axes = np.linalg.eigh(scatter)
    return axes[:, :, 0].T, spread[:, 0] / centred[0].shape[1]
