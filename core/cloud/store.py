"""Points in metres, held so that those of any box can be fetched."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..geometry.grid import Grid
from ..io.cloud import MEGABYTE
from ..io.spool import Spool

CELL = 32.0  # m; tiles are made of such cells
ROW = 2**24  # more cells than fit across the largest extent
RECORD = np.dtype([("x", "<f8"), ("y", "<f8"), ("z", "<f8"), ("index", "<i8"), ("tag", "u1")])
IN_BUFFER = -1  # the index of a point that is only a neighbouring tile's buffer


class Box(NamedTuple):
    """Holds its west and south edges, but not its east and north ones."""

    west: float
    south: float
    east: float
    north: float

    @property
    def area(self) -> float:
        return (self.east - self.west) * (self.north - self.south)

    def grown(self, margin: float) -> Box:
        return Box(self.west - margin, self.south - margin, self.east + margin, self.north + margin)

    def holds(self, xy: np.ndarray) -> np.ndarray:
        x, y = xy[:, 0], xy[:, 1]
        return (x >= self.west) & (x < self.east) & (y >= self.south) & (y < self.north)

    def meets(self, other: Box) -> bool:
        across = self.west < other.east and other.west < self.east
        return across and self.south < other.north and other.south < self.north

    def meets_cells(self, cells: np.ndarray) -> np.ndarray:
        """Mask of the cells (k, 2) that have a part in the box."""
        first = np.floor(np.array(self[:2]) / CELL)
        return Box(first[0], first[1], self.east / CELL, self.north / CELL).holds(cells)

    @classmethod
    def of_cells(cls, cells: np.ndarray) -> Box:
        return cls(*cells.min(axis=0) * CELL, *(cells.max(axis=0) + 1) * CELL)

    @classmethod
    def around(cls, xy: np.ndarray) -> Box:
        x, y = xy[:, 0], xy[:, 1]
        ends = (x.min(), y.min(), *np.nextafter([x.max(), y.max()], np.inf))
        return cls(*map(float, ends))

    def joined(self, other: Box) -> Box:
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def clipped(self, other: Box) -> Box:
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))


NOWHERE = Box(np.inf, np.inf, -np.inf, -np.inf)


class PointBatch(NamedTuple):
    """Points (n, 3), column by column, with their place in their file and a byte of the owner's."""

    xyz: np.ndarray
    place: np.ndarray
    tag: np.ndarray

    def select(self, keep: np.ndarray) -> PointBatch:
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def take(self, index: np.ndarray) -> PointBatch:
        xyz = self.xyz.T.take(index, axis=1).T
        return PointBatch(xyz, self.place.take(index), self.tag.take(index))

    @classmethod
    def join(cls, parts: list[PointBatch]) -> PointBatch:
        if len(parts) == 1:
            return parts[0]
        parts = parts or [cls.from_records(np.empty(0, RECORD))]
        xyz = np.empty((3, sum(len(part.xyz) for part in parts)))
        np.concatenate([part.xyz.T for part in parts], axis=1, out=xyz)
        return cls(xyz.T, *(np.concatenate([part[i] for part in parts]) for i in (1, 2)))

    def as_records(self) -> np.ndarray:
        records = np.empty(len(self.xyz), RECORD)
        for name, values in zip(RECORD.names or (), (*self.xyz.T, self.place, self.tag)):
            records[name] = values
        return records

    @classmethod
    def from_records(cls, records: np.ndarray) -> PointBatch:
        xyz = np.array([records[axis] for axis in "xyz"]).T
        return cls(xyz, records["index"].copy(), records["tag"].copy())


class PointStore:
    """In memory up to `megabytes`; past that, and given a `folder`, on disk and sorted by cell."""

    def __init__(self, folder: Path | None = None, megabytes: float = np.inf) -> None:
        self.count = 0
        self.bounds = NOWHERE
        self._folder, self._megabytes = folder, megabytes
        self._held: list[tuple[Box, PointBatch]] = []
        self._spool: Spool | None = None
        self._occupancy: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def is_on_disk(self) -> bool:
        return self._spool is not None

    def add(self, points: PointBatch) -> None:
        if not len(points.xyz):
            return
        box = Box.around(points.xyz)
        self._held.append((box, points))
        self.count += len(points.xyz)
        self.bounds, self._occupancy = self.bounds.joined(box), None
        if self._folder and self.count * RECORD.itemsize > self._megabytes * MEGABYTE:
            self._spool = self._spool or Spool(RECORD, self._folder)
            while self._held:
                _, part = self._held.pop()
                self._spool.add(part.as_records(), cell_keys(cells_of(part.xyz)))

    def pieces(self, box: Box) -> Iterator[PointBatch]:
        """The points in the box, a piece at a time. They must not be changed."""
        for bounds, part in self._held:
            if box.meets(bounds):
                yield part if box.joined(bounds) == box else part.select(box.holds(part.xyz))
        if self._spool:
            for records in self._spool.chunks(box.meets_cells(_cells(self._spool.runs[0]))):
                part = PointBatch.from_records(records)
                yield part.select(box.holds(part.xyz))

    def read(self, box: Box) -> PointBatch:
        return PointBatch.join(list(self.pieces(box)))

    def occupancy(self) -> tuple[np.ndarray, np.ndarray]:
        """Column and row (k, 2) of the cells that have points, in order of key; their counts."""
        if self._occupancy is None:
            tallies = [tally(part.xyz) for _, part in self._held]
            tallies.append(self._spool.runs[::2] if self._spool else np.empty((2, 0), np.int64))
            self._occupancy = merge_tallies(tallies)
        return self._occupancy


def cells_of(xy: np.ndarray) -> np.ndarray:
    """Column and row (n, 2) of each point's cell."""
    return np.floor(xy[:, :2] / CELL).astype(np.int64)


def cell_keys(cells: np.ndarray) -> np.ndarray:
    return cells[:, 1] * ROW + cells[:, 0] + ROW // 2


def _cells(keys: np.ndarray) -> np.ndarray:
    row, column = np.divmod(keys, ROW)
    return np.column_stack([column - ROW // 2, row])


def tally(xyz: np.ndarray) -> np.ndarray:
    """Keys and counts (2, k) of the occupied cells."""
    grid = Grid.around(xyz, CELL)
    if grid.count > 4 * len(xyz):
        return np.stack(np.unique(cell_keys(cells_of(xyz)), return_counts=True))
    counts = np.bincount(grid.cells(xyz))
    occupied = np.flatnonzero(counts)
    return np.stack([cell_keys(cells_of(grid.centres(occupied))), counts[occupied]])


def merge_tallies(tallies: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Column and row (k, 2) of the cells in any `tally`, in order of key; their total counts."""
    keys, counts = np.concatenate(tallies, axis=1)
    keys, inverse = np.unique(keys, return_inverse=True)
    return _cells(keys), np.bincount(inverse, counts).astype(np.int64)
