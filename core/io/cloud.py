"""A point cloud to read, whatever its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..monitor import Monitor
from .las.header import Header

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

    def cached(self, megabytes: float) -> Cloud:
        """The same cloud, but decoded only once if its records fit in `megabytes`."""
        if self.count * self.header["point_size"] > megabytes * MEGABYTE:
            return self
        held: list[np.ndarray] = []

        def read() -> Iterator[np.ndarray]:
            complete = sum(map(len, held)) == self.count
            if not complete:
                held.clear()
            for points in held if complete else self.read():
                if not complete:
                    held.append(points)
                yield points.view(np.uint8).copy().view(points.dtype)

        return replace(self, read=read)
