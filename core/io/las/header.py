"""The header and the variable-length records of a LAS file, kept byte for byte.

laspy lays out the points and lazrs compresses them, but laspy's writer cannot give a file back
as it was: it refuses LAS 1.0 and odd bytes in texts, and rewrites the records that it knows. So
the header is carried along as bytes, and only the fields that change are patched (LAS 1.4 R15).
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from typing import Any, BinaryIO

import numpy as np

from ... import limits
from ...errors import BareEarthError, damaged
from ..packed import InputFile

FIELDS = {  # name: offset, layout
    "encoding": (6, "<H"),
    "version": (24, "<2B"),
    "software": (58, "<32s"),
    "created": (90, "<2H"),  # day of the year, year
    "header_size": (94, "<H"),
    "points_start": (96, "<I"),
    "record_count": (100, "<I"),
    "format": (104, "<B"),
    "point_size": (105, "<H"),
    "legacy_count": (107, "<I"),
    "legacy_returns": (111, "<5I"),
    "scales": (131, "<3d"),
    "offsets": (155, "<3d"),
    "bounds": (179, "<6d"),  # max x, min x, max y, ...
    "waveform_start": (227, "<Q"),
    "extended_start": (235, "<Q"),
    "extended_count": (243, "<I"),
    "count": (247, "<Q"),
    "returns": (255, "<15Q"),
    "time_offset": (391, "<H"),  # LAS 1.5; in millions of seconds
}
SIZE_BY_MINOR_VERSION = {0: 227, 1: 227, 2: 227, 3: 235, 4: 375, 5: 393}
POINT_SIZES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)
VLR = struct.Struct("<H16sHH32s")
EVLR = struct.Struct("<H16sHQ32s")
WKT_BIT = 0x10
TIME_OFFSET_BIT = 0x40
WAVEFORM_BITS = 0x06
COMPRESSED_BITS = 0xC0
LARGEST_HELD = 2**20  # bytes; larger EVLRs, such as waveforms, are copied from file to file


@dataclass(frozen=True)
class Span:
    """Bytes that stay in their file until they are copied."""

    path: InputFile
    start: int
    length: int

    def __len__(self) -> int:
        return self.length

    def pieces(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.start)
            for done in range(0, self.length, LARGEST_HELD):
                yield file.read(min(LARGEST_HELD, self.length - done))


@dataclass(frozen=True)
class Record:
    """A VLR or an EVLR."""

    user: bytes
    number: int
    data: bytes | Span
    description: bytes = b""
    reserved: int = 0
    is_waveform: bool = False

    @property
    def key(self) -> tuple[bytes, int]:
        return self.user.split(b"\0")[0], self.number

    def write(self, file: BinaryIO, layout: struct.Struct) -> None:
        file.write(
            layout.pack(self.reserved, self.user, self.number, len(self.data), self.description)
        )
        file.writelines(self.data.pieces() if isinstance(self.data, Span) else [self.data])


@dataclass(frozen=True)
class Header:
    """All of a LAS file but its points. ``header["scales"]`` reads one of `FIELDS`."""

    raw: bytes
    records: tuple[Record, ...] = ()
    extended: tuple[Record, ...] = ()
    padding: bytes = b""  # between the VLRs and the points

    @classmethod
    def new(cls, point_format: int, scales: Any, offsets: Any) -> Header:
        """A LAS 1.4 header without records, dated today."""
        size, today = SIZE_BY_MINOR_VERSION[4], datetime.now(timezone.utc).timetuple()
        return cls(b"LASF".ljust(size, b"\0")).patched(
            version=(1, 4),
            software=b"BareEarth",
            created=(today.tm_yday, today.tm_year),
            encoding=WKT_BIT,
            header_size=size,
            format=point_format,
            point_size=POINT_SIZES[point_format],
            scales=tuple(scales),
            offsets=tuple(offsets),
        )

    def __getitem__(self, name: str) -> Any:
        offset, layout = FIELDS[name]
        values = struct.unpack_from(layout, self.raw, offset)
        return values if len(values) > 1 else values[0]

    def patched(self, **fields: Any) -> Header:
        raw = bytearray(self.raw)
        for name, value in fields.items():
            offset, layout = FIELDS[name]
            struct.pack_into(layout, raw, offset, *(value if isinstance(value, tuple) else [value]))
        return replace(self, raw=bytes(raw))

    @property
    def minor_version(self) -> int:
        return self["version"][1]

    @property
    def point_format(self) -> int:
        return self["format"] & ~COMPRESSED_BITS

    @property
    def is_compressed(self) -> bool:
        return bool(self["format"] & COMPRESSED_BITS)

    @property
    def extra_bytes(self) -> int:
        return self["point_size"] - POINT_SIZES[self.point_format]

    @property
    def count(self) -> int:
        return (self["count"] if self.minor_version >= 4 else 0) or self["legacy_count"]

    @property
    def time_shift(self) -> float:
        """Seconds to add to the GPS times to get them as LAS 1.4 has them: less 10^9 seconds."""
        has_offset = self.minor_version >= 5 and self["encoding"] & TIME_OFFSET_BIT
        return self["time_offset"] * 1e6 - 1e9 if has_offset else 0.0

    def find(self, key: tuple[bytes, int]) -> list[bytes]:
        """The contents of the VLRs and EVLRs with this user id and number."""
        found = (record.data for record in self.records + self.extended if record.key == key)
        return [data for data in found if isinstance(data, bytes)]

    def without(self, *keys: tuple[bytes, int]) -> Header:
        return replace(
            self,
            records=tuple(record for record in self.records if record.key not in keys),
            extended=tuple(record for record in self.extended if record.key not in keys),
        )

    def with_record(self, key: tuple[bytes, int], data: bytes, description: bytes) -> Header:
        """This header with one VLR in place of all records with that key."""
        if len(data) > 0xFFFF:
            raise BareEarthError(
                f"The record '{description.decode()}' would take {len(data):,} bytes, and LAS "
                "allows 65,535. Switch off extra dimensions, or give a shorter CRS."
            )
        header = self.without(key)
        return replace(header, records=(*header.records, Record(*key, data, description)))


def read_header(path: InputFile) -> Header:
    """Read and check everything but the points, taking no more memory than the file's size."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = _read_fixed_part(file, path.name, size)
        records = []
        for _ in range(header["record_count"]):
            if file.tell() + VLR.size > header["points_start"]:
                break  # some writers count a record too many
            reserved, user, number, length, description = VLR.unpack(file.read(VLR.size))
            if file.tell() + length > header["points_start"]:
                raise damaged(path.name, "a header record runs into the points")
            records.append(Record(user, number, file.read(length), description, reserved))
        padding = file.read(header["points_start"] - file.tell())
        extended = tuple(_read_extended(file, path, header, size))
    return Header(header.raw, tuple(records), extended, padding)


