"""A point cloud to read, whatever its file."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..monitor import Monitor
from .las.header import Header
from .las.points import point_dtype
from .spool import Spool

MEGABYTE = 2**20


@dataclass(frozen=True)
class Cloud:
    """A LAS header, and a way to read its point records in chunks, as often as needed.

    A chunk belongs to whoever reads it, and may be changed. `is_table` says that the file is
    text or PLY, so that the header is ours.
    """

    path: Path
    header: Header
    read: Callable[[], Iterator[np.ndarray]]
    is_table: bool = False

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def count(self) -> int:
        return self.header.count

    def chunks(self, monitor: Monitor) -> Iterator[tuple[int, np.ndarray]]:
        """Index of the first point, and the points, of each chunk; none is empty."""
        start = 0
        for points in self.read():
            monitor.progress(start / max(self.count, 1))
            if len(points):
                yield start, points
            start += len(points)

    def cached(self, megabytes: float, folder: Path | None = None) -> Cloud:
        """The same cloud, decoded only once if its records fit in `megabytes`.

        Given a `folder`, the records of a larger compressed file wait there.
        """
        if self.count * self.header["point_size"] <= megabytes * MEGABYTE:
            folder = None
        elif not (folder and self.header.is_compressed):
            return self
        return replace(self, read=_Replay(self, folder).read)


class _Replay:
    """Keeps each chunk when it is first read, also if that reader stops early."""

    def __init__(self, cloud: Cloud, folder: Path | None) -> None:
        self._cloud = cloud
        self._spool = Spool(point_dtype(cloud.header), folder) if folder else None
        self._held: list[np.ndarray] = []
        self._kept = 0
        self._unread: Iterator[np.ndarray] | None = None

    def read(self) -> Iterator[np.ndarray]:
        for index in itertools.count():
            if index < self._kept and self._spool:
                yield from self._spool.with_key(index)
            elif index < self._kept:
                yield _copy(self._held[index])
            elif (points := self._next()) is not None:
                yield points
            else:
                return

    def _next(self) -> np.ndarray | None:
        # After an error the reader starts again, rather than seem to have reached the end.
        unread, self._unread = self._unread, None
        unread = unread or itertools.islice(self._cloud.read(), self._kept, None)
        points = next(unread, None)
        if points is not None:
            if self._spool:
                self._spool.add(points, self._kept)
            else:
                self._held.append(_copy(points))
            self._kept += 1
        self._unread = unread
        return points


def _copy(points: np.ndarray) -> np.ndarray:
    return points.view(np.uint8).copy().view(points.dtype)
