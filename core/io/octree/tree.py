"""Sort points into the level-of-detail octree of COPC and EPT, within a bound on memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...monitor import Monitor
from ..las.header import Header
from ..las.points import Summary, coordinates, point_dtype
from ..spool import Spool, join_records, take_records

SPAN = 128  # voxels along a node's edge; a node keeps one point in each
LEAF_POINTS = 50_000
DEEPEST = 24
SPOOL_BYTES_IN_MEMORY = 96 * 2**20


class Key(NamedTuple):
    level: int
    x: int
    y: int
    z: int

    def child(self, octant: int) -> Key:
        x, y, z = (2 * value + (octant >> axis & 1) for axis, value in enumerate(self[1:]))
        return Key(self.level + 1, x, y, z)


class Octree:
    """Takes all the points at once, and gives them back node by node.

    Every node but a leaf keeps an even sample of its points and passes the rest to its children,
    so that each level doubles the detail. Large nodes wait in `folder`, not in memory.
    """

    def __init__(self, header: Header, chunks: Iterable[np.ndarray], folder: Path) -> None:
        self.header, self._folder = header, folder
        self.summary = Summary()
        self._root = self._spool(header.count)
        for points in chunks:
            self.summary.add(points, header)
            self._root.add(points)
        low, high = self.summary.bounds
        # A margin, so that no point lies on the cube's faces, where rounding could put it outside.
        margin = float(np.abs(header["scales"]).max())
        self.size = float((high - low).max()) + 2 * margin
        self.corner = low - margin

    def nodes(self, monitor: Monitor) -> Iterator[tuple[Key, np.ndarray]]:
        """Each node that has points, parents first. Can be called once."""
        done = 0
        with self._root as root:
            for key, points in self._descend(Key(0, 0, 0, 0), root, 0, monitor):
                done += len(points)
                monitor.progress(done / root.count)
                yield key, points

    def _spool(self, count: int) -> Spool:
        large = count * self.header["point_size"] > SPOOL_BYTES_IN_MEMORY
        return Spool(point_dtype(self.header), self._folder if large else None)

    def _descend(
        self, key: Key, source: Spool, octant: int, monitor: Monitor
    ) -> Iterator[tuple[Key, np.ndarray]]:
        count = int(source.runs[2, source.runs[0] == octant].sum())
        if count <= LEAF_POINTS or key.level == DEEPEST:
            if count:
                yield key, join_records(list(source.with_key(octant)))
            return
        with self._spool(count) as rest:
            yield key, self._sample(key, source.with_key(octant), rest, monitor)
            for child in range(8):
                yield from self._descend(key.child(child), rest, child, monitor)

    def _sample(
        self, key: Key, chunks: Iterable[np.ndarray], rest: Spool, monitor: Monitor
    ) -> np.ndarray:
        """One point for each occupied voxel of a node; the others go to `rest`, by octant."""
        size = self.size / 2**key.level
        corner = self.corner + size * np.array(key[1:])
        owner = np.full(SPAN**3, -1, dtype=np.int32)
        kept = []
        for points in chunks:
            monitor.check()
            scaled = (coordinates(points, self.header) - corner) * (SPAN / size)
            x, y, z = np.clip(scaled, 0, SPAN - 1, out=scaled).astype(np.int32).T
            voxel = (z * SPAN + y) * SPAN + x
            free = np.flatnonzero(owner[voxel] < 0)
            owner[voxel[free]] = free
            chosen = np.zeros(len(points), dtype=bool)
            chosen[owner[voxel[free]]] = True
            half = SPAN // 2
            octants = (x >= half) + 2 * (y >= half).view(np.uint8) + 4 * (z >= half).view(np.uint8)
            others = np.flatnonzero(~chosen)
            kept.append(take_records(points, np.flatnonzero(chosen)))
            rest.add(take_records(points, others), octants[others])
        return join_records(kept)
