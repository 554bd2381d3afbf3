"""Score a classified cloud against a reference."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..cloud.classes import (
    GROUND,
    GROUND_CLASSES,
    among,
    class_list,
    ground_class_list,
    in_use,
)
from ..cloud.loaded import UNSCORED_CLASSES, LoadedCloud, load_cloud
from ..engine.job import open_job
from ..errors import BareEarthError, as_user_error
from ..io.display import original_of
from ..io.files import PathLike, local_path, open_cloud
from ..monitor import Monitor
from ..options import Reading, Resources
from ..quality.matching import match_points
from ..quality.metrics import Accuracy, measure
from ..quality.reports.accuracy import write_accuracy_report
from ..quality.reports.page import REPORT_ENDINGS, check_can_draw

ADVICE = "Evaluate a part of it."


def evaluate(
    source: PathLike,
    reference: PathLike,
    *,
    report: PathLike | None = None,
    ignore_classes: str | Iterable[int] | None = UNSCORED_CLASSES,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    fallback_crs: str | None = None,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> Accuracy:
    """Compare the ground of a cloud with that of a reference.

    Parameters
    ----------
    reference
        The same points in any order: a cloud with classes, or text with the columns x, y, z and
        label, where 0 is ground and 1 is not, as in the ISPRS filter test.
    report
        An HTML page with the figures, an error map and a profile.
    ignore_classes
        Points with these classes in the reference are not counted, nor are withheld ones.
    ground_classes
        Those that count as ground, in both clouds.
    columns
        Applies to both files, where they are text. For the rest see `classify_file`.
    """
    ground = ground_class_list(ground_classes)
    ignored = class_list(ignore_classes, "The classes to ignore")
    with as_user_error():
        resources = Resources(threads=threads)
    if report:
        check_can_draw()
    monitor = resources.watched_by(monitor)
    other = original_of(local_path(reference), monitor)
    reading, outputs = (
        Reading(crs, units, columns, fallback_crs),
        {"report": (report, REPORT_ENDINGS)},
    )
    with open_job(source, outputs, reading, resources, monitor, [other]) as job:
        labelled = open_cloud(other, columns, job.folder, monitor.part(0.05, 0.1))
        result = load_cloud(job.cloud, monitor.part(0.1, 0.25), ADVICE)
        expected = load_cloud(labelled, monitor.part(0.25, 0.4), ADVICE)
        step = np.abs([job.cloud.header["scales"], labelled.header["scales"]]).max(axis=0)
        found = result.reference_classes(ground, monitor) == GROUND
        classes = expected.reference_classes(ground, monitor)
        names = job.cloud.name, labelled.name
        ties = _ties(result, found, expected, classes == GROUND)
        partner = match_points(result.xyz, expected.xyz, step, names, ties)

        classes, usable = classes[partner], in_use(expected)[partner]
        truth, found = (classes == GROUND) & usable, found & usable
        if not truth.any():
            raise BareEarthError(
                f"The reference '{labelled.name}' has no ground: neither a ground class nor, in "
                "text, a fourth column with 0 for ground and 1 for objects."
            )
        xyz, scored = job.srs.to_metres(result.xyz), usable & ~among(classes, ignored)
        accuracy = measure(xyz, truth, found, scored, monitor.part(0.5, 0.8))
        monitor.info(
            f"Type I {accuracy.type1_error:.2f} %, type II {accuracy.type2_error:.2f} %, total "
            f"{accuracy.total_error:.2f} %, kappa {accuracy.kappa:.2f} %, DTM RMSE "
            f"{accuracy.dtm_rmse:.3f} m."
        )
        if report:
            shown = xyz[scored], truth[scored], found[scored]
            write_accuracy_report(job.staged("report"), names, accuracy, len(xyz), *shown, job.srs)
    return accuracy


def _ties(
    first: LoadedCloud, first_ground: np.ndarray, second: LoadedCloud, second_ground: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Something that tells points at one place apart: their times, if both clouds have them.

    Where nothing else does, ground is paired with ground.
    """
    timed = all(
        "gps_time" in (c.points.dtype.names or ()) and c["gps_time"].any() for c in (first, second)
    )
    if not timed:
        return first_ground[None], second_ground[None]
    return np.array([first_ground, first["gps_time"]]), np.array(
        [second_ground, second["gps_time"]]
    )
