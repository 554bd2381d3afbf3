"""The main job: from a cloud's file to the classified cloud and its terrain model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .engine import Engine, choose_filter
from .errors import BareEarthError, NoTerrainError, explained
from .filters.base import Outline
from .geometry.monitor import Monitor
from .io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike
from .io.frame import Frame
from .islands import Island, extent_of, find_islands
from .job import Job, labelled_ground, open_job
from .labelling import Candidates, Labelling
from .labels import KEEP_CLASSES, Verdict
from .options import DEFAULT_MEMORY, Reading, Resources
from .reports.page import REPORT_ENDINGS, check_can_draw
from .reports.quality import write_quality_report
from .terrain import LINEAR, Terrain, TerrainSettings, raster_grid


@dataclass(frozen=True)
class Result:
    """What a job on a file did. A path is None if that output was not written.

    Attributes
    ----------
    frame
        The CRS and units of the cloud and of all outputs.
    outlines
        Rings in the cloud's units; areas and heights in metres.
    classes
        Those that occur in `output`.
    """

    total_points: int
    ground_points: int
    frame: Frame
    output: Path | None = None
    dtm: Path | None = None
    report: Path | None = None
    dtm_resolution: float | None = None
    low_noise_points: int = 0
    high_noise_points: int = 0
    outlines: list[Outline] = field(default_factory=list)
    classes: tuple[int, ...] = ()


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
    with explained():
        chosen, settings = choose_filter(method, parameters)
        terrain_settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        resources, candidates = Resources(memory, threads), Candidates.keeping(keep_classes)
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
        engine = Engine(chosen, settings, memory, with_outlines=outlines)
        labelling = Labelling(job, engine, candidates, keep_ground=bool(dtm or report))
        labelling.run(islands, monitor.part(0.15, 0.7))
        del islands
        ground, low_noise = (int(labelling.counts[v]) for v in (Verdict.GROUND, Verdict.LOW_NOISE))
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
        job.frame,
        output=job.targets.get("cloud"),
        dtm=job.targets.get("dtm") if terrain else None,
        report=job.targets.get("report") if terrain else None,
        dtm_resolution=terrain.settings.dtm_resolution if terrain else None,
        low_noise_points=low_noise,
        outlines=labelling.outlines,
        classes=classes,
    )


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
    with explained():
        settings = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        resources = Resources(memory, threads)
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, {"dtm": (dtm, RASTER_ENDINGS)}, reading, resources, monitor) as job:
        terrain = labelled_terrain(job, settings, monitor.part(0.05, 0.3))
        terrain.write(job.staged("dtm"), monitor.part(0.3, 1))
    found = job.cloud.count, terrain.ground.count, job.frame
    return Result(*found, dtm=job.targets["dtm"], dtm_resolution=terrain.settings.dtm_resolution)


def labelled_terrain(job: Job, settings: TerrainSettings, monitor: Monitor) -> Terrain:
    """The terrain through the points that already have class 2."""
    ground = job.gather(labelled_ground, monitor)
    if not ground.count:
        raise BareEarthError(
            f"'{job.cloud.name}' has no ground points (class 2). Run a ground filter on it first."
        )
    return Terrain(ground, job.frame, settings, job.memory, job.cloud.name)


def _check_dtm_size(job: Job, islands: list[Island], settings: TerrainSettings) -> None:
    """Refuse before the filter runs. Ground may be sparser than the cloud, so this is lenient."""
    size = (
        settings.dtm_resolution
        or settings.resolved(2 * islands[0].spacing(), job.frame).dtm_resolution
    )
    raster_grid(extent_of(islands), size or 1, job.frame, job.cloud.name)


def _terrain(
    job: Job, labelling: Labelling, settings: TerrainSettings, monitor: Monitor
) -> Terrain | None:
    try:
        return Terrain(labelling.ground, job.frame, settings, job.memory, job.cloud.name)
    except NoTerrainError as error:
        if "cloud" not in job.targets:
            raise
        monitor.warn(f"{error} The classified cloud is written all the same.")
        return None
