"""Heights above the ground: for each point, and as surface and canopy rasters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ..cloud.classes import HIGH_NOISE, LOW_NOISE, among, classes_of, in_use
from ..cloud.islands import Island, extent_of, find_islands
from ..cloud.store import PointStore
from ..engine.job import Job, open_job
from ..engine.point_results import PointResults
from ..engine.tiling import Cost, plan_tiles
from ..errors import BareEarthError, as_user_error
from ..geometry.grid import Grid, cell_minimum, thin_lowest
from ..io.cloud import MEGABYTE
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike
from ..io.las.extra_bytes import Widening, dimensions_of
from ..io.las.points import Summary, coordinates, quantised
from ..io.raster.geotiff import create_geotiff
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..rasters.terrain import (
    BYTES_PER_CELL,
    BYTES_PER_POINT,
    LINEAR,
    Surface,
    Terrain,
    TerrainSettings,
    raster_grid,
)
from .dtm import labelled_terrain

HEIGHT, ELEVATION = "HeightAboveGround", "Elevation"  # the first is PDAL's name
COARSE_CELL = 4.0  # m
FILL_CELLS = 2  # a cell without a return takes the height of one this near


@dataclass(frozen=True)
class Normalized:
    """What `normalize` wrote; None for an output that was not asked for."""

    total_points: int
    ground_points: int
    frame: SpatialReference
    classes: tuple[int, ...]
    output: Path | None
    dtm: Path | None
    dsm: Path | None
    chm: Path | None


def normalize(
    source: PathLike,
    output: PathLike | None = None,
    *,
    replace_z: bool = False,
    dtm: PathLike | None = None,
    dsm: PathLike | None = None,
    chm: PathLike | None = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = LINEAR,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Normalized:
    """Heights above the ground (class 2) of a classified cloud, in the file's own units.

    Parameters
    ----------
    output
        The cloud with the dimension HeightAboveGround. Beyond the ground points, and in gaps
        that are too wide, heights are taken from the ground nearby.
    replace_z
        Put the height in Z instead, and the old Z in the dimension Elevation.
    dtm, dsm, chm
        GeoTIFFs on one grid: the terrain, the highest return of each cell (noise aside), and
        their difference. It is the DTM's, widened only where the cloud reaches far beyond its
        ground. For the rest see `classify_file`.
    """
    with as_user_error():
        settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        resources = Resources(memory, threads)
    monitor = resources.watched_by(monitor)
    rasters = {"dtm": dtm, "dsm": dsm, "chm": chm}
    outputs = {
        "cloud": (output, CLOUD_ENDINGS),
        **{k: (v, RASTER_ENDINGS) for k, v in rasters.items()},
    }
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, outputs, reading, resources, monitor) as job:
        if replace_z and any(known.name == ELEVATION for known in dimensions_of(job.cloud.header)):
            raise BareEarthError(
                f"'{job.cloud.name}' has the dimension {ELEVATION}, so its Z is already a height "
                "above ground. Start from the cloud that it was made from."
            )
        terrain = labelled_terrain(job, settings, monitor.part(0.05, 0.15))
        points = job.gather(_all_points, monitor.part(0.15, 0.25))
        if any(rasters.values()):
            _write_rasters(job, terrain, points, monitor.part(0.25, 0.45))
        classes: tuple[int, ...] = ()
        if output:
            heights = _heights(job, terrain, points, monitor.part(0.45, 0.9))
            classes = _save(job, heights, replace_z, monitor.part(0.9, 1)).classes
    paths = (job.targets.get(name) for name in outputs)
    return Normalized(job.cloud.count, terrain.ground.count, job.srs, classes, *paths)


def _all_points(fields: Any) -> tuple[np.ndarray, np.ndarray]:
    """Every point, tagged 1 if it belongs to the surface."""
    real = in_use(fields) & ~among(classes_of(fields), (LOW_NOISE, HIGH_NOISE))
    return np.ones(len(real), dtype=bool), real.view(np.uint8)


def _heights(job: Job, terrain: Terrain, points: PointStore, monitor: Monitor) -> PointResults:
    heights = PointResults({HEIGHT: np.float32}, job.cloud.count, job.folder)
    everything, done = Island(points, *points.occupancy()), 0
    coarse = None
    cost = Cost(BYTES_PER_POINT + BYTES_PER_CELL / 4, 0, terrain.gap)
    for tile in plan_tiles(everything, cost, 0.7 * job.memory * MEGABYTE):
        surface = terrain.surface(tile.box)
        for piece in points.pieces(tile.box):
            ground = np.full(len(piece.xyz), np.nan)
            if surface:
                ground = surface.heights_near(piece.xyz, monitor, within=terrain.gap)
            if (far := np.isnan(ground)).any():
                coarse = coarse or _coarse_surface(terrain)
                ground[far] = coarse.nearest_heights(piece.xyz[far], monitor)
            above = piece.xyz[:, 2] - ground
            heights.add(piece.place, {HEIGHT: above / job.srs.scale[2]})
            done += len(above)
            monitor.progress(done / points.count)
    return heights


def _coarse_surface(terrain: Terrain) -> Surface:
    """A sample of all the ground, for points that lie beyond their tile's buffer of it."""
    pieces = terrain.ground.pieces(terrain.ground.bounds)
    sample = np.vstack([piece.xyz[thin_lowest(piece.xyz, COARSE_CELL)] for piece in pieces])
    return Surface(sample[thin_lowest(sample, COARSE_CELL)], terrain.settings)


