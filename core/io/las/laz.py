"""Decompress LAZ with lazrs, after checking every size that it would trust.

lazrs allocates what a file tells it to, and a failed allocation in Rust ends the whole process,
QGIS included. So the chunk table and each chunk's layer sizes are checked against the file first.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from ...errors import BareEarthError, damaged
from ..backend import need
from ..packed import InputFile, View
from .compression import LAYERED, UNCHUNKED, VARIABLE, read_compression
from .header import Header
from .points import fields_of, point_dtype

MOST_POINTS_PER_BYTE = 2000  # identical points reach about a tenth of this
LAYERS = {6: 9, 7: 10, 8: 11, 9: 10, 10: 12}  # by point format; each extra byte adds one
EMPTY_CHUNK_BYTES = 64  # at most, beside its first point

Table = list[tuple[int, int]]  # points and bytes of each chunk


class LazPoints:
    """The compressed points of a file, which end at the byte `end`. They come `most` at a time."""

    def __init__(self, path: InputFile, header: Header, end: int, most: int) -> None:
        self._path, self._header, self._end, self._most = path, header, end, most
        self._compression = read_compression(path.name, header)
        self._first = header["points_start"] + 8  # after the place of the table
        size = end - header["points_start"]
        if header.count > MOST_POINTS_PER_BYTE * size:
            raise damaged(
                path.name, f"it is far too small for the {header.count:,} points it claims"
            )
        if not header.count and size > header["point_size"] + 4 * EMPTY_CHUNK_BYTES:
            raise damaged(path.name, "its header counts 0 points, but it holds some")
        self._table: Table = []
        if self._compression.kind != UNCHUNKED and header.count:
            with path.open("rb") as file, self._decoding():
                self._table = self._find_table(file)

    def chunks(self) -> Iterator[np.ndarray]:
        """The points in order."""
        return self._by_laszip() if self._needs_laszip else self._by_lazrs()

    def basics(self) -> Iterator[np.ndarray]:
        """The points with only their coordinates, return numbers, class and flags sure to be right.

        Formats 6 to 10 compress the other fields in layers of their own, which are skipped.
        """
        if self._compression.kind != LAYERED:
            return self.chunks()
        lazrs = need("lazrs")
        layers = ("XY_RETURNS_CHANNEL", "Z", "CLASSIFICATION", "FLAGS")
        wanted = sum(getattr(lazrs, f"SELECTIVE_DECOMPRESS_{layer}") for layer in layers)
        return self._by_lazrs(lazrs.DecompressionSelection(wanted))

    def _by_lazrs(self, *selection: Any) -> Iterator[np.ndarray]:
        if not self._table or max(count for count, _ in self._table) > self._most:
            yield from self._one_by_one(*selection)
            return
        start = self._first
        for batch in _batches(self._table, self._most):
            with self._path.open("rb") as file:  # not across the yield, as for LAS
                file.seek(start)
                self._check_layers(file, batch)
                data = file.read(sum(size for _, size in batch))
            start += len(data)
            points = np.empty(sum(count for count, _ in batch), point_dtype(self._header))
            with self._decoding():
                need("lazrs").decompress_points_with_chunk_table(
                    data, self._compression.record, points.view(np.uint8), batch, *selection
                )
            yield points

    def _one_by_one(self, *selection: Any) -> Iterator[np.ndarray]:
        """On one thread, for files without a table, or with chunks too large to hold."""
        with self._path.open("rb") as file:
            file.seek(self._first)
            self._check_layers(file, self._table)
            has_chunks = self._compression.kind != UNCHUNKED
            source = self._with_checked_table(file) if has_chunks else file
            source.seek(self._header["points_start"])
            with self._decoding():
                decompressor = need("lazrs").LasZipDecompressor(
                    source, self._compression.record, *selection
                )
            for points in self._empty_chunks():
                with self._decoding():
                    decompressor.decompress_many(points.view(np.uint8))
                yield points

    def _empty_chunks(self) -> Iterator[np.ndarray]:
        for start in range(0, self._header.count, self._most):
            yield np.empty(min(self._most, self._header.count - start), point_dtype(self._header))

    def _with_checked_table(self, file: BinaryIO) -> BinaryIO:
        """The file as lazrs shall see it: it would trust a table that we have found to be wrong."""
        lazrs, table = need("lazrs"), io.BytesIO()
        lazrs.write_chunk_table(table, self._table, lazrs.LazVlr(self._compression.record))
        pointer_at, table_at = self._first - 8, self._end + 2**20  # so that a cut shows as one

        def read_at(start: int, length: int) -> bytes:
            if start >= table_at:
                return table.getvalue()[start - table_at :][:length]
            if pointer_at <= start < self._first:
                return struct.pack("<q", table_at)[start - pointer_at :][:length]
            file.seek(start)
            return file.read(max(0, min(length, self._end - start)))

        return io.BufferedReader(View(read_at, table_at + table.tell()))

    @cached_property
    def _needs_laszip(self) -> bool:
        if not self._compression.differs_by_channel:
            return False
        lazrs = need("lazrs")
        channel_only = lazrs.DecompressionSelection(lazrs.SELECTIVE_DECOMPRESS_XY_RETURNS_CHANNEL)
        with_channels = (
            np.asarray(fields_of(points, self._header)["scanner_channel"]).any()
            for points in self._by_lazrs(channel_only)
        )
        return any(with_channels)

    def _by_laszip(self) -> Iterator[np.ndarray]:
        """With the reference decoder, which is optional, and slower."""
        try:
            laszip = import_module("laszip")
        except ImportError as error:
            raise BareEarthError(
                f"'{self._path.name}' has several scanner channels and version 4 of LASzip's "
                "compression, which lazrs cannot decode. Install the Python package laszip (pip "
                "install laszip), or decompress the file to LAS with laszip first."
            ) from error
        with self._path.open("rb") as file:
            file.seek(self._first)
            self._check_layers(file, self._table)
            file.seek(0)
            with self._decoding():
                decompressor = laszip.LasUnZipper(file)
            for points in self._empty_chunks():
                with self._decoding():
                    decompressor.decompress_into(points.view(np.uint8))
                yield points

    def _find_table(self, file: BinaryIO) -> Table:
        """The chunks; none if they can only be found by decoding them in order."""
        file.seek(self._first - 8)
        (start,) = struct.unpack("<q", file.read(8))
        if start not in (-1, 0, self._first - 8):
            return self._read_table(file, start)
        # The writer could not go back, as in a pipe. The place is then at the file's end, unless
        # it could not tell its position either: then place and table are both wrong.
        file.seek(-8, 2)
        (start,) = struct.unpack("<q", file.read(8))
        try:
            return self._read_table(file, start)
        except (BareEarthError, need("lazrs").LazrsError):
            if self._compression.kind == LAYERED:
                return self._walk_layers(file)
            if self._compression.chunk_size == VARIABLE:
                raise
        return []

    def _walk_layers(self, file: BinaryIO) -> Table:
        """The table from the chunks themselves, each of which starts with its sizes."""
        table, start, left = [], self._first, self._header.count
        while left:
            count, size = self._chunk_at(file, start)
            is_full = self._compression.chunk_size in (VARIABLE, count) or count == left
            if not 0 < count <= left or not is_full or start + size > self._end:
                raise damaged(self._path.name, "it is cut off, or its writer did not finish it")
            table.append((count, size))
            start, left = start + size, left - count
        return table

    def _chunk_at(self, file: BinaryIO, start: int) -> tuple[int, int]:
        """The points and bytes that a layered chunk says it has."""
        layers = LAYERS[self._header.point_format] + self._header.extra_bytes
        file.seek(start + self._header["point_size"])  # the first point is stored as it is
        with self._decoding():
            count, *sizes = struct.unpack(f"<{1 + layers}I", file.read(4 + 4 * layers))
        return count, file.tell() + sum(sizes) - start

    def _read_table(self, file: BinaryIO, start: int) -> Table:
        name, header, lazrs = self._path.name, self._header, need("lazrs")
        first, end = self._first, self._end
        if not first < start <= end - 8:
            raise damaged(name, "it is cut off, or its writer did not finish it")
        file.seek(start)
        _, chunks = struct.unpack("<II", file.read(8))
        if chunks > min((start - first) // 4, header.count + 2**20):
            raise damaged(name, "its table of compressed chunks is garbled")
        file.seek(start)
        table = lazrs.read_chunk_table_only(file, lazrs.LazVlr(self._compression.record))
        if self._compression.chunk_size != VARIABLE:
            size = self._compression.chunk_size
            counts = (max(0, min(size, header.count - i * size)) for i in range(len(table)))
            table = [(count, length) for count, (_, length) in zip(counts, table)]
        if sum(count for count, _ in table) != header.count:
            raise damaged(name, f"it does not hold the {header.count:,} points that it claims")
        too_short = any(count and size <= header["point_size"] for count, size in table)
        if too_short or sum(size for _, size in table) > start - first:
            raise damaged(name, "its table of compressed chunks is garbled")
        if any(
            not count and size > header["point_size"] + EMPTY_CHUNK_BYTES for count, size in table
        ):
            raise damaged(name, f"it holds more than the {header.count:,} points that it claims")
        return table

    def _check_layers(self, file: BinaryIO, chunks: Table) -> None:
        """Check the chunks that start where `file` stands, and leave it standing there."""
        if self._compression.kind != LAYERED:
            return
        start = first = file.tell()
        for count, size in chunks:
            if count and self._chunk_at(file, start) != (count, size):
                raise damaged(self._path.name, "a chunk of compressed points is garbled")
            start += size
        file.seek(first)

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # a panic in Rust is no Exception
            if type(error).__name__ not in ("LazrsError", "LaszipError", "PanicException", "error"):
                raise
            cause = f"its points cannot be decompressed ({error})"
            raise damaged(self._path.name, cause) from error


def _batches(table: Table, most: int) -> Iterator[Table]:
    batch: Table = []
    points = 0
    for count, size in table:
        if points + count > most:
            yield batch
            batch, points = [], 0
        batch.append((count, size))
        points += count
    if points:
        yield batch
