"""The features by which every point near the surface of ground seeds is judged."""

from __future__ import annotations

import numpy as np

from ...geometry.grid import cell_minimum
from ...geometry.monitor import Monitor
from ...geometry.morphology import dilate, erode, window_sum
from ..base import Points
from .network import Features, probability, squash
from .planes import fit_tangents, fit_trends
from .seeds import Seeds

HEADROOM = 0.7  # m above the highest ground nearby, past which no point is ground
LAYER = 0.25  # m; points this near the surface show how thick the ground is there


class Band:
    """The points that are low enough to be ground, and how they lie on the ground's surface.

    Each cell has the tangent plane of the nearest ground seed. The surface blends the planes of
    the four cells around a point; at a step, one of them still fits where the blend does not.

    Attributes
    ----------
    index : (k,)
        Which points these are.
    """

    def __init__(self, points: Points, seeds: Seeds, odds: np.ndarray, monitor: Monitor) -> None:
        self.points, self.seeds = points, seeds
        grid, chance, ground = seeds.grid, probability(odds), odds > 0
        weight = chance**2 * ground
        trend = fit_trends(seeds, weight)[0]
        tangents = fit_tangents(seeds, weight, trend)
        owner = seeds.nearest(ground)
        row, column = np.indices(grid.shape, dtype=np.float32).reshape(2, -1)
        dx = (column + 0.5) * grid.size - seeds.x.take(owner)
        dy = (row + 0.5) * grid.size - seeds.y.take(owner)
        self.east, self.north = tangents.east.take(owner), tangents.north.take(owner)
        level = seeds.z.take(owner)
        self.centre = level + self.east * dx + self.north * dy
        self.highest = dilate(level.reshape(grid.shape), 2).ravel()
        self.lowest = erode(level.reshape(grid.shape), 1).ravel()
        slope = tangents.slope.take(owner)
        ceiling = (
            np.maximum(self.highest, self.centre) + HEADROOM + np.minimum(slope, 3) * grid.size
        )
        self.index = np.flatnonzero(points.xyz[:, 2] < ceiling.take(seeds.point_cells))
        self.cells = seeds.point_cells[self.index]
        self.offsets = np.concatenate(monitor.blocks(self._offsets, len(self.index), 16384), axis=1)

        occupied = np.maximum(window_sum(seeds.raster(1, 0), 2), 1)

        def around(values: np.ndarray) -> np.ndarray:
            return (window_sum(seeds.raster(values, 0), 2) / occupied).ravel()

        block = trend.block_of(seeds.x, seeds.y)
        own = (
            np.clip(odds, -8, 8),
            squash(tangents.height),
            squash(tangents.scatter),
            squash(trend.planes.slope).take(block),
            squash(trend.planes.scatter).take(block),
            seeds.low_share,
            seeds.passed_share,
        )
        self.floor, self.top = (seeds.raster(z, 0).ravel() for z in (seeds.z, seeds.top))
        self.mean, spread, self.broad_mean, broad_spread, share = self._layer()
        self.least = cell_minimum(self.cells, self.offsets[0], grid.count)
        self.of_cells = [
            *(seeds.raster(values, 0).ravel() for values in own),
            around(chance),
            around(seeds.passed_share),
            around(seeds.top > seeds.z),
            squash(slope),
            squash(np.sqrt(dx * dx + dy * dy) / grid.size),
            squash(4 * spread),
            squash(4 * broad_spread),
            share,
        ]

    def features(self, part: slice | np.ndarray) -> Features:
        """The features of some of the band's points."""
        index, cells = self.index[part], self.cells[part]
        blend, own, under, over, closest = self.offsets[:, part]
        z = self.points.xyz[:, 2].take(index).astype(np.float32)
        above_seed = z - self.floor.take(cells)
        return [
            *(squash(2 * offset) for offset in (blend, own, under, over, closest, above_seed)),
            squash(3 * (blend - self.mean.take(cells))),
            squash(3 * (blend - self.broad_mean.take(cells))),
            squash(2 * (blend - self.least.take(cells))),
            *(squash(z - heights.take(cells)) for heights in (self.top, self.highest, self.lowest)),
            above_seed == 0,
            self.points.last.take(index),
            self.points.echoes.take(index) > 1,
            np.full_like(z, np.log(min(self.seeds.grid.size, 4))),
            *(values.take(cells) for values in self.of_cells),
        ]

    def _offsets(self, part: slice) -> np.ndarray:
        """Heights (5, k) over the blend, the own cell's plane, and the top, bottom and nearest."""
        grid, index, cells = self.seeds.grid, self.index[part], self.cells[part]
        x, y, z = (self.points.xyz[:, axis].take(index) for axis in range(3))
        u, v = (
            (part - np.floor(part) - 0.5).astype(np.float32)
            for part in (x / grid.size, y / grid.size)
        )
        z = z.astype(np.float32)
        right, up = np.copysign(np.float32(1), u), np.copysign(np.float32(1), v)
        across, along = right.astype(np.intp), up.astype(np.intp) * grid.columns

        def over(cell: np.ndarray, du: np.ndarray, dv: np.ndarray) -> np.ndarray:
            tilt = self.east.take(cell) * du + self.north.take(cell) * dv
            return z - self.centre.take(cell) - tilt * grid.size

        a, b = over(cells, u, v), over(cells + across, u - right, v)
        c, d = over(cells + along, u, v - up), over(cells + across + along, u - right, v - up)
        u, v = np.abs(u), np.abs(v)
        near = a + u * (b - a)
        four = np.stack([a, b, c, d])
        blend = near + v * (c + u * (d - c) - near)
        return np.stack([blend, a, four.min(axis=0), four.max(axis=0), np.abs(four).min(axis=0)])

    def _layer(self) -> Features:
        """Mean and spread of the points near the surface, in and around each cell; their share."""
        grid, blend = self.seeds.grid, self.offsets[0]
        inside = np.abs(blend) < LAYER
        cells, blend = self.cells[inside], blend[inside]
        own = [
            np.bincount(cells, term, grid.count).astype(np.float32)
            for term in (None, blend, blend * blend)
        ]
        broad = [window_sum(term.reshape(grid.shape), 2).ravel() for term in own]
        found = []
        for count, total, squares in (own, broad):
            mean = total / np.maximum(count, 1)
            found += [mean, np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean * mean, 0))]
        return [
            *found,
            own[0]
            / np.maximum(np.bincount(self.cells, minlength=grid.count), 1).astype(np.float32),
        ]