def _save(job: Job, heights: PointResults, replace_z: bool, monitor: Monitor) -> Summary:
    cloud = job.cloud
    header = cloud.header.patched(offsets=(*cloud.header["offsets"][:2], 0.0))
    widening = (
        Widening(header, {ELEVATION: np.float64})
        if replace_z
        else Widening(cloud.header, {HEIGHT: np.float32})
    )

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


def _write_rasters(job: Job, terrain: Terrain, points: PointStore, monitor: Monitor) -> None:
    grid, cloud = terrain.grid, extent_of(find_islands(points))
    near_ground = terrain.ground.bounds.grown(terrain.gap)
    if near_ground.joined(cloud) != near_ground:  # the surface must not be cut to a coast
        grid = raster_grid(cloud.joined(terrain.ground.bounds), grid.size, job.srs, job.cloud.name)
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(create_geotiff(job.staged(name), grid, job.srs.wkt))
            for name in ("dtm", "dsm", "chm")
            if name in job.targets
        }
        for part, ground in terrain.blocks(grid, monitor, around=points):
            top = _highest(points, part, terrain)
            rasters = {"dtm": ground, "dsm": top, "chm": np.maximum(top - ground, 0)}
            for name, write in writers.items():
                write(part, rasters[name])


def _highest(points: PointStore, part: Grid, terrain: Terrain) -> np.ndarray:
    """The highest point of each cell, in the file's units; NaN far from any."""
    pad = FILL_CELLS + 1  # one more, for points that rounding puts over the edge
    grid = Grid(
        part.size,
        part.first_column - pad,
        part.first_row - pad,
        part.columns + 2 * pad,
        part.rows + 2 * pad,
    )
    margin = FILL_CELLS * part.size * min(terrain.srs.scale[:2])
    depth = np.full(grid.count, np.inf)
    for piece in points.pieces(terrain.box_of(part).grown(margin)):
        xyz = piece.select(piece.tag == 1).xyz / terrain.srs.scale
        np.minimum(depth, cell_minimum(grid.cells(xyz), -xyz[:, 2], grid.count), out=depth)
    top, empty = -depth.reshape(grid.shape), np.isinf(depth).reshape(grid.shape)
    distance, nearest = ndimage.distance_transform_edt(empty, return_indices=True)
    filled = np.where((distance <= FILL_CELLS) & ~empty.all(), top[tuple(nearest)], np.nan)
    return filled[pad:-pad, pad:-pad]
