"""Where a cloud has returns, ground and water, on a coarse grid that sees far around a block."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..cloud.store import Box, PointBatch
from ..geometry.grid import Grid, lowest_in_cells
from ..geometry.morphology import dilate_mask
from .points import SAMPLE_CELL, PointSource, Role, cell_samples, off_centre

WIDEST_GAP = 2000.0  # m; a wider gap without returns is outside the survey, even if it is enclosed
NARROW_GAP = 50.0  # m; a narrower gap is inside the survey, even if it is open to the outside
# Margins (m) around a block, tried in turn until its gaps are seen whole.
MARGINS = (200.0, 700.0, WIDEST_GAP + 200.0)
EIGHT_WAYS = np.ones((3, 3), dtype=bool)


def coverage_cell(spacing: float) -> float:
    """The width in metres of cells that are hardly ever empty by chance."""
    return max(SAMPLE_CELL, 2.0 ** np.ceil(np.log2(2.5 * spacing)))


def grown(mask: np.ndarray, cells: int) -> np.ndarray:
    """The mask with a square of this radius around each of its cells."""
    return dilate_mask(mask, cells)


def shrunk(mask: np.ndarray, cells: int) -> np.ndarray:
    """The cells around which a square of this radius lies in the mask, or beyond the raster."""
    return ~grown(~mask, cells)


class CoverageMap:
    """Rasters (rows, columns) on `grid`, in metres.

    Attributes
    ----------
    has_returns, has_ground, has_bed
        Masks.
    water_heights
        The mean height of the water points; NaN without any.
    box, window
        The box that the map was made for, and the wider one whose samples it has read.
    """

    def __init__(self, samples: PointSource, box: Box, margin: float, cell: float) -> None:
        self.box, self._bounds = box, samples.bounds
        self.window = Box(*np.floor(np.array(box.grown(margin)) / cell) * cell)
        found = PointBatch.join(list(samples.pieces(self.window)))
        self._narrow = max(int(np.ceil(NARROW_GAP / 2 / cell)), 2)
        corners = found.xyz if len(found.xyz) else np.array([box[:2]])
        self.grid = Grid.around(corners, cell, pad=self._narrow + 2)
        if len(found.xyz):
            found = cell_samples(found)
        cells = self.grid.cells(found.xyz)

        is_ground = found.tag >= Role.GROUND
        ground = found.xyz[is_ground]
        chosen = lowest_in_cells(
            ground, cells[is_ground], self.grid.count, off_centre(ground, cell)
        )
        self._ground = ground[chosen[chosen >= 0]]
        self.has_ground = (chosen >= 0).reshape(self.grid.shape)
        self.has_returns = self._mask(cells)
        self.has_bed = self._mask(cells[found.tag == Role.BED])

        is_water = found.tag == Role.WATER
        wet, members = np.unique(cells[is_water], return_inverse=True)
        self.water_heights = np.full(self.grid.shape, np.nan)
        sums = np.bincount(members, found.xyz[is_water, 2], len(wet))
        self.water_heights.flat[wet] = sums / np.bincount(members, minlength=len(wet))

    @classmethod
    def around(cls, samples: PointSource, box: Box, cell: float) -> CoverageMap:
        """A map that says the same about the box as a map of the whole survey would."""
        for margin in MARGINS:
            coverage = cls(samples, box, margin, cell)
            if coverage._sees_gaps_whole():
                break
        return coverage

    @cached_property
    def maybe_water(self) -> np.ndarray:
        """Mask of the cells with water points, and of gaps without returns three cells wide."""
        measured = np.isfinite(self.water_heights) & ~self.has_ground
        return measured | grown(shrunk(measured | ~self.has_returns, 1), 1)

    @cached_property
    def among_returns(self) -> np.ndarray:
        """Mask of the cells with returns, and of the narrow gaps between them."""
        return shrunk(grown(self.has_returns, self._narrow), self._narrow)

    @cached_property
    def surveyed(self) -> np.ndarray:
        """Mask of the cells `among_returns`, and of the gaps that those enclose."""
        gaps, count = ndimage.label(~self.among_returns)
        is_inside = np.ones(count + 1, dtype=bool)
        is_inside[1:] = [not self.is_too_wide(part) for part in ndimage.find_objects(gaps)]
        is_inside[gaps[0, 0]] = False  # the grid's rim is empty, and all of one piece
        inside = is_inside[gaps]
        # A patch with neither ground nor water, such as a bird, has no terrain.
        patches, count = ndimage.label(inside, EIGHT_WAYS)
        has_terrain = np.zeros(count + 1, dtype=bool)
        has_terrain[patches[self.has_ground | np.isfinite(self.water_heights)]] = True
        return has_terrain[patches]

    @cached_property
    def edge_ground(self) -> np.ndarray:
        """A ground point (m, 3) for each cell near a cell without ground."""
        return self._ground[grown(~self.has_ground, 3)[self.has_ground]]

    @cached_property
    def edge_tree(self) -> cKDTree:
        """Of `edge_ground`, seen from above."""
        return cKDTree(self.edge_ground[:, :2], balanced_tree=False)

    def is_too_wide(self, part: tuple[slice, ...]) -> bool:
        """Whether rows and columns span more than any block's map is sure to see."""
        return max(span.stop - span.start for span in part) * self.grid.size > WIDEST_GAP

    def read(self, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """The raster's values (n,) at places; beyond the grid, those of its empty rim."""
        return raster[self.rows_and_columns(xy)]

    def on_grid(self, raster: np.ndarray, grid: Grid, scale: tuple[float, ...]) -> np.ndarray:
        """`read` at the centres of all cells of a grid, whose units are `scale` metres long."""
        x = (grid.first_column + np.arange(grid.columns) + 0.5) * grid.size * scale[0]
        y = (grid.first_row + np.arange(grid.rows) + 0.5) * grid.size * scale[1]
        columns = self.rows_and_columns(np.column_stack([x, x]))[1]
        return raster[self.rows_and_columns(np.column_stack([y, y]))[0]][:, columns].ravel()

    def rows_and_columns(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = self.grid
        row = (np.floor(xy[:, 1] / grid.size) - grid.first_row).clip(0, grid.rows - 1)
        column = (np.floor(xy[:, 0] / grid.size) - grid.first_column).clip(0, grid.columns - 1)
        return row.astype(np.intp), column.astype(np.intp)

    def within(self, box: Box) -> np.ndarray:
        """Mask of the cells whose centres lie in the box."""
        grid = self.grid
        x = (grid.first_column + np.arange(grid.columns) + 0.5) * grid.size
        y = (grid.first_row + np.arange(grid.rows) + 0.5) * grid.size
        return np.outer((y >= box.south) & (y < box.north), (x >= box.west) & (x < box.east))

    def _mask(self, cells: np.ndarray) -> np.ndarray:
        mask = np.zeros(self.grid.shape, dtype=bool)
        mask.flat[cells] = True
        return mask

    def _sees_gaps_whole(self) -> bool:
        """Whether no gap in the ground runs from the box out of the map."""
        if self.window.joined(self._bounds) == self.window:
            return True
        rim = (self._narrow + 4) * self.grid.size
        near, inner = self.box.grown(rim), self.window.grown(-rim)
        if not all(self._is_on_grid(box) for box in (near, inner)):
            return False
        gaps = ~grown(self.has_ground, 4) | self.maybe_water
        labels, _ = ndimage.label(grown(gaps & self.within(self._bounds), 4), EIGHT_WAYS)
        running_out = np.intersect1d(labels[self.within(near)], labels[~self.within(inner)])
        return not running_out.any()

    def _is_on_grid(self, box: Box) -> bool:
        """Whether the grid holds all of the box that the cloud's bounds hold."""
        extent = Box(*self.grid.extent)
        return extent.joined(box.clipped(self._bounds)) == extent
