"""The points from which rasters are made, gathered in one pass over a classified cloud."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import reduce
from typing import Protocol

import numpy as np

from ..cloud import classes as asprs
from ..cloud.islands import island_cells, weighted_median
from ..cloud.store import NOWHERE, Box, PointBatch, PointStore, merge_tallies, tally
from ..geometry.grid import Grid, lowest_in_cells, thin_lowest
from ..monitor import Monitor

PART_POINTS = 125_000  # that a thread samples at once
SAMPLE_CELL = 2.0  # m
DENSITY_POINTS = 400_000  # about so many are looked at, to measure the density
POINTS_IN_FULL_CELL = 8  # cells with so many points on average leave hardly any empty by chance


class Role(IntEnum):
    """What a point is to the rasters; it is the point's tag. The last two are terrain."""

    IGNORED = 0
    OBJECT = 1
    WATER = 2
    GROUND = 3
    BED = 4


class PointSource(Protocol):
    """Points in metres that can be fetched by place, such as a `PointStore`."""

    @property
    def bounds(self) -> Box: ...

    def pieces(self, box: Box) -> Iterator[PointBatch]: ...


def roles_of(classes: np.ndarray, usable: np.ndarray, ground_classes: Iterable[int]) -> np.ndarray:
    """The `Role` (n,) of points with these classes; those not `usable` are ignored."""
    ground = list(ground_classes)
    table = np.full(256, Role.OBJECT, dtype=np.uint8)
    table[[asprs.LOW_NOISE, asprs.HIGH_NOISE]] = Role.IGNORED
    table[asprs.WATER] = Role.WATER
    if asprs.BED not in ground:
        table[list(asprs.WATER_SURFACES)] = Role.WATER
    table[ground] = Role.GROUND
    if asprs.BED in ground:
        table[asprs.BED] = Role.BED
    return np.where(usable, table.take(classes), np.uint8(Role.IGNORED))


class RasterPoints:
    """Points in metres, tagged with their `Role`.

    Attributes
    ----------
    store
        The points whose role is at least `least_role`; with None, no points.
    samples
        A few points of each 2 m cell; see `cell_samples`. They are light enough to be read far
        around a block, to see where the surveyed area ends and what encloses a gap.
    count, ground_count
        The points that are not ignored, and those that are terrain.
    """

    def __init__(self, store: PointStore, samples: PointStore, least_role: Role | None) -> None:
        self.store, self.samples, self._least_role = store, samples, least_role
        self.count = self.ground_count = 0
        self._tallies: list[np.ndarray] = []
        self._bounds = NOWHERE

    def add(self, points: PointBatch, monitor: Monitor | None = None) -> None:
        def of_part(part: slice) -> tuple[PointBatch, np.ndarray, Box] | None:
            own = PointBatch(*(values[part] for values in points))
            real = own.select(own.tag != Role.IGNORED)
            if not len(real.xyz):
                return None
            return cell_samples(real), tally(real.xyz), Box.around(real.xyz)

        if self._least_role is not None:
            self.store.add(points.select(points.tag >= self._least_role))
        parts = (monitor or Monitor(threads=1)).blocks(of_part, len(points.xyz), PART_POINTS)
        if any(parts):
            samples, tallies, boxes = zip(*filter(None, parts))
            self.samples.add(cell_samples(PointBatch.join(list(samples))))
            self._tallies += tallies
            self._bounds = reduce(Box.joined, boxes, self._bounds)
            self.count += int(np.count_nonzero(points.tag))
            self.ground_count += int(np.count_nonzero(points.tag >= Role.GROUND))

    def extent(self) -> Box:
        """The box of the points that are not ignored, without strays far from all others."""
        cells, counts = merge_tallies(self._tallies)
        body = np.vstack([cells[members] for members in island_cells(cells, counts)])
        if len(body) == len(cells):
            return self._bounds
        pieces = (piece.xyz for piece in self.samples.pieces(Box.of_cells(body)) if len(piece.xyz))
        sampled = np.array(reduce(Box.joined, map(Box.around, pieces))) / SAMPLE_CELL
        whole_cells = np.append(np.floor(sampled[:2]), np.ceil(sampled[2:])) * SAMPLE_CELL
        return Box(*whole_cells.tolist()).clipped(self._bounds)

    def spacing(self) -> float:
        """One over the root of the density of all returns, in a typical part of the cloud."""
        cells, counts = merge_tallies(self._tallies)
        typical = weighted_median(counts)
        reach = int(np.clip(np.sqrt(DENSITY_POINTS / counts[typical]) / 2, 1, 1000))
        near = (np.abs(cells - cells[typical]) <= reach).all(axis=1)
        xyz, size = self.samples.read(Box.of_cells(cells[near])).xyz, SAMPLE_CELL
        widths = np.ptp(xyz[:, :2], axis=0)
        while True:
            xyz = xyz[thin_lowest(xyz, size)]
            if counts[near].sum() >= POINTS_IN_FULL_CELL * len(xyz) or size > widths.max():
                break
            size *= 2
        # The cells at the rim of a small cloud are mostly empty.
        area = min(len(xyz) * size**2, float(np.prod(widths + SAMPLE_CELL)))
        return float(np.sqrt(area / counts[near].sum()))


def cell_samples(points: PointBatch) -> PointBatch:
    """Of each 2 m cell: the ground, the bed and the water point that are nearest its centre.

    A cell with none has its lowest object. The samples of samples are the samples of all the
    points, so it does not matter how a cloud is cut into chunks or tiles.
    """
    grid = Grid.around(points.xyz, SAMPLE_CELL)
    cells, count = grid.occupied_cells(points.xyz)
    chosen, has_sample = [np.empty(0, dtype=np.intp)], np.zeros(count, dtype=bool)
    for role in (Role.GROUND, Role.BED, Role.WATER, Role.OBJECT):
        wanted = points.tag == role
        if not wanted.any():
            continue
        if role == Role.OBJECT:
            wanted &= ~has_sample.take(cells)
        index = np.flatnonzero(wanted)
        xyz = points.xyz.T.take(index, axis=1).T
        key = None if role == Role.OBJECT else off_centre(xyz, SAMPLE_CELL)
        best = lowest_in_cells(xyz, cells[index], count, key)
        has_sample |= best >= 0
        chosen.append(index[best[best >= 0]])
    return points.take(np.concatenate(chosen))


def off_centre(xy: np.ndarray, size: float) -> np.ndarray:
    """How far (n,) each point is from the centre of its cell: squared, in cells.

    It picks a cell's sample better than the height does: the lowest is the trough of the noise.
    """
    x, y = xy[:, 0] / size, xy[:, 1] / size
    return (x - np.floor(x) - 0.5) ** 2 + (y - np.floor(y) - 0.5) ** 2
