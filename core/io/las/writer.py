"""Write LAS and LAZ files."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..backend import need
from .compression import KEY, new_compression, record_for
from .header import EVLR, VLR, Header
from .points import Summary

COMPRESSED = 0x80


def write_las(path: Path, header: Header, chunks: Iterable[np.ndarray], compress: bool) -> Summary:
    """Write the points in order under `header`, whose counts and bounds are made true."""
    summary = Summary()
    compression = new_compression(header) if compress else None
    with path.open("wb") as raw:
        header = write_start(raw, header, compression)
        with Compressing(raw) as file:
            compressor = need("lazrs").ParLasZipCompressor(file, compression) if compress else None
            for points in chunks:
                summary.add(points, header)
                if compressor:
                    compressor.compress_many(points.view(np.uint8))
                else:
                    raw.write(points.view(np.uint8).data)
            if compressor:
                compressor.done()
        write_end(raw, summary.written_into(header))
    return summary


class Compressing:
    """A file for lazrs, which hides why a write failed: this raises the true cause instead."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._failure: OSError | None = None

    def __enter__(self) -> Compressing:
        return self

    def __exit__(self, *_: object) -> None:
        if self._failure:
            raise self._failure

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._file, name)

        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except OSError as error:
                self._failure = error
                raise

        return call


def write_start(file: BinaryIO, header: Header, compression: Any) -> Header:
    """Write all that precedes the points; return the header as it stands in the file."""
    header = header.patched(format=header.point_format | (COMPRESSED if compression else 0))
    if compression:
        header = header.with_record(KEY, record_for(compression), b"LASzip")
    records = sum(VLR.size + len(record.data) for record in header.records)
    header = header.patched(
        record_count=len(header.records),
        points_start=len(header.raw) + records + len(header.padding),
    )
    file.write(header.raw)
    for record in header.records:
        record.write(file, VLR)
    file.write(header.padding)
    return header


def write_end(file: BinaryIO, header: Header) -> None:
    """Append the EVLRs, then go back and write the final header and VLRs."""
    start, waveform = file.seek(0, 2), 0
    for record in header.extended:
        waveform = file.tell() if record.is_waveform else waveform
        record.write(file, EVLR)
    if header.minor_version >= 3:
        header = header.patched(waveform_start=waveform)
    if header.minor_version >= 4:
        count = len(header.extended)
        header = header.patched(extended_start=start if count else 0, extended_count=count)
    file.seek(0)
    file.write(header.raw)
    for record in header.records:
        record.write(file, VLR)
