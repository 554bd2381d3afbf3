"""Fix the ground of a classified cloud inside polygons."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..cloud.classes import GROUND_CLASSES, KEEP_CLASSES
from ..engine.fixer import Fixer
from ..engine.fixes import REMOVE, Fix, FixOptions, read_fixes
from ..engine.job import Use, open_job
from ..engine.labelling import CandidateChooser
from ..engine.rasterising import Gatherer, write_rasters
from ..errors import BareEarthError, as_user_error
from ..io import formats
from ..io.display import original_of
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, PathLike, local_path
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..rasters import DTM
from ..rasters.settings import PLANES, RasterOptions, TerrainSettings
from .classify import raster_maker
from .result import Result

AREAS_NAMED = 8


def fix_ground(
    source: PathLike,
    areas: Any,
    output: PathLike | None = None,
    action: str | int | None = None,
    *,
    dtm: PathLike | None = None,
    action_field: str | None = None,
    new_class: int | None = None,
    class_field: str | None = None,
    method: str = "auto",
    areas_crs: str | None = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = PLANES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    water: Any = None,
    keep_classes: str | Iterable[int] | None = KEEP_CLASSES,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
    **parameters: Any,
) -> Result:
    """Change the classes of the points inside polygons, and of no others.

    Where polygons overlap, the last one decides. For many tiles, see `classify_survey`.

    Parameters
    ----------
    areas, areas_crs
        Polygons as for `water`, GeoJSON features, a GeoJSON file, or a result's `places`; and
        their system, if it is not the cloud's.
    action
        0 or "remove": the ground gets `new_class`, by default 1. 1 or "restore": the lowest
        surface becomes ground. 2 or "classify": the filter `method` runs with its `parameters`.
        If it is not given, each feature's property "action" says, or else it is "remove".
    action_field, class_field
        Properties that overrule `action` and `new_class` where they are not empty. An action may
        also be a filter with its parameters, such as "ptd MAX_ANGLE=8".
    keep_classes
        Classes that restoring and classifying leave as they are. For the rest see `classify_file`.
    """
    if not output and not dtm:
        raise BareEarthError("Give the path of the cloud or of the DTM to write.")
    _refuse_survey(source)
    with as_user_error("the areas to fix"):
        terrain = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        options = RasterOptions.of(terrain, ground_classes, water)
        resources, candidates = Resources(memory, threads), CandidateChooser.keeping(keep_classes)
        choices = action, action_field, new_class, class_field, method, parameters
        fixes = read_fixes(areas, FixOptions(*choices, options.ground_classes))
    # A review that found nothing is a collection without features, and must pass through a model.
    if not fixes and not isinstance(areas, (Mapping, str, os.PathLike)):
        raise BareEarthError("There are no areas to fix. Draw or select some polygons first.")
    monitor = resources.watched_by(monitor)
    outputs = {"cloud": (output, CLOUD_ENDINGS), "dtm": (dtm, RASTER_ENDINGS)}
    reading = Reading(crs, units, columns, fallback_crs)
    use = Use.ANY if all(fix.edit.action == REMOVE for fix in fixes) else Use.TWICE
    with open_job(
        source, outputs, reading, resources, monitor, use=use if output else Use.BASICS
    ) as job:
        fixes = [fix.reprojected(areas_crs, job.srs) for fix in fixes]
        fixer = Fixer(job, fixes, candidates, options.ground_classes)
        fixer.find_ground(monitor.part(0.05, 0.4))
        gatherer = Gatherer(job, options, DTM.least_role, monitor) if dtm else None

        def chunks(step: Monitor) -> Iterator[np.ndarray]:
            fixed = fixer.passing(job.cloud.chunks(step))
            return (records for _, records in (gatherer.passing(fixed) if gatherer else fixed))

        classes: tuple[int, ...] = ()
        if output:
            classes = job.save("cloud", job.cloud.header, chunks, monitor.part(0.4, 0.8)).classes
        elif gatherer:
            gatherer.gather(fixer.passing(job.cloud.chunks(monitor.part(0.4, 0.8))))
        _report(job.cloud.name, fixes, fixer, monitor)
        maker = raster_maker(job, gatherer, monitor) if gatherer else None
        if maker:
            write_rasters(job, maker, [DTM], monitor.part(0.8, 1))
    return Result(
        total_points=job.cloud.count,
        ground_points=fixer.ground_count,
        frame=job.srs,
        output=job.targets.get("cloud"),
        dtm=job.targets.get("dtm") if maker else None,
        dtm_resolution=maker.plan.cell if maker else None,
        classes=classes,
        changed_points=int(fixer.changed.sum()),
    )


def _refuse_survey(source: PathLike) -> None:
    path = local_path(source)
    path = original_of(path) if path.parent.parent.name.endswith(".vpc.display") else path
    if path.is_dir() or formats.kind_by_name(path.name) == formats.VPC:
        raise BareEarthError(
            f"'{path.name}' is a survey. Run the survey tool again with these polygons as its "
            "areas to fix (AREAS): it redoes only the tiles that they touch."
        )


def _report(name: str, fixes: Sequence[Fix], fixer: Fixer, monitor: Monitor) -> None:
    if not fixes:
        monitor.warn("There are no areas to fix, so no point has changed.")
        return
    if not fixer.inside.any():
        raise BareEarthError(
            f"None of the areas holds a point of '{name}'. Check that both are in the right CRS."
        )
    monitor.info(f"{fixer.changed.sum():,} points have changed their class.")
    busy = {fix.name for fix, changed in zip(fixes, fixer.changed) if changed}
    idle = list(dict.fromkeys(fix.name for fix in fixes if fix.name not in busy))
    if idle:
        more = f" and {len(idle) - AREAS_NAMED:,} more" if len(idle) > AREAS_NAMED else ""
        monitor.warn(
            f"Nothing has changed in area {', '.join(idle[:AREAS_NAMED])}{more}. The points there "
            "were as asked already, have a class to leave unchanged, or lie under a later area."
        )
