"""Read LAS, LAZ and COPC files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...errors import damaged
from ..cloud import MEGABYTE, Cloud
from ..packed import InputFile
from ..spool import CHUNK_POINTS
from . import compression
from .compatibility import restored
from .header import Header, read_header
from .laz import LazPoints
from .points import point_dtype

# These describe how one file is laid out, or its old classes, and would be false in another.
STALE_RECORDS = (compression.KEY, (b"copc", 1), (b"copc", 1000), (b"copc", 10000), (b"qgis", 1))


def open_las(path: Path, contents: InputFile | None = None, basics_only: bool = False) -> Cloud:
    """Check a file against its header. No point is read yet. An archive has `contents`."""
    return restored(Cloud(path, *_header_and_reader(contents or path, basics_only)))


def _header_and_reader(
    path: InputFile, basics_only: bool
) -> tuple[Header, Callable[[], Iterator[np.ndarray]]]:
    header = read_header(path)
    dtype = point_dtype(header)
    most = min(CHUNK_POINTS, 64 * MEGABYTE // dtype.itemsize)
    end = _end_of_points(path, header)
    portable = header.without(*STALE_RECORDS)
    if header.is_compressed:
        laz = LazPoints(path, header, end, most)
        return portable, laz.basics if basics_only else laz.chunks

    held, rest = divmod(end - header["points_start"], dtype.itemsize)
    if held < header.count:
        raise damaged(path.name, f"it is cut off after {held:,} of its {header.count:,} points")
    # Some writers pad a file's end. Whole records past the count are points that would be lost.
    if held > header.count and (
        not header.count or (not rest and _ends_with_point(path, end, dtype))
    ):
        raise damaged(
            path.name, f"its header counts {header.count:,} points, but it holds {held:,}"
        )

    def read() -> Iterator[np.ndarray]:
        for start in range(0, header.count, most):
            points = np.empty(min(most, header.count - start), dtype)
            # Not across the yield: a cancelled run would keep the file locked on Windows.
            with path.open("rb") as file:
                file.seek(header["points_start"] + start * dtype.itemsize)
                if file.readinto(points.view(np.uint8).data) != points.nbytes:
                    raise damaged(path.name, "it was cut off while it was read")
            yield points

    return portable, read


def _ends_with_point(path: InputFile, end: int, dtype: np.dtype) -> bool:
    with path.open("rb") as file:
        file.seek(end - dtype.itemsize)
        return any(file.read(dtype.itemsize))


def _end_of_points(path: InputFile, header: Header) -> int:
    if not header.extended:
        return path.stat().st_size
    counted = header.minor_version >= 4 and header["extended_count"]
    return header["extended_start" if counted else "waveform_start"]
