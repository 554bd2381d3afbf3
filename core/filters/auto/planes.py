"""Weighted planes through the seeds: broad trends, and the tangent at each seed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...monitor import Monitor
from .features import Features, squash
from .seeds import Seeds
from .threads import in_blocks

BLOCKS = (4, 8, 16, 32)  # cells in the side of a block, at each level of the trends
# Weight of the next broader level in a trend: it decides only where the level has no seeds.
BROADER_SHARE = 1e-3


class Plane(NamedTuple):
    """Planes as arrays: height at a reference place, gradient, and the scatter around them."""

    height: np.ndarray
    east: np.ndarray
    north: np.ndarray
    scatter: np.ndarray

    @property
    def slope(self) -> np.ndarray:
        return np.sqrt(self.east**2 + self.north**2)

    def features(self, chosen: np.ndarray | slice = slice(None)) -> Features:
        plane = Plane(*(part[chosen] for part in self))
        return {name: squash(getattr(plane, name)) for name in ("height", "slope", "scatter")}


def moments(weight: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    """The ten terms whose sums determine a least-squares plane."""
    wx, wy, wz = weight * x, weight * y, weight * z
    return [weight, wx, wy, wz, wx * x, wx * y, wy * y, wx * z, wy * z, wz * z]


def solve_plane(sums: list[np.ndarray] | np.ndarray, stiffness: float) -> Plane:
    """The plane, with its height at the origin, from summed `moments`.

    `stiffness` (m²) holds the plane level in any direction in which the points spread less.
    """
    scale = 1 / (sums[0] + 1e-20)
    x, y, z, xx, xy, yy, xz, yz, zz = (term * scale for term in sums[1:])
    xx, yy = np.maximum(xx - x * x, 0) + stiffness, np.maximum(yy - y * y, 0) + stiffness
    xy, xz, yz = xy - x * y, xz - x * z, yz - y * z
    determinant = np.maximum(xx * yy - xy * xy, stiffness**2)
    east, north = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    scatter = np.sqrt(np.maximum(zz - z * z - east * xz - north * yz, 0))
    return Plane(z - east * x - north * y, east, north, scatter)


def fit_plane(
    weight: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, stiffness: float
) -> Plane:
    """A plane through each column of the (k, n) arrays."""
    wx, wy, wz = weight * x, weight * y, weight * z
    pairs = ((wx, x), (wx, y), (wy, y), (wx, z), (wy, z), (wz, z))
    sums = [term.sum(axis=0) for term in (weight, wx, wy, wz)]
    return solve_plane(sums + [np.einsum("kn,kn->n", *pair) for pair in pairs], stiffness)


@dataclass(frozen=True)
class Trend:
    """A smooth surface: a plane for each block of cells, through the seeds in and around it.

    `planes` holds float32 rasters with the heights at the blocks' centres; `support` is the mean
    weight of a cell there. The first block starts `west` and `south` of the seeds' grid.
    """

    planes: Plane
    support: np.ndarray
    width: float
    west: float
    south: float

    def block_of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        column = ((x + self.west) / self.width).astype(np.intp)
        return ((y + self.south) / self.width).astype(np.intp) * self.support.shape[1] + column

    def features(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Features:
        """Height of some points over the trend, and its slope, scatter and support there."""
        block = self.block_of(x, y)
        plane = Plane(z - self.height(x, y), *(part.take(block) for part in self.planes[1:]))
        return {**plane.features(), "support": np.sqrt(self.support.take(block))}

    def height(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Bilinear interpolation between the blocks' centres."""
        u, v = (x + self.west) / self.width - 0.5, (y + self.south) / self.width - 0.5
        column, row = np.floor(u), np.floor(v)
        u, v, columns = u - column, v - row, self.support.shape[1]
        block = row.astype(np.intp) * columns + column.astype(np.intp)
        flat = self.planes.height.ravel()
        a, b, c, d = (flat[step:].take(block) for step in (0, 1, columns, columns + 1))
        lower = a + u * (b - a)
        return lower + v * (c + u * (d - c) - lower)


