"""Give the points of a job their classes: choose candidates, run the filter, write them back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..cloud.classes import GROUND, Label, among, class_list, classes_of, in_use, relabel
from ..cloud.islands import Island
from ..cloud.returns import Returns
from ..errors import BareEarthError
from ..filters.base import Outline
from ..io.las.extra_bytes import Widening
from ..io.las.points import Summary, fields_of
from ..monitor import Monitor
from .job import Job
from .point_results import PointResults
from .rasterising import Chunks
from .runner import Engine

LABEL = "label"


class ChunkStage(Protocol):
    """Sees or changes chunks on their way to the file, as a `Gatherer` and a `Fixer` do."""

    def passing(self, chunks: Chunks) -> Iterator[tuple[int, np.ndarray]]: ...


@dataclass
class CandidateChooser:
    """A `job.Chooser` of the points that a filter may use and relabel."""

    keep_classes: tuple[int, ...]
    returns: Returns = field(default_factory=Returns)

    @classmethod
    def keeping(cls, classes: Any) -> CandidateChooser:
        kept = class_list(classes, "The classes to leave unchanged")
        if GROUND in kept:
            raise BareEarthError(
                "Class 2 cannot be among the classes to leave unchanged, since those are never "
                "ground. Take it off the list."
            )
        return cls(kept)

    def mask(self, fields: Any) -> np.ndarray:
        return in_use(fields) & ~among(classes_of(fields), self.keep_classes)

    def __call__(self, fields: Any) -> tuple[np.ndarray, np.ndarray]:
        numbers = (np.asarray(fields[name]) for name in ("return_number", "number_of_returns"))
        return self.mask(fields), self.returns.tags(*numbers)


class Labelling:
    """What an engine found out about a job's points.

    Attributes
    ----------
    counts
        Points by `Label`.
    outlines
        In the file's own units.
    """

    def __init__(self, job: Job, engine: Engine, candidates: CandidateChooser) -> None:
        self._job, self._engine, self._candidates = job, engine, candidates
        self._dimensions = engine.method.settings.dimensions()
        self._results = PointResults(
            {LABEL: np.uint8, **self._dimensions}, job.cloud.count, job.folder
        )
        self.counts = np.zeros(len(Label), dtype=np.int64)
        self.outlines: list[Outline] = []

    def run(self, islands: list[Island], monitor: Monitor) -> None:
        returns = self._candidates.returns
        self._engine.trust_returns = returns.usable
        if warning := returns.warning():
            monitor.warn(warning)
        for tile in self._engine.run(islands, monitor):
            self.record(tile.places, tile.labels, tile.dimensions)
            self.outlines += [
                Outline([ring / self._job.srs.scale[:2] for ring in o.rings], o.area, o.height)
                for o in tile.outlines
            ]
            del tile  # or it would stay in memory beside the next tile

    def record(
        self, places: np.ndarray, labels: np.ndarray, dimensions: dict[str, np.ndarray]
    ) -> None:
        self._results.add(places, {LABEL: labels, **dimensions})
        self.counts += np.bincount(labels, minlength=len(Label))

    def relabelled(
        self, monitor: Monitor, redo_ground: bool = True
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Like `Cloud.chunks`, with the new classes; see `relabel`."""
        cloud = self._job.cloud
        for start, points in cloud.chunks(monitor):
            labels = self._results.between(start, start + len(points))[LABEL]
            fields = fields_of(points, cloud.header)
            is_candidate = self._candidates.mask(fields)
            fields["classification"] = relabel(
                classes_of(fields), labels, is_candidate, redo_ground
            )
            yield start, points

    def save(
        self,
        output: str,
        monitor: Monitor,
        redo_ground: bool = True,
        gatherer: ChunkStage | None = None,
    ) -> Summary:
        """Write the cloud with its new classes and any extra dimensions, past the `gatherer`."""
        widening = Widening(self._job.cloud.header, self._dimensions)

        def chunks(step: Monitor) -> Iterator[np.ndarray]:
            relabelled = self.relabelled(step, redo_ground)
            for start, points in gatherer.passing(relabelled) if gatherer else relabelled:
                values = (
                    self._results.between(start, start + len(points)) if self._dimensions else {}
                )
                yield widening.apply(points, values)

        return self._job.save(output, widening.header, chunks, monitor)
