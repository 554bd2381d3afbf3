"""A plane through the low points of each cell, which tells a solid surface from plants.

On a bank, a heap or a rock the points lie thinly about their planes, and the planes of
neighbouring cells meet. In a hedge of the same size and shape they do neither.
"""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import window_sum
from ...monitor import Monitor
from ..base import Points
from .features import Features, prefixed, squash
from .planes import Plane, solve_plane
from .seeds import Seeds
from .threads import in_blocks

LAYERS = (0.1, 0.3, 0.8, 1.2, 2.0)  # m over a seed's tangent
FITTED_LAYERS = 4  # the lowest of them, through which the plane goes
STIFFNESS = 0.002  # cells²; where the points are too few, the plane is the seed's tangent
POINT_BLOCK = 32_768


class CellPlanes:
    """The plane of each seed's cell, given the `tangents` at the seeds.

    Attributes
    ----------
    planes : (m,)
        With their heights at the seeds, counted from them.
    features
        How the cell's points lie over the tangent and about the plane, and how the plane meets
        its neighbours. Nothing is a count, so a cloud with every point twice looks the same.
    """

    def __init__(self, points: Points, seeds: Seeds, tangents: Plane, monitor: Monitor) -> None:
        self.points, self.seeds = points, seeds
        self._seed_of_cell = np.full(seeds.grid.count, -1, dtype=np.intp)
        self._seed_of_cell[seeds.cells] = np.arange(len(seeds))
        counts, sums = self._sums(tangents, monitor)
        over = solve_plane(sums, STIFFNESS * seeds.grid.size**2)
        self.planes = over._replace(
            east=over.east + tangents.east, north=over.north + tangents.north
        )
        own = {
            "height": squash(3 * over.height),
            "scatter": squash(4 * over.scatter),
            "slope": squash(self.planes.slope),
            "tilt": squash(over.slope),
            "fill": _fill(sums) / np.float32(seeds.grid.size**2),
            **in_blocks(monitor, self._seams, len(seeds)),
        }
        # A cell with few points fits its plane too well, so it counts little.
        weight = own["fill"] + np.float32(0.02)
        total = seeds.read(window_sum(seeds.raster(weight, 0), 1))
        around = {
            name: seeds.read(window_sum(seeds.raster(weight * own[name], 0), 1)) / total
            for name in ("scatter", "gap.mean")
        }
        self.features = {
            **prefixed("layer", _layer_shares(counts)),
            **prefixed("plane", own),
            **prefixed("plane.around", around),
        }

    def heights(self, index: np.ndarray) -> np.ndarray:
        """Metres (k,) by which the points with these indices lie over their cells' planes."""
        seed, _, _, height = self._placed(index, self.planes)
        return height - self.planes.height.take(seed)

    def _placed(self, chosen: np.ndarray | slice, planes: Plane) -> tuple[np.ndarray, ...]:
        """Each point's seed, its x and y from there, and its height over a plane through it."""
        seeds, (west, south, _, _) = self.seeds, self.seeds.grid.extent
        seed = self._seed_of_cell.take(seeds.point_cells[chosen])
        x, y, z = (
            (column[chosen] - corner).astype(np.float32) - at.take(seed)
            for column, corner, at in zip(
                self.points.xyz.T, (west, south, 0), (seeds.x, seeds.y, seeds.z)
            )
        )
        return seed, x, y, z - planes.east.take(seed) * x - planes.north.take(seed) * y

    def _sums(self, tangents: Plane, monitor: Monitor) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each cell's points up to the top of each layer, and the `moments` of the fitted ones."""
        bins, count = len(LAYERS) + 1, len(self.seeds)

        def place(part: slice) -> tuple[np.ndarray, ...]:
            seed, x, y, height = self._placed(part, tangents)
            layer = sum((height > top).view(np.uint8) for top in LAYERS)
            low = np.flatnonzero(layer < FITTED_LAYERS)
            return seed * bins + layer, *(values.take(low) for values in (seed, x, y, height))

        parts = monitor.blocks(place, len(self.points), POINT_BLOCK)
        layers, seed, x, y, z = map(np.concatenate, zip(*parts))
        del parts
        counts = np.bincount(layers, minlength=count * bins).reshape(-1, bins)
        counts = counts.T.cumsum(axis=0, dtype=np.float32)
        del layers

        def total(factors: tuple[np.ndarray, ...]) -> np.ndarray:
            term = factors[0] if len(factors) == 1 else factors[0] * factors[1]
            return np.bincount(seed, term, count).astype(np.float32)

        terms = [(x,), (y,), (z,), (x, x), (x, y), (y, y), (x, z), (y, z), (z, z)]
        return counts, [counts[FITTED_LAYERS - 1], *monitor.map(total, terms)]

    def _seams(self, part: slice) -> Features:
        """How far the planes of the four neighbouring cells miss each plane, and bend from it."""
        seeds, planes, columns = self.seeds, self.planes, self.seeds.grid.columns
        steps = np.array([[-1], [1], [-columns], [columns]])
        other = self._seed_of_cell.take(seeds.cells[part] + steps)
        there = other >= 0
        dx, dy, dz = (v.take(other) - v[part] for v in (seeds.x, seeds.y, seeds.z))
        east, north = planes.east.take(other), planes.north.take(other)
        # Half-way between the two seeds, the planes meet wherever the surface is curved evenly.
        step = dz + planes.height.take(other) - planes.height[part]
        step -= ((east + planes.east[part]) * dx + (north + planes.north[part]) * dy) / 2
        bend = np.concatenate([east[:2] - planes.east[part], north[2:] - planes.north[part]])
        bend[::2] *= -1
        step, bend = squash(2 * step) * there, squash(bend) * there
        gap, count = np.abs(step), np.maximum(there.sum(axis=0, dtype=np.float32), 1)
        greatest = gap.max(axis=0)
        return {
            "gap.mean": gap.sum(axis=0) / count,
            "gap.greatest": greatest,
            "gap.least": np.where(there, gap, greatest).min(axis=0),
            "step": step.sum(axis=0) / count,
            "bend": bend.sum(axis=0) / count,
            "crease": np.abs(bend).sum(axis=0) / count,
        }


def _layer_shares(counts: np.ndarray) -> Features:
    """The shares of the low points that lie under each of `LAYERS`, and of all that are low."""
    *below, low, total = counts
    shares = {f"{top}m": count / np.maximum(low, 1) for top, count in zip(LAYERS, below)}
    return {**shares, "low": low / total}


def _fill(sums: list[np.ndarray]) -> np.ndarray:
    """The area (m²) that the points with these summed `moments` would cover evenly."""
    x, y, _, xx, xy, yy = (term / np.maximum(sums[0], 1) for term in sums[1:7])
    return 12 * np.sqrt(np.maximum((xx - x * x) * (yy - y * y) - (xy - x * y) ** 2, 0))
