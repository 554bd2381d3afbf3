"""The adaptive surface filter of Hu et al. (2014)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.dense import near_surface
from ..geometry.grid import Grid, distinct_points, thin_lowest
from ..geometry.monitor import Monitor
from ..geometry.outliers import isolated_points
from ..geometry.spline import local_splines
from .base import Filter, Found, Points, PublishedSettings
from .parameters import parameter

FULL_BENDING = 0.5
SLOPE_MODE = 0
SLOPE_GAIN = 0.0
CELL = 1.0


@dataclass(frozen=True)
class AsfSettings(PublishedSettings):
    """The parameters of the adaptive surface filter."""

    max_window: float = parameter(
        30.0,
        "Largest window",
        "A little wider than the largest building, measured across its shorter side. In open, "
        "rugged land without buildings, 5 to 15 m keeps more of the ridges and banks.",
        symbol="max_window",
        unit="m",
        low=1,
        high=500,
    )
    threshold: float = parameter(
        0.3,
        "Height threshold",
        "How far above the surface a point of level ground may lie. Use 0.1 to 0.2 m to remove "
        "low vegetation from smooth ground, and up to 0.5 m for rough ground.",
        symbol="t",
        unit="m",
        low=0,
        high=5,
    )
    max_bend_gain: float = parameter(
        0.5,
        "Largest bend gain",
        "The most that is added to the threshold on ridges and at the top of scarps. Use 0.1 to "
        "0.3 m in towns, and up to 1 m in quarries and on terraces.",
        symbol="max_bend_gain",
        unit="m",
        low=0,
        high=5,
    )
    step_factor: float = parameter(
        1.2,
        "Step factor",
        "Ratio of one window to the next. Larger values are faster and lose more ground.",
        symbol="s",
        low=1.05,
        high=4,
        advanced=True,
    )
    regularization: float = parameter(
        0.5,
        "Regularisation",
        "Stiffness of the surface at the bottom level. Raise it if the ground climbs walls and "
        "shrubs; lower it if sharp edges of the terrain are lost.",
        symbol="λ",
        low=0,
        high=100,
        advanced=True,
    )
    scale_gain: float = parameter(
        0.3,
        "Scale gain",
        "Added to the threshold at the top level, and falling to nothing at the bottom. Raise it "
        "if whole hilltops are lost.",
        symbol="scale_gain",
        unit="m",
        low=0,
        high=5,
        advanced=True,
    )
    min_window: float | None = parameter(
        None,
        "Bottom window",
        "Cell size of the finest surface. Less than the distance between points adds nothing, "
        "and less than half of it is not used.",
        unit="m",
        low=0.05,
        high=1000,
        automatic="the point spacing, and at least the thinning cell",
        advanced=True,
    )
    max_passes: int = parameter(
        5,
        "Most passes per level",
        "A level ends when a pass finds no new ground, or after this many. More passes follow "
        "the ground further up steep banks, and further onto ramps and bridges.",
        low=1,
        high=100,
        advanced=True,
    )
    outlier_radius: float | None = parameter(
        None,
        "Outlier radius",
        "Points with too few neighbours within this distance are judged last, and never shape "
        "the surface. Lower it if noise makes pits; raise it if ground under forest is sparse.",
        unit="m",
        low=0.05,
        high=10_000,
        automatic="3 point spacings, and at least 4 m",
        advanced=True,
    )
    outlier_neighbours: int = parameter(
        3,
        "Fewest neighbours within the outlier radius",
        "Set it to the size of the largest cluster of noise; 0 finds no outliers.",
        low=0,
        high=100,
        advanced=True,
    )
    outlier_depth: float = parameter(
        3.0,
        "Depth of low outliers",
        "An outlier farther than this below the final surface is low noise, not ground.",
        unit="m",
        low=0,
        high=100,
        advanced=True,
    )
    thinning: float = parameter(
        1.0,
        "Thinning cell",
        "In a cloud with more than two points per cell, only the lowest of each cell is "
        "filtered, and the others are ground if they lie on the surface found. Smaller cells "
        "keep finer relief, and take longer; 0 filters every point.",
        unit="m",
        low=0,
        high=10,
        advanced=True,
        off=0.0,
    )
    surface_tolerance: float = parameter(
        0.2,
        "Tolerance after thinning",
        "How far above the surface the other points of a thinned cloud may lie on level ground. "
        "About the thickness of the cloud on a bare field.",
        unit="m",
        low=0,
        high=5,
        advanced=True,
    )

    def resolved(self, spacing: float) -> AsfSettings:
        return replace(
            self,
            min_window=self.min_window or min(max(spacing, self.thinning, 0.05), 1000),
            outlier_radius=self.outlier_radius or min(max(3 * spacing, 4), 10_000),
        )

    def reach(self) -> float:
        return max(2.5 * self.max_window, 40.0)


class Level(NamedTuple):
    """A level of the pyramid: its window, λ, and t + scale_gain."""

    window: float
    smoothing: float
    threshold: float


def find_ground(points: Points, settings: AsfSettings, monitor: Monitor) -> Found:
    xyz = points.xyz
    if settings.thinning > np.sqrt(2) * points.spacing:
        lowest = thin_lowest(xyz, settings.thinning)
        found = _filter(xyz[lowest], settings, settings.thinning, monitor.part(0, 0.9))
        ground = near_surface(xyz, xyz[lowest[found.ground]], settings.thinning, settings.surface_tolerance, monitor)
        return Found(ground)
    first, inverse = distinct_points(xyz)
    found = _filter(xyz[first], settings, points.spacing, monitor)
    return Found(found.ground[inverse])


def _filter(xyz: np.ndarray, settings: AsfSettings, spacing: float, monitor: Monitor) -> Found:
    outlier = isolated_points(xyz, settings.outlier_radius, settings.outlier_neighbours, monitor)
    if outlier.all():
        outlier[:] = False
    levels = _levels(settings, spacing)
    rank = _pyramid(xyz, outlier, levels, monitor)
    ground = rank == 0
    for number, level in enumerate(levels[1:], 1):
        _densify(xyz, ground, np.flatnonzero((rank <= number) & ~ground), level, settings, monitor)
        monitor.progress(levels[-1].window / level.window)
    if outlier.any():
        surface = _Surface(xyz[outlier], levels[-1], settings.max_bend_gain)
        every = np.arange(outlier.sum())
        surface.update(xyz[ground], surface.cells_around(every), monitor)
        ground[outlier] = surface.accepts(every) & (surface.depth(every) < settings.outlier_depth)
    return Found(ground)


def _levels(settings: AsfSettings, spacing: float) -> list[Level]:
    bottom = max(settings.min_window, spacing / 2)
    top = max(settings.max_window, bottom)
    steps = max(round(np.log(top / bottom) / np.log(settings.step_factor)), 1)
    return [
        Level(
            max(top / settings.step_factor**step, bottom) if step < steps else bottom,
            settings.regularization * step / steps,
            settings.threshold + settings.scale_gain * (1 - step / steps),
        )
        for step in range(steps + 1)
    ]


def _pyramid(xyz, outlier, levels, monitor):
    rank = np.where(outlier, len(levels), len(levels) - 1)
    left = np.flatnonzero(~outlier)
    for number, level in enumerate(levels[:-1]):
        monitor.check()
        if len(left):
            lowest = thin_lowest(xyz[left], level.window)
            rank[left[lowest]] = number
            left = np.delete(left, lowest)
    return rank


def _densify(xyz, ground, waiting, level, settings, monitor):
    if not len(waiting):
        return
    surface = _Surface(xyz[waiting], level, settings.max_bend_gain)
    left = np.arange(len(waiting))
    cells = surface.cells_around(left)
    for _ in range(settings.max_passes):
        surface.update(xyz[ground], cells, monitor)
        accepted = surface.accepts(left)
        new, left = waiting[left[accepted]], left[~accepted]
        ground[new] = True
        if not len(new) or not len(left):
            break
        cells = surface.changed_by(xyz[new], surface.cells_around(left), monitor)


class _Surface:
    def __init__(self, xyz, level, max_bend_gain):
        self.level, self.max_bend_gain = level, max_bend_gain
        self.grid = Grid.around(xyz, level.window * CELL, pad=1)
        self.xyz, self.cell = xyz, self.grid.cells(xyz)
        self.height, self.gain, self.radius, self.sx, self.sy = np.zeros((5, self.grid.count))
        self.steps = (np.arange(-1, 2)[:, None] * self.grid.columns + np.arange(-1, 2)).reshape(9, 1)

    def cells_around(self, points):
        needed = np.zeros(self.grid.count, dtype=bool)
        needed[self.cell[points] + self.steps] = True
        return np.flatnonzero(needed)

    def update(self, ground, cells, monitor):
        fit = local_splines(ground, self.grid.centres(cells), self.level.smoothing, monitor)
        gain = self.max_bend_gain * np.sqrt(np.minimum(fit.bending / FULL_BENDING, 1))
        self.gain[cells] = gain * (fit.height > fit.mean_height) + SLOPE_GAIN * np.hypot(fit.slope_x, fit.slope_y)
        self.height[cells], self.radius[cells] = fit.height, fit.radius
        self.sx[cells], self.sy[cells] = fit.slope_x, fit.slope_y

    def changed_by(self, new, cells, monitor):
        tree = cKDTree(new[:, :2], balanced_tree=False, compact_nodes=False)
        return cells[tree.query(self.grid.centres(cells))[0] <= self.radius[cells]]

    def accepts(self, points):
        cell = self.cell[points]
        around = cell + self.steps
        z = self.xyz[points, 2] - self.level.threshold
        top = self.height[around] + self.gain[around]
        if SLOPE_MODE:
            d = self.xyz[points, :2] - self.grid.centres(cell)
            if SLOPE_MODE in (1, 3):
                c = self.sx[cell] * d[:, 0] + self.sy[cell] * d[:, 1]
            else:
                o = np.arange(9)[:, None]
                c = self.sx[around] * (d[:, 0] - (o % 3 - 1) * self.grid.size) + self.sy[around] * (d[:, 1] - (o // 3 - 1) * self.grid.size)
            if SLOPE_MODE > 2:
                return ((z <= top).sum(axis=0) >= 5) | ((z <= top + c).sum(axis=0) >= 5)
            top += c
        return (z <= top).sum(axis=0) >= 5

    def depth(self, points):
        return self.height[self.cell[points]] - self.xyz[points, 2]


FILTER = Filter(
    id="asf",
    name="Adaptive surface filter (ASF)",
    summary="Raises a thin plate spline from the lowest points towards the ground, in ever "
    "smaller windows, with a threshold that widens on ridges and at the top of scarps. A good "
    "choice for mixed land: towns on slopes, embankments, wooded hills.",
    citation="Hu, H., Ding, Y., Zhu, Q., Wu, B., Lin, H., Du, Z., Zhang, Y. and Zhang, Y. (2014). "
    "An adaptive surface filter for airborne laser scanning point clouds by means of "
    "regularization and bending energy. ISPRS Journal of Photogrammetry and Remote Sensing 92, "
    "98-111. doi:10.1016/j.isprsjprs.2014.02.014",
    settings=AsfSettings,
    find_ground=find_ground,
)
