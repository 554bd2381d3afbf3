"""Run several filters on one cloud, to help choose among them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.classes import (
    GROUND,
    GROUND_CLASSES,
    KEEP_CLASSES,
    UNCLASSIFIED,
    among,
    classes_of,
    in_use,
)
from ..cloud.loaded import UNSCORED_CLASSES, LoadedCloud, load_cloud
from ..cloud.store import Box
from ..engine.job import Job, open_job
from ..engine.labelling import CandidateChooser
from ..engine.methods import choose_filter, parameters_by_filter, title_of
from ..errors import BareEarthError, NoTerrainError, as_user_error
from ..filters import FILTER_IDS
from ..filters.base import IMPROVED
from ..geometry.grid import Grid
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import RASTER_ENDINGS, PathLike
from ..io.raster.geotiff import create_geotiff
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..quality.metrics import measure
from ..quality.reports.comparison import Trial, spread_of, write_comparison_report
from ..quality.reports.page import REPORT_ENDINGS, check_can_draw
from ..rasters import DTM
from ..rasters.maker import RasterMaker, maker_of_arrays
from ..rasters.points import Role, roles_of
from ..rasters.settings import RasterOptions, TerrainSettings
from .arrays import classify

BLOCK = 1024


@dataclass(frozen=True)
class Comparison:
    """Each filter's `Trial`, and the id of the most accurate one if the input had labels."""

    trials: list[Trial]
    best: str | None
    frame: SpatialReference
    report: Path | None
    disagreement: Path | None


