"""Records set aside by key, on disk or in memory, to be fetched in another order."""

from __future__ import annotations

import io
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .access import scratch_file

CHUNK_POINTS = 500_000


def take_records(records: np.ndarray, index: np.ndarray) -> np.ndarray:
    """``records[index]``, copying whole records, which is several times faster than by field."""
    raw = np.ascontiguousarray(records).view(f"V{records.dtype.itemsize}")
    return raw.take(index).view(records.dtype)


def join_records(parts: list[np.ndarray]) -> np.ndarray:
    """``np.concatenate`` for records, as raw bytes."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


class Spool:
    """An append-only heap of records with integer keys.

    With a `folder` it is a scratch file there, which vanishes even if the process is killed.
    That folder is the output's, since the system's temporary folder may be small or in memory.
    """

    def __init__(self, dtype: np.dtype, folder: Path | None) -> None:
        self.dtype = dtype
        self.count = 0
        self._file: Any = scratch_file(folder) if folder else io.BytesIO()
        # The raw file: after a full disk, the buffered one would try to flush and fail again.
        self.close = weakref.finalize(self, getattr(self._file, "raw", self._file).close)
        self._runs = [np.empty((3, 0), dtype=np.int64)]  # key, first record, number of records

    def __enter__(self) -> Spool:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(self, records: np.ndarray, keys: np.ndarray | int = 0) -> None:
        """Set records aside, under a key each or all under one. Equal keys keep their order."""
        if not len(records):
            return
        if isinstance(keys, int):
            runs = np.array([[keys], [0], [len(records)]], dtype=np.int64)
        else:
            small = int(keys.max()) - int(keys.min()) < 2**16  # these are sorted by radix
            order = np.argsort(
                (keys - keys.min()).astype(np.uint16) if small else keys, kind="stable"
            )
            records, keys = take_records(records, order), keys[order]
            starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
            runs = np.stack(
                [keys[starts].astype(np.int64), starts, np.diff(starts, append=len(keys))]
            )
        runs[1] += self.count
        self._file.seek(0, io.SEEK_END)
        self._file.write(np.ascontiguousarray(records).view(np.uint8).data)
        self._runs.append(runs)
        self.count += len(records)

    @property
    def runs(self) -> np.ndarray:
        """Key, first record and length (3, k) of every stretch of records with one key."""
        if len(self._runs) > 1:
            self._runs = [np.concatenate(self._runs, axis=1)]
        return self._runs[0]

    def chunks(self, wanted: np.ndarray) -> Iterator[np.ndarray]:
        """The records of the `wanted` runs (a mask), in pieces of at most `CHUNK_POINTS`."""
        _, starts, lengths = self.runs[:, wanted]
        ends = starts + lengths
        breaks = np.flatnonzero(starts[1:] != ends[:-1])
        spans = zip(np.append(starts[:1], starts[breaks + 1]), np.append(ends[breaks], ends[-1:]))
        left = int(lengths.sum())
        chunk, filled = np.empty(min(left, CHUNK_POINTS), self.dtype), 0
        for start, end in spans:
            while start < end:
                step = min(end - start, len(chunk) - filled)
                self._file.seek(int(start) * self.dtype.itemsize)
                self._file.readinto(chunk[filled : filled + step].view(np.uint8).data)
                start, filled, left = start + step, filled + step, left - step
                if filled == len(chunk):
                    yield chunk
                    chunk, filled = np.empty(min(left, CHUNK_POINTS), self.dtype), 0

    def with_key(self, key: int) -> Iterator[np.ndarray]:
        return self.chunks(self.runs[0] == key)
