"""The expectation-maximisation filter of Hui et al. (2019)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, special

from ..geometry.grid import Grid, thin_lowest
from ..geometry.mixture import local_log_odds, overall_log_odds
from ..geometry.spline import local_splines
from ..geometry.thinning import height_above, thin_if_dense
from ..geometry.windows import window_seeds
from ..monitor import Monitor
from ..noise.outliers import morphological_outliers
from ..parameters import parameter
from .base import Filter, FilterResult, Points, PublishedSettings, confirmation

DEVIATIONS = 3.0  # equation 4
SHIFTS = 3  # the grid moves by a third of a cell

THINNING = 1.0  # m
STEP = 1.5  # ratio of one seed cell to the next
FINEST_SEEDS = 1.5  # the last seed cell, in point spacings
RASTER_SHARE = 0.7  # cell of a surface's raster, as a share of the seed cell that it serves
THINNED_RASTER_SHARE = 1.0  # a dense cloud's surface is fitted once more, to all its ground
WIDEST_GAP = 5  # raster cells; farther than this from all seeds there is no surface
SMOOTHING = 0.02  # λ of the splines, for raster cells of 1 m
SLOPE_WEIGHT = 2.0  # for points 1 m apart or more; a denser cloud pins a slope down better
THINNEST_GROUND = 0.05  # m; standard deviation of a dense cloud on a bare field
THICKEST_GROUND = 0.3  # m; and on rough land
NOISE_DEPTH = 3.0  # m

PROBABILITY = "ground_probability"


@dataclass(frozen=True)
class EmSettings(PublishedSettings):
    """The switches of the expectation-maximisation filter, which has no threshold to tune."""

    write_probability: bool = parameter(
        False,
        "Write the ground probability",
        f"Adds the dimension {PROBABILITY}, from 0 to 1. Ground is where it exceeds 0.5; values "
        "near 0.5 show where to check the result.",
    )
    grid_size: float = parameter(
        60.0,
        "Seed grid",
        "Leave it, unless a building is wider than this across its shorter side; then make it a "
        "quarter wider than that building.",
        symbol="cellsize",
        paper_note="50 to 70 m",
        unit="m",
        low=5,
        high=500,
        advanced=True,
    )
    outlier_neighbours: int = parameter(
        10,
        "Neighbours for outliers",
        "How many neighbours a point's height is compared with. Raise it to catch small clusters "
        "of noise; otherwise it matters little. Not used for a thinned cloud whose noise is set "
        "aside first.",
        symbol="k",
        paper=10,
        added=True,
        low=3,
        high=200,
        advanced=True,
    )
    confirm_outliers: bool = confirmation()
    local_surface: bool = parameter(
        True,
        "Local surface",
        "Fits splines to the nearest seeds. Off, one quadratic serves the whole area, which "
        "suits only a small, evenly curved site.",
        advanced=True,
        off=False,
    )
    refine_surface: bool = parameter(
        True,
        "Refine the surface",
        "Takes new seeds from the ground found, in ever smaller cells. Off, relief finer than "
        "the seed grid is not followed.",
        advanced=True,
        off=False,
    )
    local_mixture: bool = parameter(
        True,
        "Local, bounded mixtures",
        "Fits the two Gaussians around each place, and keeps the ground's narrow. Off, one free "
        "mixture serves the whole area, and splits even bare land in two.",
        advanced=True,
        off=False,
    )
    allow_for_slope: bool = parameter(
        True,
        "Allow for slope",
        "Scales the revised heights down where the surface is steep, and so less certain. Off, "
        "more of the banks and scarps is lost.",
        advanced=True,
        off=False,
    )
    thin_dense_clouds: bool = parameter(
        True,
        "Thin dense clouds",
        "Above two points per square metre, builds the surface from the lowest point of each "
        "square metre. Off, a dense cloud takes many times longer.",
        advanced=True,
        off=False,
    )

    def buffer_width(self) -> float:
        return max(2 * self.grid_size, 60.0)

    def tiling_warning(self) -> str | None:
        if self.local_surface and self.local_mixture:
            return None
        return (
            "The paper fits one surface and one mixture to the whole cloud. Here each tile gets "
            "its own, so many labels depend on the tiling."
        )

    def dimensions(self) -> dict[str, type]:
        return {PROBABILITY: np.float32} if self.write_probability else {}


def find_ground(points: Points, settings: EmSettings, monitor: Monitor) -> FilterResult:
    """Remove outliers, fit a surface to seeds, and split the heights above it (table 1)."""
    thinning = THINNING if settings.thin_dense_clouds else 0.0
    candidates = thin_if_dense(points.xyz, points.spacing, thinning)
    model = _Model(settings, candidates.spacing, points.spacing, monitor)
    xyz = np.asfortranarray(candidates.xyz)

    if candidates.thinned and settings.screen_low_noise:  # it has seen all points, not only these
        low, high = np.zeros((2, len(xyz)), dtype=bool)
    else:
        low, high = morphological_outliers(
            xyz, settings.outlier_neighbours, DEVIATIONS, monitor, settings.confirm_outliers
        )
    kept = ~(low | high)
    seeds = _shifted_grid_seeds(xyz[kept], model)
    *coarse, finest = model.scales(candidates.thinned)
    for scale in coarse:
        monitor.progress(0.25 + 0.5 * candidates.spacing / scale)
        odds = model.log_odds(xyz, model.revised_heights(xyz, seeds, scale), scale)
        seeds = _lowest_ground(xyz, kept & (odds > 0), scale, seeds)
    heights = model.revised_heights(xyz, seeds, finest)
    odds = np.where(kept, model.log_odds(xyz, heights, finest), -np.inf)
    monitor.progress(0.75)

    if candidates.thinned and (odds > 0).any():
        heights, odds = _classify_all_points(points.xyz, xyz[odds > 0], model)
    else:
        heights, odds = candidates.spread(heights), candidates.spread(odds)
    dimensions = {name: special.expit(odds).astype(np.float32) for name in settings.dimensions()}
    return FilterResult(odds > 0, candidates.spread(low) & (heights < -NOISE_DEPTH), dimensions)


@dataclass(frozen=True)
class _Model:
    """The surface and the mixture, as the paper has them or with the departures.

    Both work at a `scale`: the width of the cells whose lowest points they are to classify.

    Attributes
    ----------
    spacing, cloud_spacing
        Typical distance between the candidates, and between the points before thinning.
    """

    settings: EmSettings
    spacing: float
    cloud_spacing: float
    monitor: Monitor

    @property
    def grid_size(self) -> float:
        return max(self.settings.grid_size, 3 * self.spacing)

    def scales(self, thinned: bool) -> list[float]:
        """The scale of each round, from coarse to fine."""
        scale, finest = self.grid_size / 2, FINEST_SEEDS * self.spacing
        if not self.settings.refine_surface:
            return [scale]
        scales = []
        while scale > 1.2 * finest:
            scales.append(scale)
            scale /= STEP
        # In a thinned cloud, classifying all points is the last round.
        return [*scales, finest] if thinned else [*scales, finest, self.spacing]

    def revised_heights(self, xyz: np.ndarray, seeds: np.ndarray, scale: float) -> np.ndarray:
        """Heights (n,) above the surface through the seeds (equation 5)."""
        if self.settings.local_surface:
            share = THINNED_RASTER_SHARE if self.spacing > self.cloud_spacing else RASTER_SHARE
            cell_size = max(share * scale, self.spacing)
            surface, slope = _spline_surface(xyz, seeds, cell_size, self.monitor)
        else:
            surface, slope = _quadratic_surface(xyz, seeds)
        heights = xyz[:, 2] - surface
        if self.settings.allow_for_slope:
            heights /= 1 + SLOPE_WEIGHT * min(self.cloud_spacing, 1.0) * slope
        return np.where(np.isnan(heights), np.inf, heights)

    def log_odds(self, xyz: np.ndarray, heights: np.ndarray, scale: float) -> np.ndarray:
        """Log odds (n,) that points with these revised heights are ground (equation 10)."""
        if not self.settings.local_mixture:
            odds, known = np.full(len(xyz), -np.inf), np.isfinite(heights)
            odds[known] = overall_log_odds(heights[known], self.monitor)
            return odds
        block_size = max(self.grid_size / SHIFTS, 8 * self.spacing)
        return local_log_odds(xyz, heights, block_size, self._ground_spreads(scale), self.monitor)

    def _ground_spreads(self, scale: float) -> tuple[float, float]:
        """Bounds in metres on the ground's standard deviation; scale 0 is a dense cloud's own.

        A surface misses more of the relief the sparser the cloud and the coarser its seeds are.
        """
        if not scale:
            return THINNEST_GROUND, 2 * THINNEST_GROUND
        narrowest = min(THINNEST_GROUND + 0.1 * self.cloud_spacing, THICKEST_GROUND)
        return narrowest + 0.02 * scale, THICKEST_GROUND + 0.06 * scale


def _shifted_grid_seeds(xyz: np.ndarray, model: _Model) -> np.ndarray:
    """The lowest point (m, 3) of each cell, for every shift of the grid (section 2.2.1)."""
    size = model.grid_size
    xyz = xyz[thin_lowest(xyz, size / (10 * SHIFTS))]  # no shift changes these cells' lowest
    is_seed = np.zeros(len(xyz), dtype=bool)
    for east, north in product(np.arange(SHIFTS) * size / SHIFTS, repeat=2):
        model.monitor.check()
        shifted = xyz + np.array([east, north, 0])
        whole = model.settings.local_surface
        is_seed[window_seeds(shifted, size, model.spacing, whole, climb=True)] = True
    return xyz[is_seed]


def _lowest_ground(
    xyz: np.ndarray, ground: np.ndarray, cell_size: float, seeds: np.ndarray
) -> np.ndarray:
    """The lowest ground point (m, 3) of each cell; the old `seeds` if there is no ground."""
    found = xyz.T[:, ground].T
    return found[thin_lowest(found, cell_size)] if len(found) else seeds


def _quadratic_surface(xyz: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Height and gradient (n,) of the least-squares quadratic (equations 8 and 9)."""
    centre = seeds.mean(axis=0)
    extent = max(float(np.ptp(xyz[:, :2], axis=0).max()), 1.0)
    x, y = ((seeds - centre)[:, :2] / extent).T
    terms = np.column_stack([np.ones(len(x)), x, y, x * y, x * x, y * y])
    # Fewer than six seeds, or seeds on a line, leave some terms open; those are left at zero.
    a, b, c, d, e, f = np.linalg.lstsq(terms, seeds[:, 2] - centre[2], rcond=1e-6)[0]
    x, y = ((xyz - centre)[:, :2] / extent).T
    height = centre[2] + a + b * x + c * y + d * x * y + e * x * x + f * y * y
    return height, np.hypot(b + d * y + 2 * e * x, c + d * x + 2 * f * y) / extent


