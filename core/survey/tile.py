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
from ..engine.job import Job, Use, open_job
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import is_copc
from ..io.las.header import Header
from ..io.las.points import Summary, fields_of
from ..io.octree.copc import modern_header
from ..io.octree.ept import attributes_of
from ..monitor import Monitor
from ..options import Reading, Resources
from .checkpoints import stamp
from .decoded import DecodedTiles


@dataclass(frozen=True)
class SurveyTile:
    """A file to work on, how to read it, and a folder for scratch files."""

    path: Path
    reading: Reading
    keep_classes: tuple[int, ...]
    memory: int
    scratch: Path
    decoded: DecodedTiles | None = None

    def open(self, use: Use, monitor: Monitor, **outputs: Any) -> AbstractContextManager[Job]:
        resources = Resources(self.memory)
        through = self.decoded.reading if self.decoded and use == Use.BASICS else None
        return open_job(
            self.path,
            outputs,
            self.reading,
            resources,
            monitor,
            scratch=self.scratch,
            use=use,
            through=through,
        )

    @contextmanager
    def open_in(
        self, srs: SpatialReference, use: Use, monitor: Monitor, **outputs: Any
    ) -> Iterator[Job]:
        """With the survey's metres, since a degree has another length in every tile."""
        with self.open(use, monitor, **outputs) as job:
            yield replace(job, srs=srs)

    def written_to(self, path: Path) -> SurveyTile:
        """The classified tile made from this one."""
        return replace(self, path=path, reading=Reading(units=self.reading.units))


class TileContents:
    """What a classified tile holds, gathered while its points are written or read.

    The digest is of the points, not the file: QGIS adds statistics to a COPC that it opens.
    """

    def __init__(self) -> None:
        self.header: Header | None = None
        self.summary, self.digest = Summary(), hashlib.sha256()
        self.counts = np.zeros(256, dtype=np.int64)

    def add(self, points: np.ndarray, header: Header) -> None:
        self.header = header
        self.summary.add(points, header)
        self.digest.update(points.view(np.uint8).data)
        fields = fields_of(points, header)
        self.counts += np.bincount(classes_of(fields)[in_use(fields)], minlength=256)


def describe(
    tile: SurveyTile, monitor: Monitor, written: TileContents | None = None
) -> dict[str, Any]:
    """What a classified tile holds, for a checkpoint.

    What was just `written` saves reading it, unless it is COPC, which reorders the points.
    """
    found = stamp(tile.path)
    if written and written.header and not is_copc(tile.path.name):
        contents, header = written, written.header
    else:
        with tile.open(Use.ANY, monitor.quiet()) as job:
            contents, header = TileContents(), job.cloud.header
            for _, points in job.cloud.chunks(monitor.quiet()):
                contents.add(points, header)
    summary = contents.summary
    return {
        "file": tile.path.name,
        "stamp": found,
        "digest": contents.digest.hexdigest(),
        "points": summary.count,
        "counts": {str(code): int(contents.counts[code]) for code in summary.classes},
        "classes": summary.classes,
        "bounds": summary.bounds.ravel().tolist(),
        "attributes": attributes_of(modern_header(header, None)),
    }
