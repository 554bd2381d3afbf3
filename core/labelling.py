"""Give the points of a job their classes: choose candidates, run the filter, write them back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .answers import Answers
from .engine import Engine
from .errors import BareEarthError
from .filters.base import Outline
from .geometry.monitor import Monitor
from .io.extra_bytes import Widening
from .io.las_points import Summary, fields_of
from .islands import Island
from .job import Job, classes_of, in_use
from .labels import GROUND, Verdict, among, class_list, relabel
from .returns import Returns
from .store import PointStore

VERDICT = "verdict"


@dataclass
class Candidates:
    """A `job.Chooser` of the points that a filter may use and relabel."""

    keep_classes: tuple[int, ...]
    returns: Returns = field(default_factory=Returns)

    @classmethod
    def keeping(cls, classes: Any) -> Candidates:
        kept = class_list(classes, "The classes to keep")
        if GROUND in kept:
            raise BareEarthError(
                "Class 2 cannot be among the classes to keep, since those are never ground. Take "
                "it off the list."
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
        Points by `Verdict`.
    ground
        The ground points in metres, if `keep_ground` is true.
    outlines
        In the file's own units.
    """

    def __init__(self, job: Job, engine: Engine, candidates: Candidates, keep_ground: bool) -> None:
        self._job, self._engine, self._candidates = job, engine, candidates
        self._keep_ground = keep_ground
        self._dimensions = engine.settings.dimensions()
        self._answers = Answers(
            {VERDICT: np.uint8, **self._dimensions}, job.cloud.count, job.folder
        )
        self.counts = np.zeros(len(Verdict), dtype=np.int64)
        self.ground: PointStore = job.new_store()
        self.outlines: list[Outline] = []

    def run(self, islands: list[Island], monitor: Monitor) -> None:
        returns = self._candidates.returns
        self._engine.trust_returns = returns.usable
        if warning := returns.warning():
            monitor.warn(warning)
        for judged in self._engine.run(islands, monitor):
            self.record(judged.points.place, judged.verdicts, judged.dimensions)
            if self._keep_ground:
                self.ground.add(judged.points.select(judged.verdicts == Verdict.GROUND))
            self.outlines += [
                Outline([ring / self._job.frame.scale[:2] for ring in o.rings], o.area, o.height)
                for o in judged.outlines
            ]
            del judged  # or it would stay in memory beside the next tile

    def record(
        self, places: np.ndarray, verdicts: np.ndarray, dimensions: dict[str, np.ndarray]
    ) -> None:
        self._answers.add(places, {VERDICT: verdicts, **dimensions})
        self.counts += np.bincount(verdicts, minlength=len(Verdict))

    def save(self, output: str, monitor: Monitor, redo_ground: bool = True) -> Summary:
        """Write the cloud with its new classes, and any extra dimensions."""
        cloud = self._job.cloud
        widening = Widening(cloud.header, self._dimensions)

        def chunks(step: Monitor) -> Iterator[np.ndarray]:
            for start, points in cloud.chunks(step):
                found = self._answers.between(start, start + len(points))
                fields = fields_of(points, cloud.header)
                judged = self._candidates.mask(fields)
                classes = relabel(classes_of(fields), found[VERDICT], judged, redo_ground)
                fields["classification"] = classes
                yield widening.apply(points, found)

        return self._job.save(output, widening.header, chunks, monitor)
