"""Decompress LAZ with lazrs, after checking every size that it would trust.

lazrs allocates what a file tells it to, and a failed allocation in Rust ends the whole process,
QGIS included. So the chunk table and each chunk's layer sizes are checked against the file first.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import BareEarthError, damaged
from ..backend import need
from .header import Header

KEY = (b"laszip encoded", 22204)
UNCHUNKED, CHUNKED, LAYERED = 1, 2, 3
VARIABLE = 0xFFFFFFFF
MOST_POINTS_PER_BYTE = 2000  # identical points reach about a tenth of this
LAYERS = {6: 9, 7: 10, 8: 11, 9: 10, 10: 12}  # by point format; each extra byte adds one


class LazPoints:
    """The compressed points of a file."""

    def __init__(self, path: Path, header: Header, end: int) -> None:
        self._path, self._header = path, header
        self._record = _compression_record(path.name, header)
        self._kind, self._chunk_size = struct.unpack_from("<H10xI", self._record)
        if header.count > MOST_POINTS_PER_BYTE * (end - header["points_start"]):
            raise damaged(
                path.name, f"it is far too small for the {header.count:,} points it claims"
            )
        self._table: list[tuple[int, int]] = []
        if self._kind != UNCHUNKED and header.count:
            with path.open("rb") as file, self._decoding():
                self._table = self._read_table(file, end)

    def chunks(self, dtype: np.dtype, most: int) -> Iterator[np.ndarray]:
        """The points in order, at most `most` at a time."""
        if not self._table or max(count for count, _ in self._table) > most:
            yield from self._one_by_one(dtype, most)
            return
        with self._path.open("rb") as file:
            file.seek(self._header["points_start"] + 8)
            for batch in _batches(self._table, most):
                self._check_layers(file, batch)
                points = np.empty(sum(count for count, _ in batch), dtype)
                data = file.read(sum(size for _, size in batch))
                with self._decoding():
                    need("lazrs").decompress_points_with_chunk_table(
                        data, self._record, points.view(np.uint8), batch
                    )
                yield points

    def _one_by_one(self, dtype: np.dtype, most: int) -> Iterator[np.ndarray]:
        """On one thread, for files without chunks or with chunks too large to hold."""
        with self._path.open("rb") as file:
            file.seek(self._header["points_start"] + 8)
            self._check_layers(file, self._table)
            file.seek(self._header["points_start"])
            decompressor = None
            for start in range(0, self._header.count, most):
                points = np.empty(min(most, self._header.count - start), dtype)
                with self._decoding():
                    decompressor = decompressor or need("lazrs").LasZipDecompressor(
                        file, self._record
                    )
                    decompressor.decompress_many(points.view(np.uint8))
                yield points

    def _read_table(self, file: BinaryIO, end: int) -> list[tuple[int, int]]:
        """Points and bytes of each chunk."""
        name, header, lazrs = self._path.name, self._header, need("lazrs")
        first = header["points_start"] + 8
        file.seek(first - 8)
        (start,) = struct.unpack("<q", file.read(8))
        if start == -1:  # written to a stream: the place is at the file's end
            file.seek(-8, 2)
            (start,) = struct.unpack("<q", file.read(8))
        if not first < start <= end - 8:
            raise damaged(name, "it is cut off, or its writer did not finish it")
        file.seek(start)
        _, chunks = struct.unpack("<II", file.read(8))
        if chunks > min((start - first) // 4, header.count + 2**20):
            raise damaged(name, "its table of compressed chunks is garbled")
        file.seek(start)
        table = lazrs.read_chunk_table_only(file, lazrs.LazVlr(self._record))
        if self._chunk_size != VARIABLE:
            size = self._chunk_size
            counts = (max(0, min(size, header.count - i * size)) for i in range(len(table)))
            table = [(count, length) for count, (_, length) in zip(counts, table)]
        if sum(count for count, _ in table) != header.count:
            raise damaged(name, f"it does not hold the {header.count:,} points that it claims")
        if sum(size for _, size in table) > start - first:
            raise damaged(name, "its table of compressed chunks is garbled")
        if any(not count and size > header["point_size"] + 64 for count, size in table):
            raise damaged(name, f"it holds more than the {header.count:,} points that it claims")
        return table

    def _check_layers(self, file: BinaryIO, chunks: list[tuple[int, int]]) -> None:
        """Check the chunks that start where `file` stands, and leave it standing there."""
        if self._kind != LAYERED:
            return
        header, first = self._header, file.tell()
        layers = LAYERS[header.point_format] + header.extra_bytes
        start = first
        for count, size in chunks:
            if count:
                file.seek(start + header["point_size"])  # the first point is stored as it is
                with self._decoding():
                    stated, *sizes = struct.unpack(f"<{1 + layers}I", file.read(4 + 4 * layers))
                if stated != count or file.tell() + sum(sizes) != start + size:
                    raise damaged(self._path.name, "a chunk of compressed points is garbled")
            start += size
        file.seek(first)

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # a panic in Rust is no Exception
            if type(error).__name__ not in ("LazrsError", "PanicException", "error"):
                raise
            cause = f"its points cannot be decompressed ({error})"
            raise damaged(self._path.name, cause) from error


def _compression_record(name: str, header: Header) -> bytes:
    """The LASzip record, if it describes the header's points."""
    found = header.find(KEY)
    if not found or len(found[0]) < 34:
        raise damaged(name, "it is compressed, but does not say how")
    record = found[0]
    expected = new_compression(header).record_data()
    kind, chunk_size = struct.unpack_from("<H10xI", record)
    kinds = (LAYERED,) if header.point_format >= 6 else (UNCHUNKED, CHUNKED)
    if _items(record) != _items(expected) or kind not in kinds or (kind > 1 and not chunk_size):
        raise BareEarthError(
            f"'{name}' is damaged, or compressed in a way that does not match its point format "
            f"{header.point_format}. Export it again, or decompress it with laszip."
        )
    return record


def _items(record: bytes) -> tuple[bytes, ...]:
    """The number of a point's parts, and the type and size of each; not its coder's version."""
    return (record[32:34], *(record[at : at + 4] for at in range(34, len(record), 6)))


def new_compression(header: Header, variable_chunks: bool = False) -> Any:
    """The ``lazrs.LazVlr`` for a header's points."""
    return need("lazrs").LazVlr.new_for_compression(
        header.point_format, header.extra_bytes, variable_chunks
    )


def _batches(table: list[tuple[int, int]], most: int) -> Iterator[list[tuple[int, int]]]:
    batch: list[tuple[int, int]] = []
    points = 0
    for count, size in table:
        if points + count > most:
            yield batch
            batch, points = [], 0
        batch.append((count, size))
        points += count
    if points:
        yield batch