def fit_trends(seeds: Seeds, weight: np.ndarray) -> list[Trend]:
    """A trend for each of `BLOCKS`, through the seeds with these weights."""
    grid, broadest = seeds.grid, BLOCKS[-1]
    # Blocks lie on multiples of their size, and a ring of them surrounds the seeds.
    left, below = grid.first_column % broadest + broadest, grid.first_row % broadest + broadest
    rows, columns = (
        (length // broadest + 2) * broadest // BLOCKS[0]
        for length in (grid.rows + below, grid.columns + left)
    )
    row, column = np.divmod(seeds.cells, grid.columns)
    block = (row + below) // BLOCKS[0] * columns + (column + left) // BLOCKS[0]
    x, y, z = (values.astype(float) for values in (seeds.x, seeds.y, seeds.z))
    terms = moments(weight.astype(float) + 1e-6, x, y, z)
    levels = [np.stack([np.bincount(block, term, rows * columns) for term in terms])]
    levels[0] = levels[0].reshape(-1, rows, columns)
    for _ in BLOCKS[1:]:
        pairs = levels[-1][:, ::2] + levels[-1][:, 1::2]
        levels.append(pairs[:, :, ::2] + pairs[:, :, 1::2])

    trends: list[Trend] = []
    broader = None
    for cells, level in zip(BLOCKS[::-1], levels[::-1]):
        sums = _blurred(level)
        support = (sums[0] / (4 * cells) ** 2).astype(np.float32)
        if broader is not None:
            sums += (BROADER_SHARE * broader).repeat(2, axis=1).repeat(2, axis=2)
        broader = sums
        layout = (cells * grid.size, left * grid.size, below * grid.size)
        trends.insert(
            0, Trend(_centred(solve_plane(sums, 0.05 * grid.size**2), *layout), support, *layout)
        )
    return trends


def _blurred(sums: np.ndarray) -> np.ndarray:
    """Each block with its eight neighbours, weighted 1, 2, 1 along both axes."""
    strips = 2 * sums
    strips[:, 1:] += sums[:, :-1]
    strips[:, :-1] += sums[:, 1:]
    blurred = 2 * strips
    blurred[:, :, 1:] += strips[:, :, :-1]
    blurred[:, :, :-1] += strips[:, :, 1:]
    return blurred


def _centred(planes: Plane, width: float, west: float, south: float) -> Plane:
    rows, columns = planes.height.shape
    x, y = (np.arange(columns) + 0.5) * width - west, (np.arange(rows) + 0.5) * width - south
    height = planes.height + planes.east * x + planes.north * y[:, None]
    return Plane(*(part.astype(np.float32) for part in planes._replace(height=height)))


def fit_tangents(seeds: Seeds, weight: np.ndarray, trend: Trend, monitor: Monitor) -> Plane:
    """The plane at each seed through the seeds of the eight cells around; heights count from it.

    A neighbour across a step counts little, so that the plane at the edge of a terrace is the
    terrace's. Without neighbours the plane is parallel to the trend.
    """
    size, columns = seeds.grid.size, seeds.grid.columns
    steps = np.array(
        [-1, 1, *(row + column for row in (-columns, columns) for column in (-1, 0, 1))]
    )
    rasters = [seeds.raster(values, 0).ravel() for values in (weight, seeds.x, seeds.y, seeds.z)]

    def fit(part: slice) -> Features:
        block = trend.block_of(seeds.x[part], seeds.y[part])
        east, north = trend.planes.east.take(block), trend.planes.north.take(block)
        around = seeds.cells[part] + steps[:, None]
        share, x, y, z = (raster.take(around) for raster in rasters)
        x -= seeds.x[part]
        y -= seeds.y[part]
        z -= seeds.z[part]
        z -= east * x + north * y
        share /= 1 + (z * (2 / size)) ** 2
        plane = fit_plane(share, x, y, z, 0.03 * size**2)
        return plane._replace(east=plane.east + east, north=plane.north + north)._asdict()

    return Plane(**in_blocks(monitor, fit, len(seeds)))
