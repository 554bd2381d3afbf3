"""The adaptive surface filter of Hu et al. (2014)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, thin_lowest
from ..geometry.spline import local_splines
from ..geometry.thinning import height_above, thin_if_dense
from ..geometry.windows import window_seeds
from ..monitor import Monitor
from ..noise.outliers import isolated_points, radius_outliers
from ..parameters import parameter
from .base import Filter, FilterResult, Points, PublishedSettings

FULL_BENDING = 0.3  # the bending energy that earns all of the bend gain
WIDEST_GAP = 3  # cells; a cell farther than this from all ground has no data
VOTES = 5  # of the nine cells around a point


@dataclass(frozen=True)
class AsfSettings(PublishedSettings):
    """The parameters of the adaptive surface filter."""

    max_window: float = parameter(
        30.0,
        "Largest window",
        "A little wider than the largest building, measured across its shorter side. In open, "
        "rugged land without buildings, 5 to 15 m keeps more of the ridges and banks.",
        symbol="max_window",
        paper=30.0,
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
        paper=0.3,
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
        paper=0.5,
        unit="m",
        low=0,
        high=5,
    )
    step_factor: float = parameter(
        1.2,
        "Step factor",
        "Ratio of one window to the next. Larger values are faster and lose more ground.",
        symbol="s",
        paper=1.2,
        low=1.05,
        high=4,
        advanced=True,
    )
    regularization: float = parameter(
        1.5,
        "Regularisation",
        "Stiffness of the surface at the bottom level. Raise it if the ground climbs walls and "
        "shrubs; lower it if sharp edges of the terrain are lost.",
        symbol="λ",
        low=0,
        high=100,
        advanced=True,
        off=0.5,
    )
    scale_gain: float = parameter(
        0.3,
        "Scale gain",
        "Added to the threshold at the top level, and falling to nothing at the bottom. Raise it "
        "if whole hilltops are lost.",
        symbol="scale_gain",
        paper=0.3,
        unit="m",
        low=0,
        high=5,
        advanced=True,
    )
    slope_gain: float | None = parameter(
        None,
        "Slope gain",
        "Added to the threshold where the surface slopes at 45°, and in proportion to the "
        "gradient elsewhere. Raise it for bare rock; lower it for scrub on steep land.",
        unit="m",
        low=0,
        high=5,
        automatic="0.3 point spacings, up to 0.3 m",
        advanced=True,
        off=0.0,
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
        "Points with too few neighbours within this distance are tested last, and never shape "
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
        paper=3.0,
        unit="m",
        low=0,
        high=100,
        advanced=True,
    )
    confirm_outliers: bool = parameter(
        True,
        "Spare isolated ground",
        "An isolated point is an outlier only if it lies well below or above its surroundings. "
        "Off, the few returns from the floor of a dense forest do not shape the surface.",
        advanced=True,
        off=False,
    )
    whole_windows: bool = parameter(
        True,
        "Keep the top windows whole",
        "Moves a window that the edge of the cloud cuts back inside. Off, a sliver of a window "
        "may hold nothing but roof, which then seeds the ground.",
        advanced=True,
        off=False,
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
        0.18,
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
            slope_gain=0.3 * min(spacing, 1) if self.slope_gain is None else self.slope_gain,
            min_window=self.min_window or min(max(spacing, self.thinning, 0.05), 1000),
            outlier_radius=self.outlier_radius or min(max(3 * spacing, 4), 10_000),
        )

    def buffer_width(self) -> float:
        return max(2.5 * self.max_window, 40.0)


class Level(NamedTuple):
    """A level of the pyramid: its window, λ, and t + scale_gain."""

    window: float
    smoothing: float
    threshold: float


def find_ground(points: Points, settings: AsfSettings, monitor: Monitor) -> FilterResult:
    """Filter the candidates; in a dense cloud, classify all points by the ground among those."""
    candidates = thin_if_dense(points.xyz, points.spacing, settings.thinning)
    xyz = candidates.xyz
    ground, low = _filter(xyz, settings, candidates.spacing, monitor.part(0.03, 0.85))
    if not candidates.thinned:
        return FilterResult(candidates.spread(ground), candidates.spread(low))
    above = height_above(points.xyz, xyz[ground], candidates.spacing, monitor)
    on_surface = (above <= settings.surface_tolerance) & (above >= -settings.outlier_depth)
    return FilterResult(on_surface, candidates.spread(low) & (above < 0) & ~on_surface)


def _filter(
    xyz: np.ndarray, settings: AsfSettings, spacing: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the ground and of the low outliers among distinct points (figure 2)."""
    outlier = _outliers(xyz, settings, monitor)
    levels = _levels(settings, spacing)
    inliers = np.flatnonzero(~outlier)
    seeds = inliers[window_seeds(xyz[inliers], levels[0].window, spacing, settings.whole_windows)]
    joins_at = _pyramid(xyz, outlier, seeds, levels, monitor)
    ground = joins_at == 0
    for number, level in enumerate(levels[1:], start=1):
        waiting = np.flatnonzero((joins_at <= number) & ~ground)
        _densify(xyz, ground, waiting, level, settings, monitor)
        monitor.progress((levels[-1].window / level.window) ** 1.5)
    low = np.zeros(len(xyz), dtype=bool)
    if outlier.any():
        ground[outlier], low[outlier] = _test_outliers(
            xyz[outlier], xyz[ground], levels[-1], settings, monitor
        )
    return ground, low