def compare(
    source: PathLike,
    methods: Sequence[str] = FILTER_IDS,
    *,
    variant: str = IMPROVED,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    report: PathLike | None = None,
    disagreement: PathLike | None = None,
    extent: Sequence[float] | None = None,
    dtm_resolution: float | None = None,
    keep_classes: str | Iterable[int] | None = KEEP_CLASSES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Comparison:
    """Run several filters. Points of the `ground_classes` serve as reference.

    Parameters
    ----------
    variant
        "improved" or "as published", for the published filters among the `methods`.
    parameters
        By filter id, those that are not to have their defaults: ``{"ptd": {"max_angle": 8}}``.
    report
        An HTML page with hillshades side by side, a profile, and a table.
    disagreement
        A GeoTIFF of the highest minus the lowest of the filters' DTMs, in the file's units.
    extent
        West, south, east and north, in the cloud's CRS. The filters also see a buffer around it.
        For the rest see `classify_file`.
    """
    with as_user_error():
        methods = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
        chosen = parameters_by_filter(methods, variant, parameters or {})
        buffer_width = max(
            (choose_filter(*item)[1].resolved(1).buffer_width() for item in chosen.items()),
            default=0,
        )
        settings, resources = TerrainSettings(dtm_resolution), Resources(memory, threads)
        options = RasterOptions.of(settings, ground_classes)
        candidates = CandidateChooser.keeping(keep_classes)
    if not methods:
        raise BareEarthError("Choose at least one filter to compare.")
    if extent is not None and len(extent) != 4:
        raise BareEarthError("The extent must be four numbers: west, south, east and north.")
    if report:
        check_can_draw()
    monitor = resources.watched_by(monitor)
    monitor = replace(monitor, warn=cache(monitor.warn))  # what all filters warn of is said once
    outputs = {"report": (report, REPORT_ENDINGS), "raster": (disagreement, RASTER_ENDINGS)}
    with open_job(
        source, outputs, Reading(crs, units, columns, fallback_crs), resources, monitor
    ) as job:
        loaded, inside = _read(job, extent, buffer_width, monitor.part(0.05, 0.1))
        xyz = job.srs.to_metres(loaded.xyz)
        trials, used = [], candidates.mask(loaded)
        reference = loaded.reference_classes(options.ground_classes, monitor)
        for index, method in enumerate(methods):
            step = monitor.part(*(0.1 + 0.7 * done / len(methods) for done in (index, index + 1)))
            own = chosen[method]
            trials.append(_run(method, own, loaded, reference, xyz, inside, used, memory, step))
        xyz = xyz[inside]
        # The points that the filters classify are objects until one finds them to be ground.
        classes = np.where(used, np.uint8(UNCLASSIFIED), classes_of(loaded))
        kept_ground = options.after_filter(candidates.keep_classes).ground_classes
        roles = roles_of(classes, in_use(loaded), kept_ground)[inside]
        terrains = _terrains(job, xyz, roles, trials, options)
        if disagreement:
            _write_disagreement(job, terrains, monitor.part(0.8, 0.9))
        if report:
            step = monitor.part(0.9, 1)
            write_comparison_report(job.staged("report"), xyz, trials, terrains, step)
    errors = {trial.method: trial.accuracy.total_error for trial in trials if trial.accuracy}
    best = min(errors, key=errors.__getitem__, default=None)
    return Comparison(trials, best, job.srs, job.targets.get("report"), job.targets.get("raster"))


def _read(
    job: Job, extent: Sequence[float] | None, buffer_width: float, monitor: Monitor
) -> tuple[LoadedCloud, np.ndarray]:
    """The points to filter, and the mask of those to score."""
    advice = "Draw a smaller extent."
    if extent is None:
        loaded = load_cloud(job.cloud, monitor, advice)
        return loaded, np.ones(len(loaded.xyz), dtype=bool)
    box = Box(*extent)
    loaded = load_cloud(
        job.cloud, monitor, advice, box.grown(buffer_width / min(job.srs.scale[:2])).holds
    )
    inside = box.holds(loaded.xyz)
    if not inside.any():
        raise BareEarthError(
            f"'{job.cloud.name}' has no points in the extent. Draw it over the cloud."
        )
    return loaded, inside


def _run(
    method: str,
    parameters: dict[str, Any],
    loaded: LoadedCloud,
    reference: np.ndarray,
    xyz: np.ndarray,
    inside: np.ndarray,
    used: np.ndarray,
    memory: int,
    monitor: Monitor,
) -> Trial:
    name, ground = title_of(method, parameters), np.zeros(len(xyz), dtype=bool)
    number, count = (loaded[field][used] for field in ("return_number", "number_of_returns"))
    monitor.info(f"Running: {name}")
    silent = replace(monitor.quiet(), on_progress=monitor.on_progress, warn=monitor.warn)
    started = time.perf_counter()
    ground[used] = classify(
        xyz[used],
        method,
        return_number=number,
        number_of_returns=count,
        memory=memory,
        monitor=silent,
        **parameters,
    )
    seconds = time.perf_counter() - started
    classes, usable = reference[inside], (in_use(loaded) & (used | (reference != GROUND)))[inside]
    truth, scored = (classes == GROUND) & usable, usable & ~among(classes, UNSCORED_CLASSES)
    accuracy = measure(xyz[inside], truth, ground[inside], scored, monitor) if truth.any() else None
    return Trial(method, name, ground[inside], seconds, accuracy)


def _terrains(
    job: Job, xyz: np.ndarray, roles: np.ndarray, trials: list[Trial], options: RasterOptions
) -> dict[str, RasterMaker]:
    """Each filter's terrain; under "", that of all their ground, which sets the grid."""
    anywhere = np.any([trial.ground for trial in trials], axis=0)

    def terrain_of(ground: np.ndarray) -> RasterMaker:
        with_ground = np.where(ground, np.uint8(Role.GROUND), roles)
        return maker_of_arrays(xyz, with_ground, options, job.srs, job.memory, job.cloud.name)

    terrains = {"": terrain_of(anywhere)}
    for trial in trials:
        with suppress(NoTerrainError):
            terrains[trial.method] = terrain_of(trial.ground)
    return terrains


def _write_disagreement(job: Job, terrains: dict[str, RasterMaker], monitor: Monitor) -> None:
    grid = terrains[""].grid
    own = [terrain for method, terrain in terrains.items() if method]
    with create_geotiff(job.staged("raster"), grid, job.srs, monitor) as write:
        for top in range(grid.rows, 0, -BLOCK):
            for west in range(0, grid.columns, BLOCK):
                monitor.progress(1 - top / grid.rows)
                rows, columns = min(BLOCK, top), min(BLOCK, grid.columns - west)
                part = Grid(
                    grid.size, grid.first_column + west, grid.first_row + top - rows, columns, rows
                )
                write(
                    part,
                    spread_of([terrain.array(DTM, part, monitor.quiet()) for terrain in own], part),
                )
