"""Mark the noise in a file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .engine import Engine, settings_of
from .errors import BareEarthError, explained
from .filters.noise import NOISE
from .geometry.monitor import Monitor
from .io.files import CLOUD_ENDINGS, PathLike
from .islands import Island, find_islands
from .job import open_job
from .labelling import Candidates, Labelling
from .labels import KEEP_CLASSES, Verdict, class_list
from .options import DEFAULT_MEMORY, Reading, Resources
from .pipeline import Result
from .store import Stored, cell_keys, cells_of

STRAY_MARGIN = 50.0  # m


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
    if not output:
        raise BareEarthError("Give the path of the cloud to write.")
    with explained():
        settings, resources = settings_of(NOISE, parameters), Resources(memory, threads)
    candidates = Candidates(class_list(keep_classes, "The classes to keep"))
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    with open_job(source, {"cloud": (output, CLOUD_ENDINGS)}, reading, resources, monitor) as job:
        labelling = Labelling(job, Engine(NOISE, settings, memory), candidates, keep_ground=False)
        islands = find_islands(job.gather(candidates, monitor.part(0.05, 0.2)))
        labelling.run(islands, monitor.part(0.2, 0.8))
        _judge_strays(islands, settings, labelling)
        low, high = (int(labelling.counts[v]) for v in (Verdict.LOW_NOISE, Verdict.HIGH_NOISE))
        monitor.info(f"{low:,} points are low noise, and {high:,} are high noise.")
        classes = labelling.save("cloud", monitor.part(0.8, 1), redo_ground=False).classes
    found = job.cloud.count, 0, job.frame, job.targets["cloud"]
    return Result(*found, low_noise_points=low, high_noise_points=high, classes=classes)


def _judge_strays(islands: list[Island], settings: Any, labelling: Labelling) -> None:
    """Strays have no neighbours to compare with: they are noise if below or above all the rest."""
    if not islands or sum(island.count for island in islands) == islands[0].store.count:
        return
    store, settled = islands[0].store, np.concatenate([cell_keys(i.cells) for i in islands])
    parts, low, high = [], np.inf, -np.inf
    for piece in store.pieces(store.bounds):
        is_stray = ~np.isin(cell_keys(cells_of(piece.xyz)), settled)
        parts.append(piece.select(is_stray))
        others = piece.xyz[~is_stray, 2]
        if len(others):  # not the extremes, which may be noise themselves
            low, high = min(low, np.percentile(others, 0.1)), max(high, np.percentile(others, 99.9))
    strays = Stored.join(parts)
    below = (strays.xyz[:, 2] < low - STRAY_MARGIN) & settings.mark_low
    above = (strays.xyz[:, 2] > high + STRAY_MARGIN) & settings.mark_high
    verdicts = np.select([below, above], [Verdict.LOW_NOISE, Verdict.HIGH_NOISE], Verdict.OTHER)
    labelling.record(strays.place, verdicts.astype(np.uint8), {})