def _outliers(xyz: np.ndarray, settings: AsfSettings, monitor: Monitor) -> np.ndarray:
    """The points to test last; never all of them."""
    radius = cast(float, settings.outlier_radius)
    if settings.confirm_outliers:
        low, high = radius_outliers(xyz, radius, settings.outlier_neighbours, monitor)
        return low | high
    isolated = isolated_points(xyz, radius, settings.outlier_neighbours, monitor)
    return ~isolated if isolated.all() else isolated


def _levels(settings: AsfSettings, spacing: float) -> list[Level]:
    """The levels from top to bottom: λ rises and the scale gain falls, both linearly."""
    bottom = max(cast(float, settings.min_window), spacing / 2)
    top = max(settings.max_window, bottom)
    steps = max(round(np.log(top / bottom) / np.log(settings.step_factor)), 1)
    return [
        Level(
            top / settings.step_factor**step if step < steps else bottom,
            settings.regularization * step / steps,
            settings.threshold + settings.scale_gain * (1 - step / steps),
        )
        for step in range(steps + 1)
    ]


def _pyramid(
    xyz: np.ndarray, outlier: np.ndarray, seeds: np.ndarray, levels: list[Level], monitor: Monitor
) -> np.ndarray:
    """The level (n,) at which each point joins; past the last one for outliers.

    Below the seeds, each level takes the lowest point left in each window; the bottom, the rest.
    """
    joins_at = np.where(outlier, len(levels), len(levels) - 1)
    joins_at[seeds] = 0
    left = np.flatnonzero(joins_at == len(levels) - 1)
    for number, level in enumerate(levels[1:-1], start=1):
        if not len(left):
            break
        monitor.check()
        lowest = thin_lowest(xyz.T.take(left, axis=1).T, level.window)
        joins_at[left[lowest]] = number
        left = np.delete(left, lowest)
    return joins_at


def _densify(
    xyz: np.ndarray,
    ground: np.ndarray,
    waiting: np.ndarray,
    level: Level,
    settings: AsfSettings,
    monitor: Monitor,
) -> None:
    """Add to the mask `ground` those of the `waiting` points that pass at this level."""
    if not len(waiting):
        return
    surface = _Surface(xyz[waiting], level, settings)
    cells, z = surface.grid.cells(xyz[waiting]), xyz[waiting, 2]
    stale = surface.around(cells)
    for passes_left in reversed(range(settings.max_passes)):
        surface.interpolate(xyz[ground], stale, monitor)
        passed = surface.accepts(cells, z)
        new = waiting[passed]
        ground[new] = True
        if not passes_left or passed.all() or not passed.any():
            return
        waiting, cells, z = waiting[~passed], cells[~passed], z[~passed]
        stale = surface.changed_by(xyz[new], surface.around(cells), monitor)


