"""The terrain model (DTM)."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..cloud.store import Box
from ..geometry.cell_planes import cell_planes
from .base import Block, Raster
from .coverage import NARROW_GAP, grown
from .interpolation import GroundSurface
from .plan import RasterPlan
from .points import Role
from .settings import INVERSE_DISTANCE, NEAREST, PLANES
from .water import SHORE_CELLS, water_at


def widest_triangle(plan: RasterPlan) -> float:
    """Gaps up to this wide (m) are spanned by the TIN of all ground points; others by `GapFill`."""
    return max(NARROW_GAP, 4 * plan.coverage_cell)


def _buffer_width(plan: RasterPlan) -> float:
    for_planes = min(2 * plan.cell_metres, 200.0)
    return max(plan.terrain.dtm_max_gap or 0, widest_triangle(plan), for_planes)


def _cells(block: Block) -> np.ndarray:
    if block.maker.given_terrain:
        return block.maker.given_terrain.heights(block.centres).reshape(block.grid.shape)
    terrain, max_gap = block.shared(BlockTerrain), block.plan.terrain.dtm_max_gap
    if max_gap:
        heights = terrain.within_gap(max_gap)
    else:
        coverage = terrain.surroundings.coverage
        heights = terrain.on_cells(coverage.read(coverage.surveyed, block.centres))
    return heights.reshape(block.grid.shape)


DTM = Raster("dtm", Role.GROUND, _buffer_width, _cells)


class BlockTerrain:
    """The ground and the water in a block, in metres."""

    def __init__(self, block: Block) -> None:
        self._block, self._monitor = block, block.monitor
        self._interpolation = block.plan.terrain.dtm_interpolation
        self._ground = block.points(DTM)
        self.surroundings = block.maker.surroundings(block.box)

    def on_cells(self, wanted: np.ndarray) -> np.ndarray:
        """Heights (cells,) of all water, and of the ground in the `wanted` cells; else NaN."""
        heights, centres = self.water_cells.copy(), self._block.centres
        left = wanted & np.isnan(heights)
        if self._interpolation == PLANES:
            heights[left] = self._planes()[left]
            left &= np.isnan(heights)
        heights[left] = self._ground_at(centres[left])
        return heights

    def within_gap(self, max_gap: float) -> np.ndarray:
        """Heights (cells,) only between ground points at most `max_gap` apart, and in polygons."""
        centres = self._block.centres
        heights = np.full(len(centres), np.nan)
        if len(self._ground):
            surface = GroundSurface(self._ground)
            heights = surface.linear(centres, self._monitor, longest_edge=max_gap)
            known = np.isfinite(heights)
            if self._interpolation in (NEAREST, INVERSE_DISTANCE):
                heights[known] = surface.weighted(
                    centres[known], self._interpolation, self._monitor
                )
            elif self._interpolation == PLANES:
                _overlay(heights, self._planes(), known)
            _overlay(heights, self.water_cells, known)
        return self._with_lakes(centres, heights)

    def at(self, xy: np.ndarray) -> np.ndarray:
        """Heights (n,) of the water or the ground at any places in the block."""
        heights = self._water_at(xy)
        is_land = np.isnan(heights)
        heights[is_land] = self._ground_at(xy[is_land])
        return heights

    @cached_property
    def water_cells(self) -> np.ndarray:
        """The water's level (cells,); NaN on land."""
        return self._water_at(self._block.centres)

    def _planes(self) -> np.ndarray:
        return cell_planes(self._block.on_grid(self._ground), self._block.grid).ravel()

    def _ground_at(self, xy: np.ndarray) -> np.ndarray:
        gaps, widest = self.surroundings.gaps, widest_triangle(self._block.plan)
        heights = np.full(len(xy), np.nan)
        if not len(xy):
            return heights
        if len(self._ground) and self._interpolation in (NEAREST, INVERSE_DISTANCE):
            surface = GroundSurface(self._ground)
            heights = surface.weighted(xy, self._interpolation, self._monitor, within=widest)
        elif len(self._ground):
            border = gaps.border[self._block.box.grown(widest).holds(gaps.border)]
            surface = GroundSurface(np.vstack([self._ground, border]))
            heights = surface.linear(xy, self._monitor, widest_circle=widest)
        in_gap = np.isnan(heights)
        heights[in_gap] = gaps.heights(xy[in_gap], self._interpolation, self._monitor)
        return heights

    def _water_at(self, xy: np.ndarray) -> np.ndarray:
        coverage, levels = self.surroundings.coverage, self.surroundings.water_levels
        if np.isnan(levels).all():
            return self._with_lakes(xy, np.full(len(xy), np.nan))
        near_water = grown(np.isfinite(levels), int(np.ceil(SHORE_CELLS)))
        shore = self._ground[coverage.read(near_water, self._ground)]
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
