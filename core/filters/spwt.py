"""Slope and progressive window thresholding, by Rashidi and Rastiveis (2018)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.grid import Grid, cell_minimum, distinct_points
from ..geometry.height_rasters import fill_smoothly, opening
from ..geometry.relief import Relief
from ..monitor import Monitor
from ..noise.outliers import rank_limits
from ..parameters import parameter
from .base import Filter, FilterResult, Points
from .tails import TailSettings, without_tails

# The lowest point of a sloping cell lies below its centre by up to about this share of its rise.
SLOPE_SHARE = 1.0


@dataclass(frozen=True)
class SpwtSettings(TailSettings):
    """The parameters of slope and progressive window thresholding.

    The paper has one setting for each site. As published, the defaults are those of sample 41.
    """

    small_window: float | None = parameter(
        None,
        "Small window",
        "Full width; a little more than that of shrubs and cars. At least 3 cells are used.",
        unit="m",
        low=0.1,
        high=3000,
        automatic="3 cells",
        paper=3.0,
        paper_note="3 to 7 cells, by site",
    )
    small_threshold: float = parameter(
        0.5,
        "Height threshold in the small window",
        "The height of the lowest objects to remove. Raise it to 1 or 2 m on rocky ground.",
        paper=2.8,
        paper_note="0.5 to 3 m, by site",
        unit="m",
        low=0,
        high=100,
    )
    slope_threshold: float = parameter(
        45.0,
        "Slope threshold",
        "A cell that rises from its neighbour more steeply than this is the edge of an object. "
        "Use 30° in flat towns, 60° or more among banks and cliffs; 90° turns the test off.",
        symbol="θ",
        paper_note="30° to 60°, by site",
        unit="°",
        low=1,
        high=90,
    )
    large_window: float = parameter(
        40.0,
        "Large window",
        "Full width; a little more than the largest building, across its shorter side. In land "
        "without buildings, 10 to 20 m keeps more of the ridges.",
        paper=19.0,
        paper_note="10 to 43 m, by site",
        unit="m",
        low=1,
        high=500,
    )
    large_threshold: float = parameter(
        3.0,
        "Height threshold in the large window",
        "A little less than the height of the lowest large building. Raise it if hilltops or "
        "embankments are lost.",
        paper=4.6,
        paper_note="3 to 9.8 m, by site",
        unit="m",
        low=0,
        high=100,
    )
    cell_size: float | None = parameter(
        None,
        "Cell size",
        "Of the grid that is filtered. Most cells should hold a ground point; less than half "
        "the point spacing is not used.",
        unit="m",
        low=0.05,
        high=1000,
        automatic="the point spacing, and at least 1 m",
        paper_note="about the point spacing: 1 m in towns, 2 m in the sparser country",
        advanced=True,
    )
    surface_tolerance: float | None = parameter(
        None,
        "Tolerance of points",
        "How far above the ground cells a point of level ground may lie. Lower it to remove "
        "grass and crops; raise it for a noisy cloud.",
        unit="m",
        low=0,
        high=5,
        automatic="0.1 m and a quarter of the point spacing, up to 0.4 m",
        paper=0.5,
        paper_note="not given",
        advanced=True,
    )
    outlier_window: int = parameter(
        9,
        "Outlier window",
        "Full width in cells of the window whose heights are ranked. A wider one finds larger "
        "clusters of noise on level ground, and less noise on slopes.",
        low=3,
        high=31,
        advanced=True,
    )
    outlier_depth: float = parameter(
        3.0,
        "Depth of low outliers",
        "A cell this far below nearly all of its window takes the window's median. Raise it if "
        "shafts, or gaps in a dense canopy, are taken for noise.",
        unit="m",
        low=0.1,
        high=1000,
        advanced=True,
    )
    lowest_in_cell: bool = parameter(
        True,
        "Grid the lowest points",
        "Each cell takes its lowest point. Off, it takes the point nearest to its centre, which "
        "in a forest is seldom ground.",
        advanced=True,
        off=False,
    )
    search_radius: float | None = parameter(
        None,
        "Search radius",
        "When the nearest points are gridded, a cell with no point this near to its centre has "
        "no data. Less than three quarters of a cell is not used.",
        unit="m",
        low=0.05,
        high=1000,
        automatic="one cell",
        advanced=True,
    )
    level_slopes: bool = parameter(
        True,
        "Allow for sloping ground",
        "Measures heights from the morphological opening, which follows a hillside. Off, they "
        "are measured from the window's minimum, and the thresholds must exceed the hill's rise.",
        advanced=True,
        off=False,
    )
    ridge_allowance: float = parameter(
        1.0,
        "Allowance for ridges",
        "Raises the thresholds in hilly land, by this multiple of what a window cuts off a ridge "
        "as steep as the land around. Lower it if houses on a hillside are kept.",
        low=0,
        high=5,
        advanced=True,
        off=0.0,
    )
    middle_windows: int = parameter(
        4,
        "Windows between the small and the large",
        "Their sizes and thresholds lie between those two. They remove sheds, vans and hedges, "
        "which are too wide for the small window and too low for the large.",
        low=0,
        high=20,
        advanced=True,
        off=0,
    )
    interpolate_ground: bool = parameter(
        True,
        "Test points by the ground surface",
        "Compares every point with a surface through the ground cells, allowing for its slope. "
        "Off, only points of ground cells can be ground, within the tolerance of their cell.",
        advanced=True,
        off=False,
    )

    def resolved(self, spacing: float) -> SpwtSettings:
        cell_size = min(max(self.cell_size or max(spacing, 1.0), spacing / 2), 1000)
        tolerance = self.surface_tolerance
        return replace(
            self,
            cell_size=cell_size,
            small_window=self.small_window or 3 * cell_size,
            search_radius=self.search_radius or cell_size,
            surface_tolerance=min(0.1 + spacing / 4, 0.4) if tolerance is None else tolerance,
        )

    def buffer_width(self) -> float:
        widest = max(self.large_window, self.small_window or 0)
        return widest + (self.outlier_window + 20) * (self.cell_size or 1)


def find_ground(points: Points, settings: SpwtSettings, monitor: Monitor) -> FilterResult:
    """Grid the points, replace low outliers, and apply the three tests in turn (figure 1)."""
    xyz = points.xyz
    grid = Grid.around(xyz, max(cast(float, settings.cell_size), points.spacing / 2))
    cells = np.concatenate(monitor.blocks(lambda part: grid.cells(xyz[part]), len(xyz)))
    raster = _resample(xyz, cells, grid, settings, monitor)
    floor, median = rank_limits(raster, settings.outlier_window, settings.outlier_depth, monitor)
    raster = np.maximum(raster, median)
    monitor.progress(0.4)

    objects, base = _window_tests(raster, grid, settings, monitor)
    objects |= _slope_test(raster, base, grid.size, settings)
    ground_cells = np.isfinite(raster) & ~objects
    monitor.progress(0.7)

    tolerance = cast(float, settings.surface_tolerance)
    if settings.interpolate_ground and ground_cells.any():
        surface = fill_smoothly(raster, ground_cells, grid)
        ground = _on_surface(xyz, cells, surface, grid, tolerance, monitor)
    else:
        heights = np.where(ground_cells, raster, np.inf).ravel()
        ground = np.abs(xyz[:, 2] - heights[cells]) <= tolerance
    low_noise = xyz[:, 2] < floor.ravel()[cells]
    return FilterResult(ground & ~low_noise, low_noise)


def _resample(
    xyz: np.ndarray, cells: np.ndarray, grid: Grid, settings: SpwtSettings, monitor: Monitor
) -> np.ndarray:
    """The raster of heights (section 2.1); infinite where there is no data."""
    if settings.lowest_in_cell:
        return cell_minimum(cells, xyz[:, 2], grid.count).reshape(grid.shape)
    distinct = xyz[distinct_points(xyz)[0]]
    # They are sorted, so of points that share a position the lowest comes first.
    distinct = distinct[np.append(True, np.diff(distinct[:, :2], axis=0).any(axis=1))]
    tree = cKDTree(distinct[:, :2], balanced_tree=False)
    heights = np.append(distinct[:, 2], np.inf)
    radius = max(cast(float, settings.search_radius), 0.75 * grid.size)

    def nearest(part: slice) -> np.ndarray:
        centres = grid.centres(np.arange(part.start, part.stop))
        return heights[tree.query(centres, distance_upper_bound=radius)[1]]

    return np.concatenate(monitor.blocks(nearest, grid.count)).reshape(grid.shape)


def _windows(settings: SpwtSettings, cell_size: float) -> list[tuple[int, float]]:
    """Width in cells and height threshold of each window, from the small to the large."""
    small, large = cast(float, settings.small_window), settings.large_window
    widths = np.geomspace(small, large, settings.middle_windows + 2)
    shares = (
        np.linspace(0, 1, len(widths)) if small == large else (widths - small) / (large - small)
    )
    thresholds = np.interp(shares, [0, 1], [settings.small_threshold, settings.large_threshold])
    return [(max(round(w / cell_size), 3), t) for w, t in zip(widths.tolist(), thresholds.tolist())]


def _window_tests(
    raster: np.ndarray, grid: Grid, settings: SpwtSettings, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The cells that stand too high in some window (2.2, 2.4), and the last window's base."""
    objects = np.zeros(raster.shape, dtype=bool)
    top = base = raster
    ridge_slope, narrower = _ridge_slope(raster, grid, settings), 1
    for width, threshold in _windows(settings, grid.size):
        monitor.check()
        if settings.level_slopes:
            # A hill sinks a little with each wider window, and a building all at once.
            top, base = base, opening(raster, width)
        else:
            size = [min(width, 2 * length) for length in raster.shape]
            base = ndimage.minimum_filter(raster, size, mode="nearest")
        ridge_cut = ridge_slope * grid.size * max(width - narrower, 0) / 2
        objects |= top > base + threshold + ridge_cut
        narrower = width
    return objects, base


