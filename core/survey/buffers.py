"""Files in which a tile hands points to its neighbours. Each is named by its content."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from ..cloud.store import IN_BUFFER, NOWHERE, RECORD, Box, PointBatch, PointStore
from ..engine.job import Chooser, Job, Use
from ..io.spool import CHUNK_POINTS
from ..monitor import Monitor
from .tile import SurveyTile


def write_buffers(
    tile: SurveyTile, choose: Chooser, boxes: Mapping[str, Box], monitor: Monitor
) -> dict[str, str]:
    """Set aside a tile's chosen points in each neighbour's box; give the files' names by neighbour.

    Boxes and points are in the files' own units.
    """
    with tile.open(Use.BASICS, monitor) as job:
        as_stored = replace(job, srs=replace(job.srs, scale=(1.0, 1.0, 1.0)))
        return write_points(job, as_stored.pieces(choose, monitor), boxes, tile.scratch)


def write_points(
    job: Job, pieces: Iterable[PointBatch], boxes: Mapping[str, Box], folder: Path
) -> dict[str, str]:
    """A file of the points in each box that has any; they get their names when the job ends."""
    digests = {name: hashlib.sha256() for name in boxes}
    partials: dict[str, Path] = {}
    for piece in pieces:
        for name, box in boxes.items():
            records = piece.select(box.holds(piece.xyz)).as_records()
            if len(records):
                records["index"] = IN_BUFFER
                digests[name].update(records.tobytes())
                if name not in partials:
                    partials[name] = job.staging.path_for(folder / "x")
                with partials[name].open("ab") as file:
                    file.write(records.tobytes())
    files = {name: digests[name].hexdigest()[:32] for name in partials}
    for name, partial in partials.items():
        job.staging.rename(partial, folder / files[name])
    return files


def add_buffers(store: PointStore, tile: SurveyTile, files: Sequence[str], job: Job) -> PointStore:
    """The store, with the points of these buffer files added in metres."""
    for name in files:
        for piece in read_points(tile.scratch / name):
            store.add(piece._replace(xyz=job.srs.to_metres(piece.xyz)))
    return store


def read_points(path: Path) -> Iterator[PointBatch]:
    with path.open("rb") as file:
        while data := file.read(CHUNK_POINTS * RECORD.itemsize):
            yield PointBatch.from_records(np.frombuffer(data, RECORD))


class SampleFiles:
    """The samples of many tiles as one `PointSource`. A file is read when it is first needed.

    Attributes
    ----------
    asked
        The box around all that has been asked for, in metres.
    """

    def __init__(self, folder: Path, boxes: Mapping[str, Box], store: PointStore | None) -> None:
        """`boxes` are by file name. With a `store`, no file is read twice."""
        self.bounds, self.asked = reduce(Box.joined, boxes.values(), NOWHERE), NOWHERE
        self._folder, self._unread, self._store = folder, dict(boxes), store

    def pieces(self, box: Box) -> Iterator[PointBatch]:
        self.asked = self.asked.joined(box)
        for name in [name for name, own in self._unread.items() if own.meets(box)]:
            for piece in read_points(self._folder / name):
                if self._store is None:
                    yield piece.select(box.holds(piece.xyz))
                else:
                    self._store.add(piece)
                    self._unread.pop(name, None)
        if self._store is not None:
            yield from self._store.pieces(box)
