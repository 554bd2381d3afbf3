"""The terrain model (DTM)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..cloud.store import Box
from .base import Block, Raster
from .coverage import NARROW_GAP, grown
from .dense_ground import EXTRA_CELLS, DenseGround
from .interpolation import GroundSurface
from .plan import RasterPlan
from .points import Role
from .settings import INVERSE_DISTANCE, NEAREST, PLANES
from .water import SHORE_CELLS, water_at

INSIDE_RIM = np.s_[1:-1, 1:-1]
PLANE_BUFFER_CELLS = 100
FINEST_FOR_PLANES = 0.25  # of the automatic cell size; finer cells are nearly all empty


def uses_planes(plan: RasterPlan) -> bool:
    is_coarse = plan.cell >= FINEST_FOR_PLANES * plan.automatic_cell
    return plan.terrain.dtm_interpolation == PLANES and is_coarse


def widest_triangle(plan: RasterPlan) -> float:
    """Gaps up to this wide (m) are spanned by a TIN of the ground points; others by `GapFill`."""
    most = PLANE_BUFFER_CELLS * plan.cell_metres if uses_planes(plan) else NARROW_GAP
    return max(min(NARROW_GAP, most), 4 * plan.coverage_cell)


def _buffer_width(plan: RasterPlan) -> float:
    for_planes = (EXTRA_CELLS + 1) * plan.cell_metres if uses_planes(plan) else 0
    return max(plan.terrain.dtm_max_gap or 0, widest_triangle(plan) + for_planes)


def _cells(block: Block) -> np.ndarray:
    if block.maker.given_terrain:
        return block.maker.given_terrain.heights(block.centres).reshape(block.grid.shape)
    rimmed = block.shared(RimmedTerrain)
    if block.plan.terrain.dtm_max_gap:
        return rimmed.heights[INSIDE_RIM]
    return np.where(rimmed.is_surveyed | rimmed.is_water, rimmed.heights, np.nan)[INSIDE_RIM]


DTM = Raster("dtm", Role.GROUND, _buffer_width, _cells)


class RimmedTerrain:
    """The terrain of a block with one more cell all round, so that it can be read anywhere in it.

    Attributes
    ----------
    grid
        The block's, with that rim. `INSIDE_RIM` cuts it off the rasters below.
    heights : (rows, columns)
        In metres. Without a maximum gap, they reach one cell beyond the surveyed area.
    is_surveyed, is_water : (rows, columns) bool
    """

    def __init__(self, block: Block) -> None:
        self.grid = grid = block.grid.padded(1)
        terrain = BlockTerrain(Block(block.maker, grid, block.monitor))
        coverage = terrain.surroundings.coverage
        surveyed = coverage.on_grid(coverage.surveyed, grid, block.plan.srs.scale)
        self.is_surveyed = surveyed.reshape(grid.shape)
        if max_gap := block.plan.terrain.dtm_max_gap:
            self.heights = terrain.within_gap(max_gap).reshape(grid.shape)
        else:
            self.heights = terrain.on_cells(grown(self.is_surveyed, 1).ravel()).reshape(grid.shape)
        self.is_water = np.isfinite(terrain.water_cells).reshape(grid.shape)


class BlockTerrain:
    """The ground and the water in a block, in metres."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._monitor = block.monitor
        self._interpolation = block.plan.terrain.dtm_interpolation
        self._is_weighted = self._interpolation in (NEAREST, INVERSE_DISTANCE)
        self._widest = widest_triangle(block.plan)
        self._ground = block.points(DTM)
        self.surroundings = block.maker.surroundings(block.box)

    def on_cells(self, wanted: np.ndarray) -> np.ndarray:
        """Heights (cells,) of all water, and of the ground in the `wanted` cells; else NaN."""
        block = self._block
        if self._is_weighted:
            heights = self.water_cells.copy()
            left = wanted & np.isnan(heights)
            heights[left] = self._weighted(block.centres[left])
            return heights
        if uses_planes(block.plan):
            heights, surface = self._on_planes(wanted)
        else:
            heights = self.water_cells.copy()
            surface = self._with_border(self._ground)
        grid, scale = block.grid, block.plan.srs.scale
        left = np.flatnonzero(wanted & np.isnan(heights))
        if len(left) and surface:
            heights[left] = surface.linear_on(grid, scale, left, self._monitor, self._widest)
            left = left[np.isnan(heights[left])]
        heights[left] = self.surroundings.gaps.heights(
            grid.centres(left) * scale[:2],
            lambda coarse: coarse.linear_on(grid, scale, left, self._monitor),
            self._monitor,
        )
        return heights

    def within_gap(self, max_gap: float) -> np.ndarray:
        """Heights (cells,) only between ground points at most `max_gap` apart, and in polygons."""
        centres = self._block.centres
        heights = np.full(len(centres), np.nan)
        if len(self._ground):
            surface = GroundSurface(self._ground)
            heights = surface.linear(centres, self._monitor, longest_edge=max_gap)
            known = np.isfinite(heights)
            if self._is_weighted:
                heights[known] = surface.weighted(
                    centres[known], self._interpolation, self._monitor
                )
            elif uses_planes(self._block.plan):
                _overlay(
                    heights,
                    DenseGround(self._block, self._ground, self._ground[:0], 0).planes(),
                    known,
                )
            _overlay(heights, self.water_cells, known)
        return self._with_lakes(centres, heights)

    def at(self, xy: np.ndarray) -> np.ndarray:
        """Heights (n,) of the water or the ground at any places in the block."""
        heights = self._water_at(xy)
        is_land = np.isnan(heights)
        heights[is_land] = (self._weighted if self._is_weighted else self._linear)(xy[is_land])
        return heights

    @cached_property
    def water_cells(self) -> np.ndarray:
        """The water's level (cells,); NaN on land."""
        block, coverage = self._block, self.surroundings.coverage
        if block.plan.lakes:
            return self._water_at(block.centres)
        heights, scale = np.full(block.grid.count, np.nan), block.plan.srs.scale
        near = np.flatnonzero(coverage.on_grid(self._near_water, block.grid, scale))
        heights[near] = self._water_at(block.grid.centres(near) * scale[:2])
        return heights

    @cached_property
    def _near_water(self) -> np.ndarray:
        """Mask of the coverage map's cells that water may reach."""
        return grown(np.isfinite(self.surroundings.water_levels), int(np.ceil(SHORE_CELLS)))

    def _on_planes(self, wanted: np.ndarray) -> tuple[np.ndarray, GroundSurface | None]:
        """Heights (cells,) of the water and of the dense ground, and a surface for the rest."""

        def fit() -> DenseGround:
            return DenseGround(self._block, self._ground, border, self._widest)

        def sparse_surface() -> GroundSurface | None:
            return self._with_border(dense.vertices())

        border = self.surroundings.gaps.border
        dense, heights = self._monitor.together(fit, lambda: self.water_cells.copy())
        on_planes, surface = self._monitor.together(dense.heights, sparse_surface)
        _overlay(heights, on_planes, wanted & np.isnan(heights))
        return heights, surface

    def _with_border(self, vertices: np.ndarray) -> GroundSurface | None:
        if not len(vertices):
            return None
        vertices = np.vstack([vertices, self.surroundings.gaps.border])
        is_near = self._block.box.grown(self._widest).holds(vertices)
        return GroundSurface(vertices[is_near] if is_near.any() else vertices)

    def _linear(self, xy: np.ndarray) -> np.ndarray:
        heights = np.full(len(xy), np.nan)
        if surface := self._with_border(self._ground):
            heights = surface.linear(xy, self._monitor, widest_circle=self._widest)
        far = xy[np.isnan(heights), :2]
        heights[np.isnan(heights)] = self.surroundings.gaps.heights(
            far, lambda coarse: coarse.linear(far, self._monitor), self._monitor
        )
        return heights

    def _weighted(self, xy: np.ndarray) -> np.ndarray:
        heights, coarse = np.full(len(xy), np.nan), self.surroundings.coverage.edge_ground
        for ground, within in ((self._ground, self._widest), (coarse, np.inf)):
            left = np.isnan(heights)
            if len(ground) and left.any():
                surface = GroundSurface(ground)
                heights[left] = surface.weighted(
                    xy[left], self._interpolation, self._monitor, within
                )
        return heights

    def _water_at(self, xy: np.ndarray) -> np.ndarray:
        coverage, levels = self.surroundings.coverage, self.surroundings.water_levels
        if np.isnan(levels).all() or not len(xy):
            return self._with_lakes(xy, np.full(len(xy), np.nan))
        shore = self._ground[coverage.read(self._near_water, self._ground)]
        return self._with_lakes(xy, water_at(coverage, levels, xy, shore))

    def _with_lakes(self, xy: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """The heights (n,), changed in place to the level of the user's water polygons."""
        for lake in self._block.plan.lakes:
            if Box(*lake.polygon.bounds).meets(self._block.box):
                inside = lake.polygon.contains(xy)
                heights[inside] = lake.levels(xy[inside, :2], self._monitor)
        return heights


def _overlay(heights: np.ndarray, better: np.ndarray, where: np.ndarray) -> None:
    np.copyto(heights, better, where=where & np.isfinite(better))
