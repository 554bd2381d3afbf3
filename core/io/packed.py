"""Clouds in gzip and zip files, as open data portals ship them."""

from __future__ import annotations

import gzip
import io
import os
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, BinaryIO, Union

from .. import limits
from ..errors import BareEarthError, damaged
from ..monitor import Monitor
from .access import scratch_file
from .formats import (
    GZIP,
    POINT_LISTS,
    START_BYTES,
    ZIP,
    best_of,
    is_packed_by,
    kind_by_name,
    refuse_foreign,
)

PIECE = 2**20  # bytes
ENCRYPTED = 0x01
FAULTS = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError)


class Unpacked:
    """The cloud in an archive, in a scratch file. Readers use it as they use a `Path`.

    Attributes
    ----------
    name
        The archive's, for messages.
    suffix
        The ending of the file that was in it.
    """

    def __init__(self, name: str, suffix: str, file: IO[bytes]) -> None:
        self.name, self.suffix = name, suffix
        self._file, self._lock = file, threading.Lock()
        weakref.finalize(self, getattr(file, "raw", file).close)

    def stat(self) -> os.stat_result:
        return os.fstat(self._file.fileno())

    def open(self, _mode: str) -> io.BufferedReader:
        """A reader with a position of its own."""
        return io.BufferedReader(View(self.read_at, self.stat().st_size))

    def read_at(self, start: int, length: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(length)


InputFile = Union[Path, Unpacked]


class View(io.RawIOBase):
    """A file to read, made of a function that takes a position and a number of bytes."""

    def __init__(self, read_at: Any, size: int) -> None:
        self._read_at, self._size, self._position = read_at, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._read_at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def unpack(path: Path, folder: Path, monitor: Monitor) -> Unpacked:
    """The one cloud in a gzip or zip file. It stops as soon as the contents pass a limit."""
    with _opened(path) as (name, stream, archive):
        scratch, size = scratch_file(folder), path.stat().st_size
        unpacked = Unpacked(path.name, PurePosixPath(name).suffix, scratch)
        first = archive.tell()
        while piece := stream.read(PIECE):
            scratch.write(piece)
            _check_size(path.name, scratch.tell(), archive.tell() - first)
            monitor.progress(archive.tell() / size)
        scratch.flush()
    monitor.info(f"Reading '{name}' from '{path.name}'.")
    return unpacked


def peek(path: Path) -> tuple[str, bytes]:
    """The name and the first bytes of the cloud in a gzip or zip file."""
    with _opened(path) as (name, stream, _):
        return name, stream.read(START_BYTES)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[str, IO[bytes], BinaryIO]]:
    """The cloud's name, its bytes, and the archive, whose position tells how far they are read."""
    with path.open("rb") as archive:
        packer = is_packed_by(archive.read(4))
        archive.seek(0)
        try:
            if packer == GZIP:
                name = path.stem if kind_by_name(path.name) == GZIP else path.name
                with gzip.GzipFile(fileobj=archive) as stream:
                    yield name, stream, archive  # type: ignore[misc]
            elif packer == ZIP:
                with zipfile.ZipFile(archive) as zipped:
                    member = _cloud_in(zipped, path.name)
                    with open_member(zipped, member, path.name) as contents:
                        yield PurePosixPath(member.filename).name, contents, archive
            else:
                raise damaged(path.name, "it is no gzip or zip file")
        except (*FAULTS, ValueError) as error:
            raise damaged(path.name, f"it cannot be unpacked ({error})") from error


def members_of(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    """The files in a zip, without those that macOS adds."""
    if len(archive.infolist()) > limits.ARCHIVE_FILES:
        raise BareEarthError(
            f"'{name}' holds more than {limits.ARCHIVE_FILES:,} files. Unpack it first."
        )
    files = (member for member in archive.infolist() if not member.filename.endswith("/"))
    return [member for member in files if not PurePosixPath(member.filename).name.startswith(".")]


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> IO[bytes]:
    """A file in the zip `name`, if it is within the limits."""
    # Python unpacks the other methods, bzip2 and LZMA, without a bound on memory.
    is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if member.flag_bits & ENCRYPTED or not is_plain:
        raise BareEarthError(
            f"'{name}' has a password, or is packed by a method other than Deflate. Unpack it "
            "first."
        )
    _check_size(name, member.file_size, member.compress_size)
    return archive.open(member)


def _cloud_in(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """Portals add licences, metadata and pictures, which are passed over."""
    members = members_of(archive, name)
    if any(member.filename in ("xl/workbook.xml", "content.xml") for member in members):
        raise BareEarthError(f"'{name}' is a workbook, not a text file. Save it as CSV first.")

    def start_of(index: int) -> bytes:
        with open_member(archive, members[index], name) as contents:
            return contents.read(START_BYTES)

    names = [member.filename for member in members]
    found = [0] if len(members) == 1 else best_of(names, start_of)
    # Beside an XYZ file, a table of numbers is its metadata.
    found = [index for index in found if names[index].lower().endswith(POINT_LISTS)] or found
    if len(found) > 1:
        raise BareEarthError(
            f"'{name}' holds {len(found)} point clouds, such as '{names[found[0]]}'. Unpack it, "
            "then give one of them, or give their folder to the survey tool."
        )
    if not found:
        raise BareEarthError(
            f"'{name}' holds no LAS, LAZ, PLY or text file with points. Unpack it to see what it "
            "holds."
        )
    refuse_foreign(name, PurePosixPath(names[found[0]]).suffix, start_of(found[0]))
    return members[found[0]]


def _check_size(name: str, unpacked: int, packed: int) -> None:
    most = min(limits.UNPACKED_BYTES, limits.UNPACKED_FREELY + limits.UNPACKED_RATIO * packed)
    if unpacked > most:
        raise BareEarthError(
            f"'{name}' unpacks past the limit of {limits.UNPACKED_RATIO} times its size, or "
            f"{limits.UNPACKED_BYTES // 2**30} GB. If it is sound, unpack it first."
        )
