"""The surface through the ground seeds, which keeps its steps sharp."""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import dilate, erode
from ...geometry.perceptrons import probability
from ...monitor import Monitor
from .features import Features
from .planes import fit_tangents, fit_trends
from .seeds import Seeds

HEADROOM = 0.7  # m above the highest level ground nearby, past which no point is ground


class TangentSurface:
    """A plane for each cell: the tangent at the nearest seed whose log `odds` make it ground.

    Attributes
    ----------
    centre, east, north, slope : flat rasters
        The plane's height at the cell's centre, and its gradient.
    distance
        Distance in cells to that seed.
    extremes, ceiling
        The "lowest" and "highest" ground seeds near the cell, and the height above which
        nothing is ground.
    """

    def __init__(self, seeds: Seeds, odds: np.ndarray, monitor: Monitor) -> None:
        self.grid = grid = seeds.grid
        weight = probability(odds) ** 2 * (odds > 0)
        self.trend, owner = monitor.together(
            lambda: fit_trends(seeds, weight)[0], lambda: seeds.nearest(odds > 0)
        )
        self.tangents = fit_tangents(seeds, weight, self.trend, monitor)
        row, column = np.indices(grid.shape, dtype=np.float32).reshape(2, -1)
        dx = (column + 0.5) * grid.size - seeds.x.take(owner)
        dy = (row + 0.5) * grid.size - seeds.y.take(owner)
        self.distance = np.sqrt(dx * dx + dy * dy) / grid.size
        self.east, self.north = self.tangents.east.take(owner), self.tangents.north.take(owner)
        self.slope = self.tangents.slope.take(owner)
        level = seeds.z.take(owner)
        self.centre = level + self.east * dx + self.north * dy
        highest = dilate(level.reshape(grid.shape), 2).ravel()
        self.extremes = {"highest": highest, "lowest": erode(level.reshape(grid.shape), 1).ravel()}
        headroom = HEADROOM + np.minimum(self.slope, 3) * grid.size
        self.ceiling = np.maximum(highest, self.centre) + headroom

    def offsets(self, u: np.ndarray, v: np.ndarray, z: np.ndarray, cells: np.ndarray) -> Features:
        """Heights of points over the planes of the four cells around each.

        `u` and `v` (0 to 1) place each point in its cell. The heights are: over the four planes
        blended, over the own cell's, the least, the greatest, and the least in size. At a step,
        one of the planes still fits where the blend does not.
        """
        size, u, v, z = self.grid.size, u - 0.5, v - 0.5, z.astype(np.float32)
        right, up = np.copysign(np.float32(1), u), np.copysign(np.float32(1), v)
        across, along = right.astype(np.intp), up.astype(np.intp) * self.grid.columns

        def over(cell: np.ndarray, du: np.ndarray, dv: np.ndarray) -> np.ndarray:
            tilt = self.east.take(cell) * du + self.north.take(cell) * dv
            return z - self.centre.take(cell) - tilt * size

        a, b = over(cells, u, v), over(cells + across, u - right, v)
        c, d = over(cells + along, u, v - up), over(cells + across + along, u - right, v - up)
        u, v, four = np.abs(u), np.abs(v), np.stack([a, b, c, d])
        near = a + u * (b - a)
        blend = near + v * (c + u * (d - c) - near)
        return {
            "blend": blend,
            "own_plane": a,
            "highest_plane": four.min(axis=0),
            "lowest_plane": four.max(axis=0),
            "nearest_plane": np.abs(four).min(axis=0),
        }

    def seed_heights(self, seeds: Seeds) -> np.ndarray:
        """The height (m,) of every seed over the surface."""
        row, column = np.divmod(seeds.cells, self.grid.columns)
        u, v = seeds.x / self.grid.size - column, seeds.y / self.grid.size - row
        return self.offsets(u, v, seeds.z, seeds.cells)["blend"].astype(np.float32)