def _test_outliers(
    outliers: np.ndarray, ground: np.ndarray, level: Level, settings: AsfSettings, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Which outliers are ground after all, and which lie too far below it (step 4)."""
    surface = _Surface(outliers, level, settings)
    cells, z = surface.grid.cells(outliers), outliers[:, 2]
    # Ground under a closed canopy is isolated, and may be far from all other ground.
    surface.interpolate(ground, surface.around(cells), monitor, settings.max_window / 2)
    low = z < surface.height[cells] - settings.outlier_depth
    return surface.accepts(cells, z) & ~low, low


class _Surface:
    """The raster DEM of one level, computed only in the cells that some point is tested against.

    Attributes
    ----------
    height, ceiling
        For each cell, its spline's height, and that plus the threshold; NaN for no data.
    radius
        For each cell, the distance within which new ground changes it.
    """

    def __init__(self, xyz: np.ndarray, level: Level, settings: AsfSettings) -> None:
        self.level, self.settings = level, settings
        self.grid = Grid.around(xyz, level.window, pad=1)
        self.height, self.ceiling, self.radius = np.zeros((3, self.grid.count))
        offsets = np.arange(-1, 2)
        self.steps = (offsets[:, None] * self.grid.columns + offsets).ravel()

    def around(self, cells: np.ndarray) -> np.ndarray:
        """These cells and their eight neighbours, each once."""
        wanted = np.zeros(self.grid.count, dtype=bool)
        for step in self.steps:
            wanted[cells + step] = True
        return np.flatnonzero(wanted)

    def interpolate(
        self, ground: np.ndarray, cells: np.ndarray, monitor: Monitor, within: float = 0.0
    ) -> None:
        """Compute those cells that have ground within `WIDEST_GAP` cells, or `within` metres."""
        within = max(within, WIDEST_GAP * self.grid.size)
        fit = local_splines(ground, self.grid.centres(cells), self.level.smoothing, monitor, within)
        bend_gain = self.settings.max_bend_gain * np.sqrt(np.minimum(fit.bending / FULL_BENDING, 1))
        bend_mask = fit.height > fit.mean_height
        slope_gain = cast(float, self.settings.slope_gain) * np.hypot(fit.slope_x, fit.slope_y)
        threshold = self.level.threshold + bend_gain * bend_mask + slope_gain  # equation 1
        self.height[cells], self.ceiling[cells] = fit.height, fit.height + threshold
        self.radius[cells] = np.nan_to_num(fit.radius, nan=within)

    def accepts(self, cells: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The 5-of-9 test of points given by their cells and heights."""
        votes = np.zeros(len(z), dtype=np.uint8)
        for step in self.steps:
            votes += z <= self.ceiling[cells + step]
        return votes >= VOTES

    def changed_by(self, new: np.ndarray, cells: np.ndarray, monitor: Monitor) -> np.ndarray:
        """Those of the cells that have a `new` ground point among their nearest."""
        tree = cKDTree(new[:, :2], balanced_tree=False, compact_nodes=False)

        def changed(part: slice) -> np.ndarray:
            radius = self.radius[cells[part]]
            return tree.query(self.grid.centres(cells[part]))[0] <= radius

        return cells[np.concatenate(monitor.blocks(changed, len(cells), 8192))]


FILTER = Filter(
    id="asf",
    name="Adaptive surface filter (ASF)",
    summary="Raises a thin plate spline from the lowest points towards the ground, in ever "
    "smaller windows, with a threshold that widens on ridges and at the top of scarps. A good "
    "choice for mixed land: towns on slopes, embankments, wooded hills. Improved, it is still the "
    "paper's method, on a thinned cloud where that is dense.",
    citation="Hu, H., Ding, Y., Zhu, Q., Wu, B., Lin, H., Du, Z., Zhang, Y. and Zhang, Y. (2014). "
    "An adaptive surface filter for airborne laser scanning point clouds by means of "
    "regularization and bending energy. ISPRS Journal of Photogrammetry and Remote Sensing 92, "
    "98-111. doi:10.1016/j.isprsjprs.2014.02.014",
    settings=AsfSettings,
    find_ground=find_ground,
    bytes_per_point=100,
    bytes_per_square_metre=300,
)
