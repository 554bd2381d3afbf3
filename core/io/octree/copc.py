"""Write Cloud Optimized Point Clouds (COPC 1.0)."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...monitor import Monitor
from ..backend import need
from ..crs.records import with_wkt_only
from ..las.compression import new_compression
from ..las.extra_bytes import KEY as EXTRA_BYTES
from ..las.extra_bytes import dimensions_of
from ..las.header import EVLR, POINT_SIZES, SIZE_BY_MINOR_VERSION, WAVEFORM_BITS, Header, Record
from ..las.points import Summary, converted, modern_format
from ..las.writer import Compressing, write_end, write_start
from ..spool import CHUNK_POINTS
from .tree import SPAN, Key, Octree

INFO = struct.Struct("<5d2Q2d88x")
ENTRY = struct.Struct("<4iQ2i")
WAVEFORM_DESCRIPTORS = tuple((b"LASF_Spec", number) for number in range(100, 355))
SPATIAL_INDEX = (b"LAStools", 30)  # lists points by their old order


def modern_header(header: Header, wkt: str | None) -> Header:
    """The header as LAS 1.4 with point format 6, 7 or 8 and a WKT, as COPC demands."""
    size, point_format = SIZE_BY_MINOR_VERSION[4], modern_format(header.point_format)
    kept = header.without(*WAVEFORM_DESCRIPTORS, SPATIAL_INDEX)
    modern = Header(
        header.raw[: SIZE_BY_MINOR_VERSION[0]].ljust(size, b"\0"),
        tuple(replace(record, reserved=0) for record in kept.records),
        tuple(record for record in kept.extended if not record.is_waveform),
    ).patched(
        version=(1, 4),
        header_size=size,
        encoding=header["encoding"] & 0x1F & ~WAVEFORM_BITS if header.minor_version >= 2 else 0,
        format=point_format,
        point_size=POINT_SIZES[point_format] + header.extra_bytes,
        count=header.count,
    )
    if header.extra_bytes:  # one record that covers every byte: readers of COPC insist on it
        descriptors = b"".join(dimension.descriptor for dimension in dimensions_of(header))
        modern = modern.with_record(EXTRA_BYTES, descriptors, b"Extra bytes")
    return with_wkt_only(modern, wkt)


def modern_octree(
    header: Header, chunks: Iterable[np.ndarray], wkt: str | None, folder: Path, monitor: Monitor
) -> Octree:
    """The octree of the points, converted to `modern_header`."""
    modern = modern_header(header, wkt)
    return Octree(modern, chunks, lambda points: converted(points, header, modern), folder, monitor)


def write_copc(path: Path, tree: Octree, monitor: Monitor) -> Summary:
    """Write a `modern_octree`: each node is one compressed chunk."""
    info = Record(b"copc", 1, bytes(INFO.size), b"COPC info")
    compression = new_compression(tree.header, variable_chunks=True)
    with path.open("w+b") as file:
        header = replace(tree.header, records=(info, *tree.header.records))
        header = write_start(file, header, compression)
        keys, times = _compress(file, tree.nodes(monitor), compression)
        page = _hierarchy_page(file, header["points_start"], keys, compression)
        centre = tree.corner + tree.size / 2
        page_start = file.seek(0, 2) + EVLR.size
        data = INFO.pack(*centre, tree.size / 2, tree.size / SPAN, page_start, len(page), *times)
        header = replace(
            header,
            records=(replace(info, data=data), *header.records[1:]),
            extended=(Record(b"copc", 1000, page, b"EPT hierarchy"), *header.extended),
        )
        write_end(file, tree.summary.written_into(header))
    return tree.summary


def _compress(
    raw: BinaryIO, nodes: Iterator[tuple[Key, np.ndarray]], compression: Any
) -> tuple[list[Key], tuple[float, float]]:
    """Write the nodes' chunks; return their keys, and the range of GPS times."""
    keys, batch, times = [], [], []
    with Compressing(raw) as file:
        compressor = need("lazrs").ParLasZipCompressor(file, compression)
        compressor.reserve_offset_to_chunk_table()
        for key, points in nodes:
            keys.append(key)
            batch.append(points)
            known = points["gps_time"].copy()
            known = known[np.isfinite(known)]
            times += [known.min(), known.max()] if len(known) else []
            if sum(map(len, batch)) >= 2 * CHUNK_POINTS:
                compressor.compress_chunks([node.view(np.uint8) for node in batch])
                batch = []
        compressor.compress_chunks([node.view(np.uint8) for node in batch])
        compressor.done()
    return keys, (min(times, default=0.0), max(times, default=0.0))


def _hierarchy_page(file: BinaryIO, points_start: int, keys: list[Key], compression: Any) -> bytes:
    if not keys:
        return ENTRY.pack(0, 0, 0, 0, 0, 0, 0)
    file.seek(points_start)
    entries, start = [], points_start + 8
    for key, (count, size) in zip(keys, need("lazrs").read_chunk_table(file, compression)):
        entries.append(ENTRY.pack(*key, start, size, count))
        start += size
    return b"".join(entries)