def _ridge_slope(raster: np.ndarray, grid: Grid, settings: SpwtSettings) -> np.ndarray:
    """For each cell, the gradient of the sides of a ridge that the windows are to spare."""
    slope = np.zeros(grid.count)
    cells = np.flatnonzero(np.isfinite(raster))
    if settings.ridge_allowance and len(cells):
        xyz = np.column_stack([grid.centres(cells), raster.ravel()[cells]])
        slope[cells] = settings.ridge_allowance * Relief.of(xyz, 2 * grid.size).steepness(xyz)
    return slope.reshape(grid.shape)


def _slope_test(
    raster: np.ndarray, base: np.ndarray, cell_size: float, settings: SpwtSettings
) -> np.ndarray:
    """The cells that rise too steeply from the one before, in any scan direction (equation 2)."""
    rise = cell_size * np.tan(np.radians(settings.slope_threshold))
    cross = ndimage.generate_binary_structure(2, 1)
    steep = raster > ndimage.minimum_filter(raster, footprint=cross, mode="nearest") + rise
    return steep & (raster > base + rise) if settings.level_slopes else steep


def _on_surface(
    xyz: np.ndarray,
    cells: np.ndarray,
    surface: np.ndarray,
    grid: Grid,
    tolerance: float,
    monitor: Monitor,
) -> np.ndarray:
    """Mask (n,) of the points that are not far above a raster surface."""
    # Mirrored through its edge cells, a slope runs on for the half cell beyond their centres.
    surface = np.pad(surface, 1, mode="reflect", reflect_type="odd")
    wider = Grid.around(xyz, grid.size, pad=1)
    rise = np.hypot(*np.gradient(surface))[1:-1, 1:-1]
    allowed = (tolerance + SLOPE_SHARE * rise).ravel()
    # Most points are clearly above or below all that interpolation could give in their cell.
    highest = ndimage.maximum_filter(surface, 3)[1:-1, 1:-1].ravel() + allowed
    lowest = ndimage.minimum_filter(surface, 3)[1:-1, 1:-1].ravel() + allowed

    def test(part: slice) -> np.ndarray:
        z, cell = xyz[part, 2], cells[part]
        ground = z <= lowest[cell]
        close = np.flatnonzero(~ground & (z <= highest[cell]))
        ground[close] = z[close] <= wider.sample(surface, xyz[part][close]) + allowed[cell[close]]
        return ground

    return np.concatenate(monitor.blocks(test, len(xyz)))


FILTER = Filter(
    id="spwt",
    name="Slope and progressive window thresholding (SPWT)",
    summary="Grids the points and removes the cells that stand too high in a small or a large "
    "window, or rise too steeply from a neighbour. Improved, it is close to a progressive "
    "morphological filter: openings in six windows do the work, and the slope test almost none. "
    "Very fast, and best in towns and gentle land. As published, it needs thresholds that suit the "
    "site, above the rise of the land within a window.",
    citation="Rashidi, P. and Rastiveis, H. (2018). Extraction of ground points from LiDAR data "
    "based on slope and progressive window thresholding (SPWT). "
    "doi:10.22059/eoge.2018.240284.1012",
    settings=SpwtSettings,
    find_ground=without_tails(find_ground),
    bytes_per_point=40,
    bytes_per_square_metre=100,
)
