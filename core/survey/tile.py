"""A tile of a survey, as a task on a thread or on a cluster's worker sees it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.classes import classes_of, in_use
from ..engine.job import Job, open_job
from ..io.crs.spatial_reference import SpatialReference
from ..io.las.points import Summary, fields_of
from ..io.octree.copc import modern_header
from ..io.octree.ept import attributes_of
from ..monitor import Monitor
from ..options import Reading, Resources


@dataclass(frozen=True)
class SurveyTile:
    """A file to work on, how to read it, and a folder for scratch files."""

    path: Path
    reading: Reading
    keep_classes: tuple[int, ...]
    memory: int
    scratch: Path

    def open(self, monitor: Monitor, **outputs: Any) -> AbstractContextManager[Job]:
        resources = Resources(self.memory)
        return open_job(self.path, outputs, self.reading, resources, monitor, scratch=self.scratch)

    @contextmanager
    def open_in(self, srs: SpatialReference, monitor: Monitor, **outputs: Any) -> Iterator[Job]:
        """With the survey's metres, since a degree has another length in every tile."""
        with self.open(monitor, **outputs) as job:
            yield replace(job, srs=srs)

    def written_to(self, path: Path) -> SurveyTile:
        """The classified tile made from this one."""
        return replace(self, path=path, reading=Reading(units=self.reading.units))


def stamp(path: Path) -> list[int] | None:
    """Changes whenever a file may have; None if it is missing."""
    state = path.stat() if path.exists() else None
    return [state.st_size, state.st_mtime_ns, state.st_ctime_ns] if state else None


def describe(tile: SurveyTile, monitor: Monitor) -> dict[str, Any]:
    """What a classified tile holds.

    The digest is of the points, not the file: QGIS adds statistics to a COPC that it opens.
    """
    summary, digest, counts = Summary(), hashlib.sha256(), np.zeros(256, dtype=np.int64)
    found = stamp(tile.path)
    with tile.open(monitor.quiet()) as job:
        for _, points in job.cloud.chunks(monitor.quiet()):
            summary.add(points, job.cloud.header)
            digest.update(points.view(np.uint8).data)
            fields = fields_of(points, job.cloud.header)
            counts += np.bincount(classes_of(fields)[in_use(fields)], minlength=256)
        return {
            "file": tile.path.name,
            "stamp": found,
            "digest": digest.hexdigest(),
            "points": summary.count,
            "counts": {str(code): int(counts[code]) for code in summary.classes},
            "classes": summary.classes,
            "bounds": summary.bounds.ravel().tolist(),
            "attributes": attributes_of(modern_header(job.cloud.header, None)),
        }
