"""The main job: from a cloud's file to the classified cloud and its terrain model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..cloud.classes import KEEP_CLASSES, Label
from ..cloud.islands import Island, extent_of, find_islands
from ..engine.job import Job, open_job
from ..engine.labelling import CandidateChooser, Labelling
from ..engine.methods import choose_filter, ground_method
from ..engine.runner import Engine
from ..errors import NoTerrainError, as_user_error
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..quality.reports.page import REPORT_ENDINGS, check_can_draw
from ..quality.reports.quality import write_quality_report
from ..rasters.terrain import LINEAR, Terrain, TerrainSettings, raster_grid
from .result import Result


def classify_file(
    source: PathLike,
    output: PathLike | None = None,
    method: str = "auto",
    *,
    dtm: PathLike | None = None,
    report: PathLike | None = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = LINEAR,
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
    dtm_resolution, dtm_max_gap, dtm_interpolation
        Cell size in the file's units; the widest gap to fill, in metres; "linear (TIN)",
        "inverse distance" or "nearest point".
    keep_classes
        Classes that stay as they are, and are never ground.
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
    if report:
        check_can_draw()
    monitor = resources.watched_by(monitor)
    outputs = {
        "cloud": (output, CLOUD_ENDINGS),
        "dtm": (dtm, RASTER_ENDINGS),
        "report": (report, REPORT_ENDINGS),
    }
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, outputs, reading, resources, monitor) as job:
        islands = find_islands(job.gather(candidates, monitor.part(0.05, 0.15)))
        if dtm and islands:
            _check_dtm_size(job, islands, terrain_settings)
        engine = Engine(ground_method(chosen, settings), memory, with_outlines=outlines)
        labelling = Labelling(job, engine, candidates, keep_ground=bool(dtm or report))
        labelling.run(islands, monitor.part(0.15, 0.7))
        del islands
        ground, low_noise = (int(labelling.counts[v]) for v in (Label.GROUND, Label.LOW_NOISE))
        monitor.info(f"{ground:,} points are ground, and {low_noise:,} are low noise.")

        terrain = _terrain(job, labelling, terrain_settings, monitor) if dtm or report else None
        if terrain and dtm:
            terrain.write(job.staged("dtm"), monitor.part(0.7, 0.85))
        if terrain and report:
            used = [("Filter", chosen.name), *(engine.used or settings).described()]
            used.append(("Classes kept", ", ".join(map(str, candidates.keep_classes)) or "none"))
            step = monitor.part(0.85, 0.88)
            write_quality_report(
                job.staged("report"), terrain, job.cloud.count, low_noise, used, step
            )
        classes = labelling.save("cloud", monitor.part(0.88, 1)).classes if output else ()
    return Result(
        job.cloud.count,
        ground,
        job.srs,
        output=job.targets.get("cloud"),
        dtm=job.targets.get("dtm") if terrain else None,
        report=job.targets.get("report") if terrain else None,
        dtm_resolution=terrain.settings.dtm_resolution if terrain else None,
        low_noise_points=low_noise,
        outlines=labelling.outlines,
        classes=classes,
    )


def _check_dtm_size(job: Job, islands: list[Island], settings: TerrainSettings) -> None:
    """Refuse before the filter runs. Ground may be sparser than the cloud, so this is lenient."""
    size = (
        settings.dtm_resolution
        or settings.resolved(2 * islands[0].spacing(), job.srs).dtm_resolution
    )
    raster_grid(extent_of(islands), size or 1, job.srs, job.cloud.name)


def _terrain(
    job: Job, labelling: Labelling, settings: TerrainSettings, monitor: Monitor
) -> Terrain | None:
    try:
        return Terrain(labelling.ground, job.srs, settings, job.memory, job.cloud.name)
    except NoTerrainError as error:
        if "cloud" not in job.targets:
            raise
        monitor.warn(f"{error} The classified cloud is written all the same.")
        return None
