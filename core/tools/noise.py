"""Mark the noise in a file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..cloud.classes import KEEP_CLASSES, Label, class_list
from ..cloud.islands import Island, find_islands
from ..cloud.store import PointBatch, cell_keys, cells_of
from ..engine.job import Use, open_job
from ..engine.labelling import CandidateChooser, Labelling
from ..engine.methods import noise_method, settings_of
from ..engine.runner import Engine
from ..errors import BareEarthError, as_user_error
from ..io.files import CLOUD_ENDINGS, PathLike
from ..monitor import Monitor
from ..noise.detection import NoiseSettings
from ..options import DEFAULT_MEMORY, Reading, Resources
from .result import Result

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
    with as_user_error():
        settings, resources = (
            settings_of(NoiseSettings, "noise", parameters),
            Resources(memory, threads),
        )
    candidates = CandidateChooser(class_list(keep_classes, "The classes to leave unchanged"))
    monitor = resources.watched_by(monitor)
    reading = Reading(crs, units, columns, fallback_crs)
    outputs = {"cloud": (output, CLOUD_ENDINGS)}
    with open_job(source, outputs, reading, resources, monitor, use=Use.TWICE) as job:
        labelling = Labelling(job, Engine(noise_method(settings), memory), candidates)
        islands = find_islands(job.gather(candidates, monitor.part(0.05, 0.2)))
        labelling.run(islands, monitor.part(0.2, 0.8))
        _label_strays(islands, settings, labelling)
        low, high = (int(labelling.counts[v]) for v in (Label.LOW_NOISE, Label.HIGH_NOISE))
        monitor.info(f"{low:,} points are low noise, and {high:,} are high noise.")
        classes = labelling.save("cloud", monitor.part(0.8, 1), redo_ground=False).classes
    return Result(
        total_points=job.cloud.count,
        ground_points=0,
        frame=job.srs,
        output=job.targets["cloud"],
        low_noise_points=low,
        high_noise_points=high,
        classes=classes,
    )


def _label_strays(islands: list[Island], settings: Any, labelling: Labelling) -> None:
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
    strays = PointBatch.join(parts)
    below = (strays.xyz[:, 2] < low - STRAY_MARGIN) & settings.mark_low
    above = (strays.xyz[:, 2] > high + STRAY_MARGIN) & settings.mark_high
    labels = np.select([below, above], [Label.LOW_NOISE, Label.HIGH_NOISE], Label.OTHER)
    labelling.record(strays.place, labels.astype(np.uint8), {})
