"""Values found tile by tile, handed back in the order of the file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..io.spool import CHUNK_POINTS, Spool

OFFSET = "offset"
BYTES_IN_MEMORY = 16 * 2**20


class PointResults:
    """Named values for some of a file's `count` points; zero for the others.

    Those of a large file wait in `folder`.
    """

    def __init__(self, kinds: Mapping[str, type], count: int, folder: Path) -> None:
        self._kinds = dict(kinds)
        self._held: dict[str, np.ndarray] = {}
        self._spool: Spool | None = None
        if count * np.dtype(list(kinds.items())).itemsize <= BYTES_IN_MEMORY:
            self._held = {name: np.zeros(count, kind) for name, kind in kinds.items()}
        else:
            self._spool = Spool(np.dtype([(OFFSET, np.uint32), *kinds.items()]), folder)

    def add(self, places: np.ndarray, values: Mapping[str, np.ndarray]) -> None:
        if not self._spool:
            for name, held in self._held.items():
                held[places] = values[name]
            return
        records = np.empty(len(places), self._spool.dtype)
        block = places // CHUNK_POINTS
        records[OFFSET] = places - block * CHUNK_POINTS
        for name in self._kinds:
            records[name] = values[name]
        self._spool.add(records, block)

    def between(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """The values of the points from `start` up to `stop`."""
        if not self._spool:
            return {name: held[start:stop].copy() for name, held in self._held.items()}
        found: dict[str, np.ndarray] = {
            name: np.zeros(stop - start, kind) for name, kind in self._kinds.items()
        }
        for block in range(start // CHUNK_POINTS, (stop - 1) // CHUNK_POINTS + 1):
            for records in self._spool.with_key(block):
                places = records[OFFSET].astype(np.int64) + (block * CHUNK_POINTS - start)
                inside = (places >= 0) & (places < stop - start)
                for name, values in found.items():
                    values[places[inside]] = records[name][inside]
        return found
