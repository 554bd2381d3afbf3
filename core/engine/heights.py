"""Give each point of a job its height above the terrain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..cloud.islands import Island
from ..cloud.store import Box, PointBatch, PointStore
from ..errors import BareEarthError
from ..io.cloud import MEGABYTE
from ..io.las.extra_bytes import Widening
from ..io.las.points import Summary, coordinates, quantised
from ..monitor import Monitor
from ..rasters import CHM
from ..rasters.base import Block, Raster
from ..rasters.given_terrain import GivenTerrain
from ..rasters.maker import BYTES_PER_CELL, BYTES_PER_POINT, RasterMaker
from ..rasters.plan import raster_grid
from ..rasters.points import Role
from ..rasters.settings import PLANES
from ..rasters.terrain import DTM, BlockTerrain, RimmedTerrain
from .job import Job
from .point_results import PointResults
from .tiling import Cost, plan_tiles

HEIGHT, ELEVATION = "HeightAboveGround", "Elevation"  # the first is PDAL's name
MOST_MEGABYTES = 700  # for one tile, so that a cancel answers
FAR_OFF = 2.0  # m between a given terrain and the lowest points, past which one of them is wrong


class Heights:
    """Finds `HEIGHT` in the file's units, for the job's points in the maker's store.

    Heights depend neither on the rasters' cell size nor on their maximum gap.
    """

    def __init__(self, job: Job, maker: RasterMaker) -> None:
        self._job, self._maker = job, maker
        self._results = PointResults({HEIGHT: np.float32}, job.cloud.count, job.folder)
        self._count = 0
        self._boxes: list[Box] = []  # of the blocks that were read
        self._missed = job.new_store()  # their points that have no terrain in them

    def can_share(self, rasters: Sequence[Raster]) -> bool:
        """Whether the blocks of these rasters hold the very terrain that the heights need."""
        plan = self._maker.plan
        is_same = plan.cell == plan.automatic_cell and not plan.terrain.dtm_max_gap
        is_on_cells = plan.terrain.dtm_interpolation == PLANES and not self._maker.given_terrain
        return is_same and is_on_cells and (DTM in rasters or CHM in rasters)

    def read_block(self, block: Block) -> None:
        """Take the heights of a block's points from its terrain, if that `can_share`."""
        terrain = block.shared(RimmedTerrain)
        # Points may lie on the rasters' very edge.
        whole = block.plan.box_of(self._maker.grid)
        outer = whole.grown(block.plan.cell_metres / 100)
        box = Box(*(far if own == edge else own for own, edge, far in zip(block.box, whole, outer)))
        self._boxes.append(box)
        for points in self._maker.store.pieces(box):
            xy = block.on_grid(points.xyz)
            under = terrain.grid.sample_inside(terrain.heights, xy, block.monitor)
            above = points.xyz[:, 2] - under
            above[points.tag >= Role.GROUND] = 0
            is_known = np.isfinite(above)
            self._add(points.place[is_known], above[is_known])
            self._missed.add(points.select(~is_known))

    def finish(self, monitor: Monitor) -> PointResults:
        """Find the heights that no block has given; NaN if one is unknown."""
        maker, given = self._maker, self._maker.given_terrain
        if given:
            parts = _above_given(maker, given, monitor)
        else:
            parts = _above_ground(maker, self._left(monitor), monitor)
        for points, above in parts:
            self._add(points.place, above)
            monitor.progress(self._count / self._job.cloud.count)
        return self._results

    def _add(self, places: np.ndarray, metres: np.ndarray) -> None:
        self._results.add(places, {HEIGHT: metres / self._job.srs.scale[2]})
        self._count += len(places)

    def _left(self, monitor: Monitor) -> PointStore:
        """The points that have no height yet."""
        store = self._maker.store
        if not self._boxes:
            return store
        if self._count + self._missed.count < store.count:
            for points in store.pieces(store.bounds):
                monitor.check()
                is_read, around = np.zeros(len(points.xyz), dtype=bool), Box.around(points.xyz)
                for box in filter(around.meets, self._boxes):
                    is_read |= box.holds(points.xyz)
                self._missed.add(points.select(~is_read))
        return self._missed


def save_with_heights(
    job: Job, heights: PointResults, replace_z: bool, monitor: Monitor
) -> Summary:
    """Write the job's output "cloud", with `HEIGHT` as a dimension, or in place of Z."""
    cloud = job.cloud
    header = cloud.header.patched(offsets=(*cloud.header["offsets"][:2], 0.0))
    if replace_z:
        widening = Widening(header, {ELEVATION: np.float64})
    else:
        widening = Widening(cloud.header, {HEIGHT: np.float32})

    def chunks(step: Monitor) -> Iterator[np.ndarray]:
        for start, points in cloud.chunks(step):
            values = heights.between(start, start + len(points))
            if replace_z:
                values[ELEVATION] = coordinates(points, cloud.header)[:, 2]
                steps = quantised(values[HEIGHT].astype(float), header, 2)
                if steps is None:
                    raise BareEarthError(
                        f"The heights do not fit into Z at the fine scale of '{cloud.name}'. Write "
                        "them as an extra dimension instead."
                    )
                points["Z"] = steps
            yield widening.apply(points, values)

    return job.save("cloud", widening.header, chunks, monitor)


