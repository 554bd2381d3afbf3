"""The terrain model of a cloud that is classified already."""

from __future__ import annotations

from ..engine.job import Job, labelled_ground, open_job
from ..errors import BareEarthError, as_user_error
from ..io.files import RASTER_ENDINGS, PathLike
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..rasters.terrain import LINEAR, Terrain, TerrainSettings
from .result import Result


def make_dtm(
    source: PathLike,
    dtm: PathLike,
    *,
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
) -> Result:
    """Write the terrain model of a cloud whose ground has class 2. See `classify_file`."""
    if not dtm:
        raise BareEarthError("Give the path of the DTM to write.")
    with as_user_error():
        settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        resources = Resources(memory, threads)
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, {"dtm": (dtm, RASTER_ENDINGS)}, reading, resources, monitor) as job:
        terrain = labelled_terrain(job, settings, monitor.part(0.05, 0.3))
        terrain.write(job.staged("dtm"), monitor.part(0.3, 1))
    return Result(
        total_points=job.cloud.count,
        ground_points=terrain.ground.count,
        frame=job.srs,
        dtm=job.targets["dtm"],
        dtm_resolution=terrain.settings.dtm_resolution,
    )


def labelled_terrain(job: Job, settings: TerrainSettings, monitor: Monitor) -> Terrain:
    """The terrain through the points that already have class 2."""
    ground = job.gather(labelled_ground, monitor)
    if not ground.count:
        raise BareEarthError(
            f"'{job.cloud.name}' has no ground points (class 2). Run a ground filter on it first."
        )
    return Terrain(ground, job.srs, settings, job.memory, job.cloud.name)
