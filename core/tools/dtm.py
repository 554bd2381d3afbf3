"""The terrain model of a cloud that is classified already."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..cloud.classes import GROUND_CLASSES
from ..engine.job import Use, open_job
from ..engine.rasterising import Gatherer, write_rasters
from ..errors import BareEarthError, as_user_error
from ..io.files import RASTER_ENDINGS, PathLike
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..quality.review.search import REVIEW
from ..rasters import DTM
from ..rasters.maker import check_terrain
from ..rasters.settings import PLANES, RasterOptions, TerrainSettings
from .result import Result
from .review import Review, review_output, write_review


def make_dtm(
    source: PathLike,
    dtm: PathLike,
    *,
    review: Review = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = PLANES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    water: Any = None,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Result:
    """Write the terrain model of a cloud that is classified already. See `classify_file`."""
    if not dtm:
        raise BareEarthError("Give the path of the DTM to write.")
    with as_user_error():
        settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        options = RasterOptions.of(settings, ground_classes, water)
        resources = Resources(memory, threads)
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    outputs = {"dtm": (dtm, RASTER_ENDINGS), "review": review_output(review)}
    with open_job(source, outputs, reading, resources, monitor, use=Use.BASICS) as job:
        gatherer = Gatherer(job, options, (REVIEW if review else DTM).least_role, monitor)
        gatherer.gather(job.cloud.chunks(monitor.part(0.05, 0.4)))
        gatherer.check_has_ground(monitor)
        check_terrain(gatherer.points.store, job.cloud.name)
        maker = gatherer.maker(monitor)
        write_rasters(job, maker, [DTM], monitor.part(0.4, 0.7 if review else 1))
        places = write_review(job, gatherer, maker, None, monitor.part(0.7, 1)) if review else []
    return Result(
        total_points=job.cloud.count,
        ground_points=gatherer.points.ground_count,
        frame=job.srs,
        dtm=job.targets["dtm"],
        dtm_resolution=maker.plan.cell,
        review=job.targets.get("review"),
        places=places,
    )
