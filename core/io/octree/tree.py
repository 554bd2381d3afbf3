"""Sort points into the level-of-detail octree of COPC and EPT, within a bound on memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...monitor import Monitor
from ..las.header import Header
from ..las.points import Summary, coordinates, point_dtype
from ..spool import Spool, join_records, take_records

SPAN_BITS = 7
SPAN = 2**SPAN_BITS  # voxels along a node's edge; a node keeps one point in each
LEAF_POINTS = 50_000
DEEPEST = 24
PLACE_BITS = SPAN_BITS + DEEPEST - 1  # enough to tell the voxels of the deepest node that splits
SPOOL_BYTES_IN_MEMORY = 96 * 2**20


class Key(NamedTuple):
    level: int
    x: int
    y: int
    z: int

    def child(self, octant: int) -> Key:
        x, y, z = (2 * value + (octant >> axis & 1) for axis, value in enumerate(self[1:]))
        return Key(self.level + 1, x, y, z)


Nodes = Iterator[tuple[Key, np.ndarray]]


class Octree:
    """Takes all the points at once, and gives them back node by node.

    Every node but a leaf keeps an even sample of its points and passes the rest to its children,
    so that each level doubles the detail. Large nodes wait in `folder`, not in memory.
    """

    def __init__(self, header: Header, chunks: Iterable[np.ndarray], folder: Path) -> None:
        self.header, self._folder = header, folder
        self.summary = Summary()
        self._held = [np.empty(0, point_dtype(header))]
        self._spooled = None if self._fits(header.count) else Spool(point_dtype(header), folder)
        for points in chunks:
            self.summary.add(points, header)
            if self._spooled:
                self._spooled.add(points)
            else:
                self._held.append(points)
        low, high = self.summary.bounds
        # A margin, so that no point lies on the cube's faces, where rounding could put it outside.
        margin = float(np.abs(header["scales"]).max())
        self.size = float((high - low).max()) + 2 * margin
        self.corner = low - margin

    def nodes(self, monitor: Monitor) -> Nodes:
        """Each node that has points, parents first. Can be called once."""
        root, done = Key(0, 0, 0, 0), 0
        with self._spooled or nullcontext():
            if self._spooled:
                nodes = self._from_disk(root, self._spooled, 0, monitor)
            else:
                nodes = self._from_memory(root, join_records(self._held))
                self._held.clear()
            for key, points in nodes:
                done += len(points)
                monitor.progress(done / self.summary.count)
                yield key, points

    def _fits(self, count: int) -> bool:
        return count * self.header["point_size"] <= SPOOL_BYTES_IN_MEMORY

    def _from_disk(self, key: Key, source: Spool, octant: int, monitor: Monitor) -> Nodes:
        count = int(source.runs[2, source.runs[0] == octant].sum())
        if count <= LEAF_POINTS or key.level == DEEPEST or self._fits(count):
            if count:
                yield from self._from_memory(key, join_records(list(source.with_key(octant))))
            return
        with Spool(source.dtype, self._folder) as rest:
            yield key, self._sample(key, source.with_key(octant), rest, monitor)
            for child in range(8):
                yield from self._from_disk(key.child(child), rest, child, monitor)

    def _sample(
        self, key: Key, chunks: Iterable[np.ndarray], rest: Spool, monitor: Monitor
    ) -> np.ndarray:
        """One point for each occupied voxel of a node; the others go to `rest`, by octant."""
        owner = np.full(SPAN**3, -1, dtype=np.int32)
        kept = []
        for points in chunks:
            monitor.check()
            voxels, octants = _voxels(self._places(key, points), 0)
            free = np.flatnonzero(owner[voxels] < 0)
            owner[voxels[free]] = free
            chosen = np.zeros(len(points), dtype=bool)
            chosen[owner[voxels[free]]] = True
            others = np.flatnonzero(~chosen)
            kept.append(take_records(points, np.flatnonzero(chosen)))
            rest.add(take_records(points, others), octants[others])
        return join_records(kept)

    def _from_memory(self, top: Key, points: np.ndarray) -> Nodes:
        """The node `top` and all below it. Only indices move down the levels, not the records."""
        places, owner = self._places(top, points), np.empty(SPAN**3, dtype=np.intp)
        waiting = [(top, np.arange(len(points)))] if len(points) else []
        while waiting:
            key, members = waiting.pop()
            if len(members) > LEAF_POINTS and key.level < DEEPEST:
                own = places if key == top else places.take(members, axis=1)
                voxels, groups = _voxels(own, key.level - top.level)
                owner[voxels] = members
                groups[owner[voxels] == members] = 8  # after the octants: those that stay
                ends = np.cumsum(np.bincount(groups))[:-1]
                *children, members = np.split(members[np.argsort(groups, kind="stable")], ends)
                waiting += [(key.child(i), children[i]) for i in range(8)[::-1] if len(children[i])]
            yield key, take_records(points, members)

    def _places(self, key: Key, points: np.ndarray) -> np.ndarray:
        """Where (3, n) points lie in a node, as whole numbers of `PLACE_BITS`."""
        size = self.size / 2**key.level
        scaled = coordinates(points, self.header).T
        scaled -= (self.corner + size * np.array(key[1:]))[:, None]
        scaled *= 2**PLACE_BITS / size
        return np.clip(scaled, 0, 2**PLACE_BITS - 1, out=scaled).astype(np.int32)


def _voxels(places: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """The voxel (n,) and the octant (n,) of places, in their node so many levels further down."""
    x, y, z = (places >> (PLACE_BITS - SPAN_BITS - depth)).astype(np.uint8) & (SPAN - 1)
    half = SPAN_BITS - 1
    voxels = (z.astype(np.int32) * SPAN + y) * SPAN + x
    return voxels.astype(np.intp), (x >> half) + 2 * (y >> half) + 4 * (z >> half)
