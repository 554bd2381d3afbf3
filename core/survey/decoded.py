"""The coordinates, returns and classes of compressed tiles, kept decoded while a run lasts.

Most steps read no more than those, and decoding a tile again for each would take a quarter of a
run's time.
"""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..io.access import replace_file
from ..io.cloud import Cloud
from ..io.las.header import Header
from ..io.las.points import point_dtype
from ..io.spool import CHUNK_POINTS
from .checkpoints import fingerprint, stamp

BASICS = np.dtype("V17")  # in every point format, those fields lie in a record's first bytes
ROOM = 20  # times the tiles' size, which leaves enough for the buffers and the results too


@contextmanager
def decoded_folder(folder: Path, tiles: Iterable[Path]) -> Iterator[Path | None]:
    """The folder, made afresh and deleted afterwards; None if its disk is short of room."""
    shutil.rmtree(folder, ignore_errors=True)
    size = sum(path.stat().st_size for path in tiles if path.is_file())
    if shutil.disk_usage(folder.parent).free < ROOM * size:
        yield None
        return
    folder.mkdir(exist_ok=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class DecodedTiles:
    """A file in `folder` for each tile that was read or written, good while that is unchanged."""

    folder: Path

    def reading(self, cloud: Cloud) -> Cloud:
        """The cloud, for `Use.BASICS`: from its file if it has one, and else leaving one."""
        if not cloud.header.is_compressed:
            return cloud
        path = self._path(cloud.path, cloud.header)
        if path.exists() and path.stat().st_size == cloud.count * BASICS.itemsize:
            return replace(cloud, read=partial(_read, path, cloud.header))
        return replace(cloud, read=partial(self._keeping, cloud, path))

    def new_file(self) -> Path:
        """A temporary name, to `append` a tile's points to."""
        return self.folder / f"{uuid.uuid4().hex}.partial"

    def keep(self, file: Path, tile: Path, header: Header) -> None:
        """Let a `new_file` stand for a tile that has just been written with this header."""
        replace_file(file, self._path(tile, header))

    def forget(self, cloud: Cloud) -> None:
        self._path(cloud.path, cloud.header).unlink(missing_ok=True)

    def _path(self, tile: Path, header: Header) -> Path:
        return self.folder / fingerprint(str(tile), stamp(tile), header.point_format)

    def _keeping(self, cloud: Cloud, path: Path) -> Iterator[np.ndarray]:
        file = self.new_file()
        for points in cloud.read():
            append(file, points)
            yield points
        if file.exists():
            replace_file(file, path)


def append(path: Path, points: np.ndarray) -> None:
    with path.open("ab") as file:
        file.write(_basics_of(np.ascontiguousarray(points)).copy().view(np.uint8).data)


def _read(path: Path, header: Header) -> Iterator[np.ndarray]:
    for start in range(0, header.count, CHUNK_POINTS):
        points = np.zeros(min(CHUNK_POINTS, header.count - start), point_dtype(header))
        with path.open("rb") as file:  # not across the yield, as for LAS
            file.seek(start * BASICS.itemsize)
            _basics_of(points)[:] = np.frombuffer(file.read(len(points) * BASICS.itemsize), BASICS)
        yield points


def _basics_of(points: np.ndarray) -> np.ndarray:
    """A view of the first bytes of each record."""
    layout = np.dtype([("basics", BASICS), ("rest", f"V{points.itemsize - BASICS.itemsize}")])
    return points.view(layout)["basics"]
