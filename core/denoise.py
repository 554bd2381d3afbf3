"""Mark the noise in a file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .engine import Engine, settings_of
from .errors import explained
from .filters.noise import NOISE
from .geometry.monitor import Monitor
from .io.files import CLOUD_ENDINGS, PathLike
from .islands import find_islands
from .job import open_job
from .labelling import Candidates, Labelling
from .labels import KEEP_CLASSES, Verdict, class_list
from .options import DEFAULT_MEMORY, Reading, Resources
from .pipeline import Result


def mark_noise(
    source: PathLike,
    output: PathLike,
    *,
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
    """Give class 7 to low noise and 18 to high noise; all other points keep their class.

    `parameters` are those of ``bareearth:noise`` in docs/reference.md, such as
    ``method="radius (ASF)"``. For the rest see `classify_file`.
    """
    with explained():
        settings, resources = settings_of(NOISE, parameters), Resources(memory, threads)
    candidates = Candidates(class_list(keep_classes, "The classes to keep"))
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, {"cloud": (output, CLOUD_ENDINGS)}, reading, resources, monitor) as job:
        labelling = Labelling(job, Engine(NOISE, settings, memory), candidates, keep_ground=False)
        islands = find_islands(job.gather(candidates, monitor.part(0.05, 0.2)))
        labelling.run(islands, monitor.part(0.2, 0.8))
        low, high = (int(labelling.counts[v]) for v in (Verdict.LOW_NOISE, Verdict.HIGH_NOISE))
        monitor.info(f"{low:,} points are low noise, and {high:,} are high noise.")
        classes = labelling.save("cloud", monitor.part(0.8, 1), redo_ground=False).classes
    found = job.cloud.count, 0, job.frame, job.targets["cloud"]
    return Result(*found, low_noise_points=low, high_noise_points=high, classes=classes)
