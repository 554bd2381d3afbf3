"""Sort points into the level-of-detail octree of COPC and EPT, within a bound on memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...geometry.grid import cached_parts
from ...monitor import Monitor
from ..las.header import Header
from ..las.points import Summary, coordinates, point_dtype
from ..spool import Spool, join_records, take_records

SPAN_BITS = 7
SPAN = 2**SPAN_BITS  # voxels along a node's edge; a node keeps one point in each
LEAF_POINTS = 100_000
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
Members = tuple[Key, np.ndarray]  # a node, and the indices of all points in it and below it
Split = tuple[np.ndarray, list[Members]]  # the records that a node keeps, and its children


class Octree:
    """Takes all the points at once, and gives them back node by node.

    Every node but a leaf keeps an even sample of its points and passes the rest to its children,
    so that each level doubles the detail. Large nodes wait in `folder`, not in memory.
    """

    def __init__(
        self,
        header: Header,
        chunks: Iterable[np.ndarray],
        convert: Callable[[np.ndarray], np.ndarray],
        folder: Path,
        monitor: Monitor,
    ) -> None:
        """`convert` gives some points of a chunk in the format of the `header`."""
        self.header, self._folder = header, folder
        self.summary = Summary()
        dtype = point_dtype(header)
        self._spooled = None if self._fits(header.count) else Spool(dtype, folder)
        self._held = np.empty(0 if self._spooled else header.count, dtype)
        for points in chunks:
            if self._spooled:
                target = np.empty(len(points), dtype)
                self._convert(points, convert, target, monitor)
                self._spooled.add(target)
            else:
                self._convert(points, convert, self._held[self.summary.count :], monitor)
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
                nodes = self._from_memory(root, self._held[: self.summary.count], monitor)
                self._held = np.empty(0, self._held.dtype)
            for key, points in nodes:
                done += len(points)
                monitor.progress(done / self.summary.count)
                yield key, points

    def _convert(
        self,
        points: np.ndarray,
        convert: Callable[[np.ndarray], np.ndarray],
        target: np.ndarray,
        monitor: Monitor,
    ) -> None:
        """Put the points at the start of `target`, and count them in the summary."""

        def of_part(part: slice) -> Summary:
            own, summary = convert(points[part]), Summary()
            target[part].view(np.uint8)[:] = own.view(np.uint8)
            summary.add(own, self.header)
            return summary

        for summary in monitor.blocks(of_part, len(points)):
            self.summary.include(summary)

    def _fits(self, count: int) -> bool:
        return count * self.header["point_size"] <= SPOOL_BYTES_IN_MEMORY

    def _from_disk(self, key: Key, source: Spool, octant: int, monitor: Monitor) -> Nodes:
        count = int(source.runs[2, source.runs[0] == octant].sum())
        if count <= LEAF_POINTS or key.level == DEEPEST or self._fits(count):
            if count:
                points = join_records(list(source.with_key(octant)))
                yield from self._from_memory(key, points, monitor)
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
            voxels, octants = _voxels(self._places(key, points, monitor), 0)
            free = np.flatnonzero(owner[voxels] < 0)
            owner[voxels[free]] = free
            chosen = np.zeros(len(points), dtype=bool)
            chosen[owner[voxels[free]]] = True
            others = np.flatnonzero(~chosen)
            kept.append(take_records(points, np.flatnonzero(chosen)))
            rest.add(take_records(points, others), octants[others])
        return join_records(kept)

    def _from_memory(self, top: Key, points: np.ndarray, monitor: Monitor) -> Nodes:
        """The node `top` and all below it. Only indices move down the levels, not the records."""
        if len(points):
            split = partial(_split, points, self._places(top, points, monitor), top.level)
            yield from _descend([(top, np.arange(len(points), dtype=np.int32))], split, monitor)

    def _places(self, key: Key, points: np.ndarray, monitor: Monitor) -> np.ndarray:
        """Where (3, n) points lie in a node, as whole numbers of `PLACE_BITS`."""
        size, places = self.size / 2**key.level, np.empty((3, len(points)), dtype=np.int32)

        def fill(part: slice) -> None:
            scaled = coordinates(points[part], self.header).T
            scaled -= (self.corner + size * np.array(key[1:]))[:, None]
            scaled *= 2**PLACE_BITS / size
            places[:, part] = np.clip(scaled, 0, 2**PLACE_BITS - 1, out=scaled)

        monitor.blocks(fill, len(points))
        return places


def _descend(siblings: list[Members], split: Callable[[Members], Split], monitor: Monitor) -> Nodes:
    for (key, _), (kept, children) in zip(siblings, monitor.map(split, siblings)):
        yield key, kept
        yield from _descend(children, split, monitor)


def _split(points: np.ndarray, places: np.ndarray, top_level: int, node: Members) -> Split:
    """For a node under the one at `top_level`, which has the `points` at these `places`."""
    key, members = node
    if len(members) <= LEAF_POINTS or key.level == DEEPEST:
        return take_records(points, members), []
    own = places if key.level == top_level else places.take(members, axis=1)
    *octants, kept = _grouped(*_voxels(own, key.level - top_level), members)
    children = [(key.child(i), each) for i, each in enumerate(octants) if len(each)]
    return take_records(points, kept), children


def _voxels(places: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """The voxel (n,) and the octant (n,) of places, in their node so many levels further down."""
    count, half = places.shape[1], SPAN_BITS - 1
    voxels, octants = np.empty(count, dtype=np.intp), np.empty(count, dtype=np.uint8)
    for part in cached_parts(count):
        x, y, z = (places[:, part] >> (PLACE_BITS - SPAN_BITS - depth)) & (SPAN - 1)
        voxels[part] = (z * SPAN + y) * SPAN + x
        octants[part] = (x >> half) + 2 * (y >> half) + 4 * (z >> half)
    return voxels, octants


def _grouped(voxels: np.ndarray, octants: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """A node's members (n,) in nine groups: by octant, and last the one that each voxel keeps."""
    owner = np.empty(SPAN**3, dtype=members.dtype)
    owner[voxels] = members
    octants[np.flatnonzero(owner.take(voxels) == members)] = 8
    return [members.compress(octants == group) for group in range(9)]
