"""The terrain where the ground points are dense: local planes, and the gaps between them."""

from __future__ import annotations

import numpy as np

from ..cloud.store import Box
from ..geometry.cell_planes import REACH, CellMeans, cell_planes
from ..geometry.tin import BLOCK, circle_diameters
from ..geometry.tin_raster import cell_triangles, tin_raster
from .base import Block
from .coverage import grown

FRINGE = 6  # cells beyond the planes in which the ground still counts as dense
NARROWEST = 6  # cells; in narrower gaps, where the points are in their cells matters
EXTRA_CELLS = REACH + FRINGE + 1  # beyond the widest gap, that can change a block


class DenseGround:
    """The planes in a block and around it.

    Parameters
    ----------
    ground, border : (n, 3)
        In metres: the ground points, and `GapFill.border`.
    widest
        The widest gap to span, in metres.
    """

    def __init__(self, block: Block, ground: np.ndarray, border: np.ndarray, widest: float) -> None:
        self._block, self._widest, self._scale = block, widest, (*block.plan.srs.scale[:2], 1.0)
        buffer = int(np.ceil(widest / (block.grid.size * min(self._scale[:2])))) + EXTRA_CELLS
        self._grid = block.grid.padded(buffer + REACH + 1)
        box = block.plan.box_of(block.grid.padded(buffer))
        self._ground, self._border = _inside(ground, box), _inside(border, box)
        self._means = CellMeans.of(block.on_grid(self._ground), self._grid)
        self._planes = cell_planes(self._means, block.monitor)
        self._has_plane = np.isfinite(self._planes)

    def planes(self) -> np.ndarray:
        """Heights (cells,) in the block; NaN where the points are too few."""
        return self._block.grid.overlay(self._planes, self._grid).ravel()

    def heights(self) -> np.ndarray:
        """`planes`, and triangles across the gaps beside them, as under a house or a shrub."""
        heights = self.planes()
        if not self._has_plane.any() or np.isfinite(heights).all():
            return heights
        grid, has_plane = self._grid, self._has_plane
        border = grid.cells(self._block.on_grid(self._border))
        is_vertex = has_plane | (self._means.count > 0)
        is_vertex.flat[border] = True
        corners = cell_triangles(is_vertex, ~has_plane)
        is_dense = grown(has_plane, FRINGE)

        def wide_ones(part: slice) -> np.ndarray:
            own = corners[:, part]
            rows = own // grid.columns
            columns = own - rows * grid.columns
            is_wide = circle_diameters(columns.astype(float), rows.astype(float)) >= NARROWEST
            own = own.compress(is_wide, axis=1)
            return own.compress(is_dense.take(own).any(axis=0), axis=1)

        corners = np.hstack(self._block.monitor.blocks(wide_ones, corners.shape[1], BLOCK))

        is_used = np.zeros(grid.count, dtype=bool)
        is_used[corners] = True
        cells, rank = np.flatnonzero(is_used), np.zeros(grid.count, dtype=np.int32)
        rank[cells] = np.arange(len(cells))
        vertices = self._means.points(cells)
        on_plane = has_plane.take(cells)
        vertices[on_plane, :2] = grid.centres(cells[on_plane])
        vertices[on_plane, 2] = self._planes.take(cells[on_plane])
        vertices *= self._scale
        vertices[rank[border[is_used[border]]]] = self._border[is_used[border]]
        spans = tin_raster(vertices, rank[corners], self._block.grid, self._scale, self._widest)
        return np.where(np.isnan(heights), spans.ravel(), heights)

    def vertices(self) -> np.ndarray:
        """For a TIN (m, 3) of the rest: the points without a plane, and the planes' outer cells."""
        has_plane, means = self._has_plane, self._means
        edge = np.flatnonzero(has_plane & grown(~has_plane, 1) & (means.count > 0))
        sparse = self._ground.T.compress(~has_plane.take(means.cells), axis=1)
        return np.hstack([sparse, (means.points(edge) * self._scale).T]).T


def _inside(xyz: np.ndarray, box: Box) -> np.ndarray:
    inside = box.holds(xyz)
    return xyz if inside.all() else xyz.T.take(np.flatnonzero(inside), axis=1).T
