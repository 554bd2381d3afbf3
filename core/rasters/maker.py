"""Run raster declarations over points of any number, block by block."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..cloud.store import Box, PointBatch, PointStore
from ..errors import NoTerrainError
from ..geometry.grid import Grid
from ..io.cloud import MEGABYTE
from ..io.crs.spatial_reference import SpatialReference
from ..io.raster.geotiff import TILE, create_geotiff
from ..monitor import Monitor
from .base import Block, Raster
from .coverage import WIDEST_GAP, CoverageMap
from .gaps import GapFill
from .given_terrain import GivenTerrain
from .plan import RasterPlan, raster_grid
from .points import PointSource, RasterPoints, Role
from .settings import RasterOptions
from .water import water_levels

BYTES_PER_POINT, BYTES_PER_CELL = 160, 300
MOST_CELLS, MOST_POINTS = 2**20, 2_000_000  # in a block, so that a cancel answers
MOST_COVERAGE_CELLS = 2**20  # up to so many, all blocks share one coverage map
SHARED_COVERAGE = 0.3  # of those, for the map that a run of blocks shares in a larger cloud


class Surroundings:
    """What the samples far around a box say about it."""

    def __init__(self, samples: PointSource, box: Box, cell: float) -> None:
        self.coverage = CoverageMap.around(samples, box, cell)
        self.gaps = GapFill(self.coverage)

    @cached_property
    def water_levels(self) -> np.ndarray:
        return water_levels(self.coverage)


class RasterMaker:
    """Makes the rasters of a file, or of a survey's tile.

    Attributes
    ----------
    store, samples
        As in `RasterPoints`. For a tile they include what its neighbours have near it.
    extent
        The box in metres that the rasters cover.
    given_terrain
        A raster that stands in for the ground points.
    """

    def __init__(
        self,
        store: PointStore,
        samples: PointSource,
        extent: Box,
        plan: RasterPlan,
        memory: float,
        name: str,
    ) -> None:
        self.store, self.samples, self.extent = store, samples, extent
        self.plan, self.memory, self.name = plan, memory, name
        self.given_terrain: GivenTerrain | None = None
        self._surroundings: Surroundings | None = None
        self._coming: Sequence[Grid] = ()  # the blocks after the one that is being made

    @classmethod
    def of(
        cls,
        points: RasterPoints,
        options: RasterOptions,
        srs: SpatialReference,
        memory: float,
        name: str,
        monitor: Monitor,
    ) -> RasterMaker:
        """For a whole cloud, which must have a point that is not ignored."""
        plan = RasterPlan.of(options, srs, points.spacing(), points.samples, monitor)
        return cls(points.store, points.samples, points.extent(), plan, memory, name)

    @cached_property
    def grid(self) -> Grid:
        """In map units."""
        return self.grid_with(self.plan.cell)

    def grid_with(self, size: float) -> Grid:
        return raster_grid(self.extent, size, self.plan.srs, self.name)

    def surroundings(self, box: Box) -> Surroundings:
        """For a box in metres. The last one serves again if it can."""
        known, cell = self._surroundings, self.plan.coverage_cell
        if known is None or known.coverage.box.joined(box) != known.coverage.box:
            with_rim = box.grown(2 * self.plan.cell_metres)
            whole = self.extent.grown(4 * self.plan.cell_metres).joined(with_rim)
            is_small = whole.area <= MOST_COVERAGE_CELLS * cell**2
            wanted = whole if is_small else self._with_coming(with_rim)
            self._surroundings = known = Surroundings(self.samples, wanted, cell)
        return known

    def _with_coming(self, box: Box) -> Box:
        """The box joined with those of the next blocks, so that they share a map's wide margin."""
        for part in self._coming:
            wider = box.joined(self.plan.box_of(part.padded(4)))
            if wider.area > SHARED_COVERAGE * MOST_COVERAGE_CELLS * self.plan.coverage_cell**2:
                break
            box = wider
        return box

    def blocks(self, rasters: Sequence[Raster], grid: Grid, monitor: Monitor) -> Iterator[Block]:
        """The parts of a grid, without those that lie outside the surveyed area."""
        buffer_width = max(raster.buffer_width(self.plan) for raster in rasters)
        parts = list(self._split(grid, buffer_width, *self.store.occupancy()))
        for index, part in enumerate(parts):
            monitor.progress(index / len(parts))
            self._coming = parts[index + 1 :]
            if self._may_have_data(self.plan.box_of(part), buffer_width):
                yield Block(self, part, monitor.quiet())

    def array(self, raster: Raster, grid: Grid, monitor: Monitor) -> np.ndarray:
        """Heights (rows, columns) in the file's units, on a grid that is small enough to hold."""
        heights = np.full(grid.shape, np.nan)
        for block in self.blocks([raster], grid, monitor):
            part = block.grid
            row, column = part.first_row - grid.first_row, part.first_column - grid.first_column
            heights[row : row + part.rows, column : column + part.columns] = block.cells_of(raster)
        return heights / self.plan.srs.scale[2]

    def write(
        self,
        paths: Mapping[Raster, Path],
        grid: Grid,
        monitor: Monitor,
        on_block: Callable[[Block], None] | None = None,
    ) -> dict[str, int]:
        """Write GeoTIFFs in the file's units; give the number of cells with data, by name.

        `on_block` sees each block once its cells are made, for work that builds on them.
        """
        srs, filled = self.plan.srs, {raster.name: 0 for raster in paths}
        with ExitStack() as stack:
            writers = {
                raster: stack.enter_context(create_geotiff(path, grid, srs, monitor))
                for raster, path in paths.items()
            }
            for block in self.blocks(list(paths), grid, monitor):
                for raster, write in writers.items():
                    write(block.grid, block.cells_of(raster) / srs.scale[2])
                    filled[raster.name] += int(np.isfinite(block.cells_of(raster)).sum())
                if on_block:
                    on_block(block)
        return filled

    def _may_have_data(self, box: Box, buffer_width: float) -> bool:
        """Whether the box has returns near it or on all four sides, or meets a water polygon."""

        def has_samples(area: Box) -> bool:
            return any(len(piece.xyz) for piece in self.samples.pieces(area))

        far = box.grown(WIDEST_GAP)
        sides = (box._replace(**{side: getattr(far, side)}) for side in Box._fields)
        return (
            has_samples(box.grown(buffer_width))
            or all(map(has_samples, sides))
            or any(Box(*lake.polygon.bounds).meets(box) for lake in self.plan.lakes)
        )

    def _split(
        self, grid: Grid, buffer_width: float, cells: np.ndarray, counts: np.ndarray
    ) -> Iterator[Grid]:
        """Halve a grid until the parts fit, along the edges of the GeoTIFF's tiles if it can."""
        box = self.plan.box_of(grid)
        near = box.grown(buffer_width).meets_cells(cells)
        cells, counts = cells[near], counts[near]
        needs = counts.sum() * BYTES_PER_POINT + grid.count * BYTES_PER_CELL
        width = max(box.east - box.west, box.north - box.south)
        fits = needs <= 0.7 * self.memory * MEGABYTE and counts.sum() <= MOST_POINTS
        fits = (fits or not len(cells)) and width**2 <= 4 * MOST_CELLS * self.plan.coverage_cell**2
        if grid.count == 1 or ((fits or width <= 2 * buffer_width) and grid.count <= MOST_CELLS):
            yield grid
            return
        length = max(grid.shape)
        cut = -(-length // (2 * TILE)) * TILE if length > TILE else length // 2
        if grid.columns >= grid.rows:
            east = replace(grid, first_column=grid.first_column + cut, columns=length - cut)
            halves = replace(grid, columns=cut), east
        else:  # tiles are counted from the top
            north = replace(grid, first_row=grid.first_row + length - cut, rows=cut)
            halves = north, replace(grid, rows=length - cut)
        for half in halves:
            yield from self._split(half, buffer_width, cells, counts)


def maker_of_arrays(
    xyz: np.ndarray,
    roles: np.ndarray,
    options: RasterOptions,
    srs: SpatialReference,
    memory: float,
    name: str,
) -> RasterMaker:
    """For the DTM of points (n, 3) in metres with their `Role` (n,); see `check_terrain`."""
    points = RasterPoints(PointStore(), PointStore(), Role.GROUND)
    points.add(PointBatch(xyz, np.arange(len(xyz)), roles))
    check_terrain(points.store, name)
    return RasterMaker.of(points, options, srs, memory, name, Monitor())


def check_terrain(store: PointStore, name: str) -> None:
    """Raise `NoTerrainError` unless the ground lies more than a millimetre off any line."""
    extremes, count = [], 0
    for piece in store.pieces(store.bounds):
        xy = piece.xyz[piece.tag >= Role.GROUND, :2]
        count += len(xy)
        if len(xy):
            x, y = xy.T
            ends = [pick(v) for v in (x, y, x + y, x - y) for pick in (np.argmin, np.argmax)]
            extremes += [xy[ends], xy[:: len(xy) // 64 + 1]]
        if count >= 3:
            spread = np.vstack(extremes) - np.vstack(extremes).mean(axis=0)
            across = np.linalg.svd(spread, full_matrices=False)[2][-1]
            if np.ptp(spread @ across) > 1.5e-3:
                return
    cause = f"it has {count} ground points" if count < 3 else "its ground points lie on one line"
    raise NoTerrainError(
        f"No terrain model can be made of '{name}': {cause}, and a surface needs three that span "
        "an area."
    )
