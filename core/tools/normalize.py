"""Heights above the ground: for each point, and as surface and canopy rasters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..cloud.classes import GROUND_CLASSES
from ..engine.heights import (
    ELEVATION,
    Heights,
    check_given_terrain,
    save_with_heights,
)
from ..engine.job import Use, open_job
from ..engine.rasterising import Gatherer, write_rasters
from ..errors import BareEarthError, as_user_error
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike, local_path
from ..io.las.extra_bytes import dimensions_of
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..rasters import RASTERS
from ..rasters.given_terrain import GivenTerrain
from ..rasters.maker import check_terrain
from ..rasters.points import Role
from ..rasters.settings import PIT_FREE, PLANES, RasterOptions, TerrainSettings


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
    terrain: PathLike | None = None,
    dtm: PathLike | None = None,
    dsm: PathLike | None = None,
    chm: PathLike | None = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = PLANES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    water: Any = None,
    chm_method: str = PIT_FREE,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Normalized:
    """Heights above the ground of a classified cloud, in the file's own units.

    Parameters
    ----------
    output
        The cloud with the dimension HeightAboveGround, which is 0 for ground points.
    replace_z
        Put the height in Z instead, and the old Z in the dimension Elevation.
    terrain
        A DTM raster in the cloud's CRS to measure from. The cloud then needs no ground class.
    dtm, dsm, chm
        GeoTIFFs on one grid: the terrain, the top of all returns but noise, and their difference.
    chm_method
        For the last two: "pit-free" or "highest return". For the rest see `classify_file`.
    """
    with as_user_error():
        settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        options = RasterOptions.of(settings, ground_classes, water, chm_method)
        resources = Resources(memory, threads)
    if terrain and options.water:
        raise BareEarthError("Water polygons cannot change a given terrain model. Leave one out.")
    monitor = resources.watched_by(monitor)
    paths = {"dtm": dtm, "dsm": dsm, "chm": chm}
    outputs: dict[str, Any] = {"cloud": (output, CLOUD_ENDINGS)}
    outputs.update({name: (path, RASTER_ENDINGS) for name, path in paths.items()})
    reading = Reading(crs, units, columns, fallback_crs)
    other_sources = [local_path(terrain)] if terrain else []
    use = Use.TWICE if output else Use.BASICS
    with open_job(source, outputs, reading, resources, monitor, other_sources, use=use) as job:
        if replace_z and any(known.name == ELEVATION for known in dimensions_of(job.cloud.header)):
            raise BareEarthError(
                f"'{job.cloud.name}' has the dimension {ELEVATION}, so its Z is already a height "
                "above ground. Start from the cloud that it was made from."
            )
        given = GivenTerrain(local_path(terrain), job.srs) if terrain else None
        gatherer = Gatherer(job, options, Role.IGNORED, monitor)
        gatherer.gather(job.cloud.chunks(monitor.part(0.05, 0.2)))
        if not given:
            gatherer.check_has_ground(monitor)
            check_terrain(gatherer.points.store, job.cloud.name)
        maker = gatherer.maker(monitor)
        if given:
            check_given_terrain(maker, given, monitor)
            maker.given_terrain = given
        heights = Heights(job, maker) if output else None
        rasters = [RASTERS[name] for name, path in paths.items() if path]
        on_block = heights.read_block if heights and heights.can_share(rasters) else None
        middle = 0.83 if on_block else 0.55
        if rasters:
            write_rasters(job, maker, rasters, monitor.part(0.2, middle), on_block)
        classes: tuple[int, ...] = ()
        if heights:
            found = heights.finish(monitor.part(middle, 0.85))
            classes = save_with_heights(job, found, replace_z, monitor.part(0.85, 1)).classes
    return Normalized(
        total_points=job.cloud.count,
        ground_points=gatherer.points.ground_count,
        frame=job.srs,
        classes=classes,
        output=job.targets.get("cloud"),
        dtm=job.targets.get("dtm"),
        dsm=job.targets.get("dsm"),
        chm=job.targets.get("chm"),
    )