def _above_ground(
    maker: RasterMaker, wanted: PointStore, monitor: Monitor
) -> Iterator[tuple[PointBatch, np.ndarray]]:
    """The `wanted` points, which are among the maker's, with their heights in metres."""
    if not wanted.count:
        return
    maker = copy(maker)
    terrain_settings = replace(maker.plan.terrain, dtm_max_gap=None)
    maker.plan = plan = replace(
        maker.plan, cell=maker.plan.automatic_cell, terrain=terrain_settings
    )
    store = maker.store
    cost = Cost(BYTES_PER_POINT, BYTES_PER_CELL / plan.cell_metres**2, DTM.buffer_width(plan))
    budget = min(0.7 * maker.memory, MOST_MEGABYTES) * MEGABYTE
    for tile in plan_tiles(Island(store, *store.occupancy()), cost, budget):
        points = wanted.read(tile.box)
        points = points.select(points.place >= 0)
        above = np.zeros(len(points.xyz))
        asked = points.tag < Role.GROUND
        if asked.any():
            xyz = points.select(asked).xyz
            grid = raster_grid(Box.around(xyz), plan.cell, plan.srs, maker.name).padded(1)
            terrain = _terrain_at(Block(maker, grid, monitor.quiet()), xyz)
            far = np.isnan(terrain)
            if far.any():
                terrain[far] = _nearest_ground(maker, xyz[far], monitor)
            above[asked] = xyz[:, 2] - terrain
        yield points, above


def _terrain_at(block: Block, xyz: np.ndarray) -> np.ndarray:
    """Local planes exist only on cells, so there the places lie between the cells' centres."""
    terrain, grid = BlockTerrain(block), block.grid
    if block.plan.terrain.dtm_interpolation != PLANES:
        return terrain.at(xyz)
    xy = block.on_grid(xyz)[:, :2]
    south_west = grid.among_centres(xy)[0]
    wanted = np.zeros(grid.count, dtype=bool)
    for step in (0, 1, grid.columns, grid.columns + 1):
        wanted[south_west + step] = True
    return grid.sample_inside(terrain.on_cells(wanted), xy, block.monitor)


def _nearest_ground(maker: RasterMaker, xyz: np.ndarray, monitor: Monitor) -> np.ndarray:
    """For strays that are kilometres from any ground."""
    nearest, heights = np.full(len(xyz), np.inf), np.full(len(xyz), np.nan)
    for piece in maker.samples.pieces(maker.samples.bounds):
        monitor.check()
        ground = piece.xyz[piece.tag >= Role.GROUND]
        if len(ground):
            distance, index = cKDTree(ground[:, :2], balanced_tree=False).query(xyz[:, :2])
            closer = distance < nearest
            nearest[closer], heights[closer] = distance[closer], ground[index[closer], 2]
    return heights


def _above_given(
    maker: RasterMaker, given: GivenTerrain, monitor: Monitor
) -> Iterator[tuple[PointBatch, np.ndarray]]:
    uncovered = 0
    for points in maker.store.pieces(maker.store.bounds):
        terrain = given.heights(points.xyz)
        missing = np.isnan(terrain)
        if missing.any():
            terrain[missing] = given.heights(points.xyz[missing], nearest=True)
        if np.isnan(terrain).any():
            raise BareEarthError(
                f"The terrain model '{given.name}' has no data under a large part of "
                f"'{maker.name}'. Give one that covers the cloud."
            )
        uncovered += int(missing.sum())
        yield points, points.xyz[:, 2] - terrain
    if uncovered:
        monitor.warn(
            f"The terrain model '{given.name}' has no data under {uncovered:,} points. Their "
            "heights are measured from its nearest cell, and may be wrong."
        )


def check_given_terrain(maker: RasterMaker, given: GivenTerrain, monitor: Monitor) -> None:
    """Refuse a raster that misses the cloud; warn of one that lies far under or over it."""
    pieces = maker.samples.pieces(maker.samples.bounds)
    samples = np.vstack([piece.xyz[:: maker.store.count // 500_000 + 1] for piece in pieces])
    above = samples[:, 2] - given.heights(samples)
    if np.isnan(above).all():
        raise BareEarthError(
            f"The terrain model '{given.name}' has no data under '{maker.name}'. Check that they "
            "cover the same place, in the same CRS."
        )
    offset = float(np.nanpercentile(above, 10))
    if abs(offset) > FAR_OFF:
        monitor.warn(
            f"The lowest points of '{maker.name}' lie {abs(offset):.1f} m "
            f"{'above' if offset > 0 else 'below'} the terrain model '{given.name}'. Check that "
            "both have the same vertical datum and unit."
        )
