"""The main job: from a cloud's file to the classified cloud and its terrain model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..cloud.classes import GROUND_CLASSES, KEEP_CLASSES, Label
from ..cloud.islands import Island, extent_of, find_islands
from ..engine.confidence import has_confidence, new_engine
from ..engine.job import Job, Use, open_job
from ..engine.labelling import CandidateChooser, Labelling
from ..engine.methods import choose_filter, ground_method
from ..engine.rasterising import Gatherer, write_rasters
from ..errors import NoTerrainError, as_user_error
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..quality.reports.page import REPORT_ENDINGS, check_can_draw
from ..quality.reports.quality import write_quality_report
from ..quality.review.search import REVIEW
from ..rasters import DTM
from ..rasters.maker import RasterMaker, check_terrain
from ..rasters.plan import raster_grid
from ..rasters.settings import PLANES, RasterOptions, TerrainSettings, automatic_cell_size
from .result import Result
from .review import Review, review_output, write_review


def classify_file(
    source: PathLike,
    output: PathLike | None = None,
    method: str = "auto",
    *,
    dtm: PathLike | None = None,
    report: PathLike | None = None,
    review: Review = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = PLANES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    water: Any = None,
    keep_classes: str | Iterable[int] | None = KEEP_CLASSES,
    outlines: bool = False,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
    **parameters: Any,
) -> Result:
    """Find the ground in a LAS, LAZ, COPC or text file of any size.

    Parameters
    ----------
    output
        The classified cloud: .las, .laz or .copc.laz.
    method, **parameters
        A filter's id, and its own parameters (docs/reference.md). Lengths are in metres.
    dtm, report
        A GeoTIFF of the terrain, and an HTML page on its quality. If the ground spans no surface
        they are left out with a warning, provided that there is an `output`.
    review
        A GeoJSON file for the places to check, or True to have them only in the result.
    dtm_resolution, dtm_max_gap, dtm_interpolation
        Cell size in the file's units; the widest gap to fill, in metres, if not all are to be;
        "local planes and TIN", "linear (TIN)", "inverse distance" or "nearest point".
    ground_classes
        The classes that make the terrain. After a filter, those are its ground and any of these
        that are among `keep_classes`.
    water
        Polygons in the cloud's CRS, flattened to their Z or to their shore: GeoJSON mappings,
        objects with ``__geo_interface__``, or rings of (x, y) or (x, y, z).
    keep_classes
        Classes that stay as they are; the filter does not see them.
    outlines
        Whether to trace objects, with a filter that can.
    crs, fallback_crs
        WKT or a code such as "EPSG:2154". The first overrules the file's system; the second serves
        only if the file states none.
    units
        A key of `UNITS`, for a file whose CRS does not give them rightly.
    columns
        For text: the columns' names in order, such as "id,x,y,z"; "-" skips one.
    memory, threads, monitor
        The budget in megabytes; the most threads; progress, messages and cancelling.
    """
    with as_user_error():
        chosen, settings = choose_filter(method, parameters)
        terrain_settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        resources, candidates = Resources(memory, threads), CandidateChooser.keeping(keep_classes)
        options = RasterOptions.of(terrain_settings, ground_classes, water)
        options = options.after_filter(candidates.keep_classes)
    if report:
        check_can_draw()
    monitor = resources.watched_by(monitor)
    outputs = {
        "cloud": (output, CLOUD_ENDINGS),
        "dtm": (dtm, RASTER_ENDINGS),
        "report": (report, REPORT_ENDINGS),
        "review": review_output(review),
    }
    reading = Reading(crs, units, columns, fallback_crs)
    use = Use.TWICE if output else Use.BASICS
    with open_job(source, outputs, reading, resources, monitor, use=use) as job:
        islands = find_islands(job.gather(candidates, monitor.part(0.05, 0.15)))
        if dtm and islands:
            _check_dtm_size(job, islands, terrain_settings)
        labeller = ground_method(chosen, settings)
        confidence = job.new_store() if review and has_confidence(labeller) else None
        engine = new_engine(labeller, memory, confidence, with_outlines=outlines)
        labelling = Labelling(job, engine, candidates)
        labelling.run(islands, monitor.part(0.15, 0.7))
        del islands
        ground, low_noise, high_noise = (
            int(labelling.counts[label])
            for label in (Label.GROUND, Label.LOW_NOISE, Label.HIGH_NOISE)
        )
        monitor.info(
            f"{ground:,} points are ground, {low_noise:,} are low noise, and {high_noise:,} are "
            "high noise."
        )

        least_role = (REVIEW if review else DTM).least_role
        gatherer = Gatherer(job, options, least_role, monitor) if dtm or report or review else None
        classes: tuple[int, ...] = ()
        if output:
            classes = labelling.save("cloud", monitor.part(0.7, 0.82), gatherer=gatherer).classes
        elif gatherer:
            gatherer.gather(labelling.relabelled(monitor.part(0.7, 0.82)))
        maker = raster_maker(job, gatherer, monitor) if gatherer else None
        if maker and dtm:
            write_rasters(job, maker, [DTM], monitor.part(0.82, 0.9 if review else 0.97))
        places = []
        if maker and gatherer and review:
            places = write_review(job, gatherer, maker, confidence, monitor.part(0.9, 0.97))
        if maker and report:
            used = [("Filter", chosen.name), *(engine.used or settings).described()]
            unchanged = ", ".join(map(str, candidates.keep_classes)) or "none"
            used.append(("Classes left unchanged", unchanged))
            step = monitor.part(0.97, 1)
            write_quality_report(
                job.staged("report"), maker, job.cloud.count, low_noise, used, step
            )
    return Result(
        total_points=job.cloud.count,
        ground_points=ground,
        frame=job.srs,
        output=job.targets.get("cloud"),
        dtm=job.targets.get("dtm") if maker else None,
        report=job.targets.get("report") if maker else None,
        dtm_resolution=maker.plan.cell if maker else None,
        low_noise_points=low_noise,
        high_noise_points=high_noise,
        outlines=labelling.outlines,
        classes=classes,
        review=job.targets.get("review") if maker else None,
        places=places,
    )


def _check_dtm_size(job: Job, islands: list[Island], settings: TerrainSettings) -> None:
    """Refuse before the filter runs. The automatic size is not yet known, so this is lenient."""
    size = settings.dtm_resolution or automatic_cell_size(1.5 * islands[0].spacing(), job.srs)
    raster_grid(extent_of(islands), size, job.srs, job.cloud.name)


def raster_maker(job: Job, gatherer: Gatherer, monitor: Monitor) -> RasterMaker | None:
    """None, with a warning, if the ground spans no surface but the job has a cloud to write."""
    try:
        check_terrain(gatherer.points.store, job.cloud.name)
    except NoTerrainError as error:
        if "cloud" not in job.targets:
            raise
        monitor.warn(f"{error} The classified cloud is written all the same.")
        return None
    return gatherer.maker(monitor)
