"""What the networks that revise the peeling are told about a point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid, cell_minimum, lowest_in_cells
from ..geometry.morphology import dilate, dilate_mask, window_sum
from ..monitor import Monitor
from .neighbourhoods import Neighbourhood, NeighbourSearch
from .scatter_features import CELL_SIZES, scaled

RADIUS, RADIUS_TO_CELL = 25.0, 8.0  # m in which neighbours are sought; and at least so many cells
UPRIGHT = 2.0  # how much more height counts than distance in plan, among a point's company
LIKELY = 0.35  # the chance from which a point is a neighbour of its kind
THINNED = 4  # cells across, of which one point stands for the wider ground
WINDOWS, MOST_COUNTED = (2, 8), 6  # such wide cells to each side; points counted in each
LEAST_DEPTH = 0.1  # m
DOUBT_STEP = 0.1  # chances are compared in such steps, so that rounding does not choose
TOLERANCES = (0.04, 0.12, 0.3)  # m off a plane

Features = dict[str, np.ndarray]


@dataclass(frozen=True)
class Chances:
    """For each point (n,), the chance that it is low noise, and that it is ground."""

    noise: np.ndarray
    ground: np.ndarray


class RevisionFeatures:
    """Named features of a cloud's points (n, 3), which are all different, in metres.

    Parameters
    ----------
    peeled : (n,) bool
        The points that the peeling took for noise, in cells of `cell_size` metres.
    """

    def __init__(self, xyz: np.ndarray, peeled: np.ndarray, cell_size: float) -> None:
        self._xyz, self._peeled, self._cell_size = xyz, peeled, cell_size
        self._radius = max(RADIUS, RADIUS_TO_CELL * cell_size)
        self._company = NeighbourSearch(xyz, np.arange(len(xyz)), self._radius, UPRIGHT)
        grid = Grid.around(xyz, cell_size)
        self._wide_grid = Grid.around(xyz, THINNED * cell_size)
        self._wide_cells = self._wide_grid.cells(xyz)
        occupied = np.zeros(self._wide_grid.shape, dtype=np.float32)
        occupied.put(self._wide_cells, 1)
        self._occupied = {radius: np.maximum(window_sum(occupied, radius), 1) for radius in WINDOWS}
        self._cells = grid.cells(xyz)
        cells, z = self._cells[~peeled], xyz[~peeled, 2].astype(np.float32)
        top = -cell_minimum(cells, -z, grid.count)
        self._covers = {
            "bottom of cell": cell_minimum(cells, z, grid.count),
            "top of cell": top,
            "top of cells around": dilate(top.reshape(grid.shape), 1),
        }

    def start_pass(
        self, number: int, chances: Chances, tested: np.ndarray, monitor: Monitor
    ) -> None:
        """Sort the neighbours of the `tested` (indices) into kinds, by what is believed so far."""
        self._number, self._chances = number, chances
        in_reach = self._in_reach(tested)
        is_ground, is_noise = (in_reach & (of > LIKELY) for of in (chances.ground, chances.noise))
        ground, noise = np.flatnonzero(is_ground), np.flatnonzero(is_noise)
        # The surest point stands for a wide cell; the lowest would often be noise.
        doubt = np.floor((1 - chances.ground[ground]) / DOUBT_STEP)
        cells, count = self._wide_cells[ground], self._wide_grid.count
        surest = lowest_in_cells(self._xyz[ground], cells, count, doubt)
        wide = ground[surest[surest >= 0]]
        low = np.flatnonzero(is_ground | is_noise)
        self._ground, self._wide, self._noise, self._low = monitor.map(
            lambda members: NeighbourSearch(self._xyz, members, self._radius),
            (ground, wide, noise, low),
        )
        self._counts = {}
        for name, members in (("ground", ground), ("noise", noise)):
            self._counts.update(self._counts_around(name, members))

    def of(self, points: np.ndarray) -> Features:
        """An array (m,) of each feature, for those of the tested points with these indices."""
        z = self._xyz[points, 2].astype(np.float32)
        features = {
            "cell size": np.full_like(z, np.log(np.clip(self._cell_size, *CELL_SIZES))),
            "first pass": np.full_like(z, self._number == 0),
            "peeled": self._peeled[points].astype(np.float32),
        }
        for name, raster in self._covers.items():
            features[name] = scaled(raster.take(self._cells[points]) - z)
        for name, raster in self._counts.items():
            features[name] = raster.take(self._wide_cells[points])
        ground, wide = self._ground.around(points, 12), self._wide.around(points, 12)
        terrain = wide.plane(self._weights(wide))
        groups = {
            "company": self._company_features(self._company.around(points, 16)),
            "ground": self._ground_features(ground),
            "wide ground": self._ground_features(wide),
            "low": self._low_features(self._low.around(points, 16), terrain),
            "noise": _noise_features(self._noise.around(points, 10), terrain),
        }
        for group, members in groups.items():
            features.update({f"{group}: {name}": value for name, value in members.items()})
        return features

    def _in_reach(self, points: np.ndarray) -> np.ndarray:
        """Mask (n,) of all that the features of the points with these indices can depend on."""
        has_point = np.zeros(self._wide_grid.shape, dtype=bool)
        has_point.put(self._wide_cells[points], True)
        reach = max(*WINDOWS, int(np.ceil(self._radius / self._wide_grid.size)))
        return dilate_mask(has_point, reach).take(self._wide_cells)

    def _counts_around(self, kind: str, members: np.ndarray) -> Features:
        """Rasters of wide cells: how common the `members` are in each window, on a log scale."""
        grid = self._wide_grid
        counts = np.bincount(self._wide_cells[members], minlength=grid.count).reshape(grid.shape)
        # A clump must not count for many.
        counts = np.minimum(counts, MOST_COUNTED).astype(np.float32)
        return {
            f"{kind} within {radius}": np.log(window_sum(counts, radius) / occupied + 0.01)
            for radius, occupied in self._occupied.items()
        }

    def _weights(self, near: Neighbourhood) -> np.ndarray:
        closeness = 1 / (near.distance + np.float32(0.3 * self._cell_size)) ** 2
        return self._chances.ground.take(near.index) * closeness

    def _company_features(self, near: Neighbourhood) -> Features:
        """Real points have close company, which lies in sheets; noise is alone, or in a ball."""
        features = {**_distances(near, (0, 1, 3, 7, 15)), **_sheet_features(near)}
        for count in (5, 16):
            plane = near.plane(np.ones_like(near.z[:count]))
            features.update(_plane_features(plane, count))
            features[f"rise of {count}"] = scaled(near.z[:count].mean(axis=0))
            features[f"height range of {count}"] = scaled(np.abs(near.z[:count]).mean(axis=0))
            features.update(self._kinds(near, count))
        return features

    def _ground_features(self, near: Neighbourhood) -> Features:
        """Noise lies under the ground on every side; a ditch is level with some of it."""
        features, weights = _distances(near, (0, 3, 11)), self._weights(near)
        for count in (5, 12):
            plane = near.plane(weights[:count])
            features.update(_plane_features(plane, count))
        features.update(_ranks(near, plane, (0, 1, 3, 9)))
        features["rise of nearest"] = scaled(near.z[0])
        features["least gradient"] = scaled(
            np.where(near.present, near.z / (near.distance + np.float32(0.05)), 9).min(axis=0)
        )
        away = near.distance[:8] + np.float32(1e-3)
        features["to one side"] = np.hypot(*((v[:8] / away).mean(axis=0) for v in (near.x, near.y)))
        features["sureness"] = (self._chances.ground.take(near.index) * near.present).mean(axis=0)
        return features

    def _low_features(self, near: Neighbourhood, terrain: tuple[np.ndarray, ...]) -> Features:
        """Of noise and ground together, the ground is the top, and the only sheet."""
        return {
            **_distances(near, (15,)),
            **_sheet_features(near),
            **_ranks(near, terrain, (1, 4, 8, 12, 14)),
            **self._kinds(near, 16),
        }

    def _kinds(self, near: Neighbourhood, count: int) -> Features:
        index, present = near.index[:count], near.present[:count]
        return {
            f"noise among {count}": (self._chances.noise.take(index) * present).mean(axis=0),
            f"ground among {count}": (self._chances.ground.take(index) * present).mean(axis=0),
        }


def is_under_ground(features: Features) -> np.ndarray:
    """Mask (m,) of the points that lie under the plane of the near ground, or of the wider."""
    depth = np.maximum(features["ground: depth under 12"], features["wide ground: depth under 5"])
    return depth > scaled(np.array(LEAST_DEPTH))


def _noise_features(near: Neighbourhood, terrain: tuple[np.ndarray, ...]) -> Features:
    """How dense the noise around is, and at what depths."""
    return {**_distances(near, (0, 2, 9)), **_ranks(near, terrain, (1, 4, 7, 9))}


def _distances(near: Neighbourhood, ranks: tuple[int, ...]) -> Features:
    return {f"distance {rank}": np.log(near.distance[rank] + np.float32(0.03)) for rank in ranks}


def _plane_features(plane: tuple[np.ndarray, ...], count: int) -> Features:
    height, slope_x, slope_y, spread = plane
    return {
        f"depth under {count}": scaled(height),
        f"slope of {count}": np.log1p(np.minimum(np.hypot(slope_x, slope_y), 10)),
        f"spread of {count}": scaled(3 * spread),
    }


def _ranks(near: Neighbourhood, plane: tuple[np.ndarray, ...], ranks: tuple[int, ...]) -> Features:
    """The neighbours' heights over the point, from the bottom up, less the slope of the plane."""
    _, slope_x, slope_y, _ = plane
    heights = np.where(near.present, near.z - slope_x * near.x - slope_y * near.y, np.inf)
    heights.sort(axis=0)
    return {f"rank {rank}": scaled(heights[rank]) for rank in ranks}


def _sheet_features(near: Neighbourhood) -> Features:
    """The shares of the neighbours that lie in one plane with the point, over it, and under it."""
    heights = near.over_best_plane(np.float32(0.1) + np.float32(0.03) * near.distance[7])
    masks = {f"in sheet, {band} m": np.abs(heights) < band for band in TOLERANCES}
    masks.update({"over sheet": heights > TOLERANCES[-1], "under sheet": heights < -TOLERANCES[-1]})
    return {name: mask.mean(axis=0, dtype=np.float32) for name, mask in masks.items()}