def _spline_surface(
    xyz: np.ndarray, seeds: np.ndarray, cell_size: float, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Height and gradient (n,) of a raster of local splines; NaN far from all seeds."""
    grid = Grid.around(xyz, cell_size, pad=1)
    occupied = np.zeros(grid.count, dtype=bool)
    occupied[grid.cells(xyz)] = True
    cells = np.flatnonzero(ndimage.maximum_filter(occupied.reshape(grid.shape), 3))
    smoothing, within = SMOOTHING * cell_size**2, WIDEST_GAP * cell_size
    fit = local_splines(seeds, grid.centres(cells), smoothing, monitor, within)
    rasters = np.zeros((2, grid.count))
    rasters[:, cells] = fit.height, np.hypot(fit.slope_x, fit.slope_y)
    height, slope = monitor.map(
        lambda raster: grid.sample(raster.reshape(grid.shape), xyz), rasters
    )
    return height, slope


def _classify_all_points(
    xyz: np.ndarray, ground: np.ndarray, model: _Model
) -> tuple[np.ndarray, np.ndarray]:
    """Heights and log odds (n,) of a dense cloud, given the ground among its candidates."""
    heights = height_above(xyz, ground, model.spacing, model.monitor)
    odds = model.log_odds(xyz, heights, scale=0.0)
    odds[heights < -NOISE_DEPTH] = -np.inf
    return heights, odds


FILTER = Filter(
    id="em",
    name="Expectation-maximisation filter (EM)",
    summary="Takes the heights above a rough terrain surface as a mixture of two Gaussians, "
    "ground and objects, and lets the data set the threshold between them. It has nothing to "
    "tune and can write each point's ground probability. Improved, a spline surface refined "
    "from coarse to fine does most of the work; it trims the tops of scarps. As published, one "
    "quadratic serves the whole cloud, which suits only a small, even site.",
    citation="Hui, Z., Li, D., Jin, S., Ziggah, Y. Y., Wang, L. and Hu, Y. (2019). Automatic DTM "
    "extraction from airborne LiDAR based on expectation-maximization. Optics and Laser "
    "Technology. doi:10.1016/j.optlastec.2018.10.051",
    settings=EmSettings,
    find_ground=find_ground,
    bytes_per_point=100,
    bytes_per_square_metre=300,
)