def _read_fixed_part(file: BinaryIO, name: str, size: int) -> Header:
    header = Header(file.read(SIZE_BY_MINOR_VERSION[0]))
    if not header.raw.startswith(b"LASF"):
        kind = "empty" if size == 0 else "not a LAS or LAZ file (it does not start with 'LASF')"
        raise BareEarthError(f"'{name}' is {kind}. Copy or export it again.")
    if len(header.raw) < SIZE_BY_MINOR_VERSION[0] or header["points_start"] > size:
        raise damaged(name, "it is cut off before its points begin")
    major, minor = header["version"]
    if major != 1 or minor not in SIZE_BY_MINOR_VERSION or header.point_format >= len(POINT_SIZES):
        raise BareEarthError(
            f"'{name}' is LAS {major}.{minor} with point format {header.point_format}, which "
            "BareEarth does not know. Export it as LAS 1.4."
        )
    # Some writers of LAS 1.3 leave out its one new field, the start of the waveforms.
    least = SIZE_BY_MINOR_VERSION[2 if minor == 3 else minor]
    if not least <= header["header_size"] <= header["points_start"]:
        raise damaged(name, f"its header size is impossible for LAS 1.{minor}")
    if header.extra_bytes < 0:
        raise damaged(name, f"its points are too short for format {header.point_format}")
    scales, offsets = np.array(header["scales"]), np.array(header["offsets"])
    if not ((np.abs(scales) > 1e-30) & (np.abs(scales) < 1e9) & (np.abs(offsets) < 1e15)).all():
        raise damaged(name, "a scale or offset of its coordinates is zero, huge or not a number")
    raw = header.raw + file.read(header["header_size"] - len(header.raw))
    if len(raw) < SIZE_BY_MINOR_VERSION[minor]:
        raw = header.raw.ljust(SIZE_BY_MINOR_VERSION[minor], b"\0")
    header = Header(raw).patched(header_size=len(raw))
    _check_limit(name, header["point_size"], limits.RECORD_BYTES, "bytes in each point")
    _check_limit(name, header["points_start"], limits.HEADER_BYTES, "bytes of header records")
    _check_limit(name, header["record_count"], limits.RECORDS, "header records")
    _check_limit(name, header.count, limits.POINTS, "points")
    return header


def _check_limit(name: str, value: int, limit: int, what: str) -> None:
    if value > limit:
        raise BareEarthError(
            f"'{name}' claims {value:,} {what}, and the limit is {limit:,}. If it is not damaged, "
            "export it in smaller parts."
        )


def _read_extended(file: BinaryIO, path: InputFile, header: Header, size: int) -> Iterator[Record]:
    waveform = header["waveform_start"] if header.minor_version >= 3 else 0
    start, count = 0, 0
    if header.minor_version >= 4:
        start, count = header["extended_start"], header["extended_count"]
    if not count and header["points_start"] <= waveform <= size - EVLR.size:
        start, count = waveform, 1  # LAS 1.3 has this one EVLR, and does not count it
    _check_limit(path.name, count, limits.RECORDS, "extended records")
    for _ in range(count):
        if not header["points_start"] <= start <= size - EVLR.size:
            raise damaged(path.name, "it is cut off before the records that follow its points")
        file.seek(start)
        reserved, user, number, length, description = EVLR.unpack(file.read(EVLR.size))
        if start == waveform:  # often cropped, or with no length given
            length = min(length or size, size - file.tell())
        if file.tell() + length > size:
            raise damaged(path.name, "it is cut off in the records that follow its points")
        held = length <= min(LARGEST_HELD, limits.HEADER_BYTES // count)
        data = file.read(length) if held else Span(path, file.tell(), length)
        yield Record(user, number, data, description, reserved, is_waveform=start == waveform)
        start += EVLR.size + length
