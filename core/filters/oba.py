"""Object-based analysis (Yan et al. 2012). Section and equation numbers are the paper's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..geometry.cell_index import CellIndex
from ..geometry.grid import fill_nearest
from ..geometry.local_slope import SlopeTest, against_nearest_flag, against_other_cells
from ..geometry.relief import Relief
from ..geometry.tracing import trace_regions
from ..geometry.windows import window_seeds
from ..monitor import Monitor
from ..parameters import parameter
from .base import Filter, FilterResult, Outline, Points, building_size
from .tails import TailSettings, without_tails

LONGEST_RUN = 1.5  # cells; a wider gap allows no higher step, or roofs would join the ground
RECOVERY_ROUNDS = 3
RECOVERY_WEIGHTS = (1 + np.arange(-8, 9) ** 2) ** -1.5  # by distance in cells, along each axis
PLANE_DAMPING = 0.1  # cells squared; holds a plane with few neighbours to the general slope


@dataclass(frozen=True)
class ObaSettings(TailSettings):
    """Parameters of object-based analysis."""

    max_building_size: float = building_size(symbol="C", paper=50.0)
    cell_size: float | None = parameter(
        None,
        "Index cell size",
        "The lowest point of each cell this wide stands for it. Most cells should hold three or "
        "four points, and in a forest a ground return. Never less than half the point spacing.",
        symbol="Xsize, Ysize",
        paper_note="by density: 2 m in towns, 3 m in the sparser country",
        unit="m",
        low=0.05,
        high=1000,
        automatic="twice the point spacing, at least 1 m",
    )
    segment_slope: float = parameter(
        25.0,
        "Slope for segmentation",
        "Neighbouring cells join one object if the slope between them is gentler. Raise it, up to "
        "45°, for rough, open land; lower it if shrubs or low roofs join the ground.",
        symbol="θth",
        paper=30.0,
        paper_note="30° in towns, 45° in the country",
        unit="°",
        low=0,
        high=89,
    )
    local_slope: float = parameter(
        10.0,
        "Local slope",
        "A point in a ground cell is ground if the slope to the nearest of the lowest ground "
        "points is gentler. Take 10° in towns and 15° in rough country.",
        paper_note="10° in towns, 15° in the country",
        unit="°",
        low=0,
        high=89,
    )
    sharp_edge_height: float = parameter(
        1.0,
        "Height of a sharp edge",
        "An object without a seed is not ground if its boundary drops by more than this anywhere, "
        "unless it is lower than all its neighbours. Keep it below the height of the lowest roof.",
        unit="m",
        low=0,
        high=1000,
        advanced=True,
    )
    min_object_area: float = parameter(
        10.0,
        "Area of a tiny object",
        "A smaller object without a seed is not ground, and gets no outline. Take a little more "
        "than the area of a car.",
        unit="m²",
        low=0,
        high=100_000,
        advanced=True,
    )
    height_noise: float | None = parameter(
        None,
        "Height noise",
        "Allowed on top of the local slope, which alone rejects ground that lies close to a "
        "cell's lowest point. Take a few times the height noise of the survey.",
        unit="m",
        low=0,
        high=10,
        automatic="0.08 m plus 0.12 times the point spacing, at most 0.25 m",
        off=0.0,
    )
    recovery_height: float = parameter(
        0.4,
        "Height for recovering cells",
        "A cell of a rejected object is ground after all if it is less than this above the ground "
        "cells near it. Recovers ground between trees and along edges; 0 switches it off.",
        unit="m",
        low=0,
        high=10,
        advanced=True,
        off=0.0,
    )
    follow_slope: bool = parameter(
        True,
        "Follow the slope of the land",
        "Measure slopes and steps against the hillside, not only against the horizontal, so that "
        "one setting serves flat and steep land.",
        advanced=True,
        off=False,
    )
    compare_at_boundary: bool = parameter(
        True,
        "Compare objects where they meet",
        "Tell which of two objects is higher along their common boundary, not by their mean "
        "heights, by which a roof in a valley is lower than the ground.",
        advanced=True,
        off=False,
    )
    bridge_gaps: bool = parameter(
        True,
        "Grow across empty cells",
        "Let an object continue on the far side of empty cells, such as water and shadows, if the "
        "height is about the same there.",
        advanced=True,
        off=False,
    )
    trust_lowest: bool = parameter(
        True,
        "Trust the lowest point of a ground cell",
        "It is ground without the local slope test. Off, every point is tested against the ground "
        "of other cells, which removes more shrubs and more of the banks.",
        added=True,
        advanced=True,
        off=False,
    )
    accept_below: bool = parameter(
        True,
        "Accept points below the ground",
        "Let the local slope test reject only points above the nearest ground point. Keeps the "
        "foot of a bank or a kerb.",
        advanced=True,
        off=False,
    )
    whole_windows: bool = parameter(
        True,
        "Keep seed windows whole",
        "Move windows that the edge of the cloud cuts inwards, so that a roof at the edge does "
        "not get a seed.",
        advanced=True,
        off=False,
    )
    write_segments: bool = parameter(
        False,
        "Write segment ids",
        "Add the dimension segment_id: the object that each point belongs to, or 0.",
        advanced=True,
    )

    def resolved(self, spacing: float) -> ObaSettings:
        size = max(self.cell_size or max(2 * spacing, 1.0), spacing / 2)
        noise = min(0.08 + 0.12 * spacing, 0.25) if self.height_noise is None else self.height_noise
        return replace(self, cell_size=min(size, 1000.0), height_noise=noise)

    def buffer_width(self) -> float:
        return max(2 * self.max_building_size, 10 * (self.cell_size or 0), 60.0)

    def dimensions(self) -> dict[str, type]:
        return {"segment_id": np.uint32} if self.write_segments else {}


def find_ground(points: Points, settings: ObaSettings, monitor: Monitor) -> FilterResult:
    """Segment the lowest points of a grid into objects, classify those, then the other points."""
    index = CellIndex.of(points.xyz, max(settings.cell_size or 0, points.spacing / 2))
    monitor.progress(0.2)
    trend = _general_slope(index, settings)
    monitor.progress(0.3)
    objects = _segment(index, trend, settings)
    monitor.progress(0.45)
    terrain = _classify_objects(index, objects, trend, settings)[objects]
    monitor.progress(0.6)
    terrain = _recover_cells(index, terrain, trend, settings)
    monitor.progress(0.7)
    slopes = _ground_slopes(index, objects, terrain, trend) if settings.follow_slope else trend
    test = SlopeTest(settings.local_slope, settings.height_noise or 0.0, settings.accept_below)
    against = against_nearest_flag if settings.trust_lowest else against_other_cells
    ground = against(points.xyz, index, terrain, slopes, test, monitor)

    dimensions = {}
    if settings.write_segments:
        flag = index.nearest.ravel()[index.cells]
        member = ground | ~terrain[flag]  # what stands on a ground object is no part of it
        dimensions["segment_id"] = np.where(member, objects[flag] + 1, 0).astype(np.uint32)
    outlines = partial(_outlines, index, terrain, settings.min_object_area)
    return FilterResult(ground, dimensions=dimensions, outlines=outlines)


def _general_slope(index: CellIndex, settings: ObaSettings) -> np.ndarray:
    """Gradient (2, m) of the hillside under each flag; zero if it is not to be followed."""
    if not settings.follow_slope:
        return np.zeros((2, len(index.flags)))
    return np.stack(Relief.of(index.flags, index.grid.size).gradient(index.flags))


def _steps(
    index: CellIndex, trend: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run and rise between flags. The rise is over the level or the hillside, whichever is less."""
    dx, dy, dz = (values[end] - values[start] for values in index.flags.T)
    over_hillside = dz - trend[0][start] * dx - trend[1][start] * dy
    rise = np.where(np.abs(over_hillside) < np.abs(dz), over_hillside, dz)
    return np.sqrt(dx * dx + dy * dy), rise


def _segment(index: CellIndex, trend: np.ndarray, settings: ObaSettings) -> np.ndarray:
    """The object (m,) of each flag (section 2.3.2).

    Equation 5 is symmetric, so growing from the seeds and then from the other cells gives the
    connected components, in whatever order it is done.
    """
    start, end = index.side_pairs(settings.bridge_gaps)
    run, rise = _steps(index, trend, start, end)
    if settings.bridge_gaps:
        run = np.minimum(run, LONGEST_RUN * index.grid.size)
    joined = np.abs(rise) < run * np.tan(np.radians(settings.segment_slope))
    start, end, count = start[joined], end[joined], len(index.flags)
    graph = sparse.csr_matrix((np.ones(len(start)), (start, end)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)


def _classify_objects(
    index: CellIndex, objects: np.ndarray, trend: np.ndarray, settings: ObaSettings
) -> np.ndarray:
    """Mask of the ground objects, by the four rules of section 2.4."""
    cells, size = np.bincount(objects), index.grid.size
    seeded, sharp = np.zeros((2, len(cells)), dtype=bool)
    seeds = window_seeds(index.flags, settings.max_building_size, size, settings.whole_windows)
    seeded[objects[seeds]] = True  # equations 3 and 4

    sides = _boundary(index, objects, trend, *index.side_pairs(across_gaps=True))
    sharp[sides[0][sides[2] > settings.sharp_edge_height]] = True  # equations 6 and 7
    corners = _boundary(index, objects, trend, *index.corner_pairs())
    own, other, drop = (np.concatenate(both) for both in zip(sides, corners))
    if settings.compare_at_boundary:
        totals = sparse.csr_matrix((drop, (own, other)), (len(cells), len(cells))).tocoo()
        own, drop = totals.row, totals.data
    else:
        mean = np.bincount(objects, index.flags[:, 2]) / cells
        drop = mean[own] - mean[other]
    highest = np.bincount(own[drop < 0], minlength=len(cells)) == 0
    lowest = np.bincount(own[drop > 0], minlength=len(cells)) == 0
    tiny = cells * size**2 < settings.min_object_area
    return seeded | (~tiny & ~highest & (lowest | ~sharp))


def _boundary(
    index: CellIndex, objects: np.ndarray, trend: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Object, neighbour and the drop to it, both ways, for the pairs of flags of two objects."""
    differ = np.flatnonzero(objects[start] != objects[end])
    start, end = start[differ], end[differ]
    rise = _steps(index, trend, start, end)[1]
    return objects[np.append(start, end)], objects[np.append(end, start)], np.append(-rise, rise)


def _recover_cells(
    index: CellIndex, terrain: np.ndarray, trend: np.ndarray, settings: ObaSettings
) -> np.ndarray:
    """The mask of ground flags, with those added that are hardly above the ground near them."""

    def sum_around(values: np.ndarray) -> np.ndarray:
        raster = index.raster(values, 0)
        for axis in (0, 1):
            raster = ndimage.correlate1d(raster, RECOVERY_WEIGHTS, axis, mode="constant")
        return raster[index.occupied]

    for _ in range(RECOVERY_ROUNDS if settings.recovery_height else 0):
        weight = sum_around(terrain.astype(float))
        dx, dy, dz = (values * weight - sum_around(values * terrain) for values in index.flags.T)
        above = dz - trend[0] * dx - trend[1] * dy
        terrain = terrain | (above < settings.recovery_height * weight)
    return terrain


def _ground_slopes(
    index: CellIndex, objects: np.ndarray, terrain: np.ndarray, trend: np.ndarray
) -> np.ndarray:
    """Gradient (2, m) of the plane through each ground flag that fits its object's next flags."""
    start, end = index.side_pairs(across_gaps=False)
    same = np.flatnonzero(terrain[start] & terrain[end] & (objects[start] == objects[end]))
    start, end, count = start[same], end[same], len(objects)
    dx, dy, dz = (values[end] - values[start] for values in index.flags.T)
    xx, xy, yy, xz, yz = (
        np.bincount(start, product, count) + np.bincount(end, product, count)
        for product in (dx * dx, dx * dy, dy * dy, dx * dz, dy * dz)
    )
    damping = PLANE_DAMPING * index.grid.size**2
    xx, yy, xz, yz = xx + damping, yy + damping, xz + damping * trend[0], yz + damping * trend[1]
    return np.stack([xz * yy - yz * xy, yz * xx - xz * xy]) / (xx * yy - xy * xy)


def _outlines(index: CellIndex, terrain: np.ndarray, min_area: float) -> list[Outline]:
    """Polygons of the non-ground objects. Those that touch, like the sides of a roof, are one."""
    covered = ndimage.binary_closing(index.occupied, np.ones((3, 3))) | index.occupied
    regions = ndimage.label(covered & ~terrain[index.nearest])[0]
    areas = np.bincount(regions.ravel()) * index.grid.size**2
    regions[areas[regions] < min_area] = 0
    polygons = trace_regions(regions, index.grid)
    if not polygons:
        return []
    z = index.flags[index.nearest, 2]
    above = z - fill_nearest(z, ~index.raster(terrain, False))
    inside = regions > 0
    heights = ndimage.median(above[inside], regions[inside], list(polygons))
    return [
        Outline(rings, float(areas[label]), float(height))
        for (label, rings), height in zip(polygons.items(), heights)
    ]


FILTER = Filter(
    id="oba",
    name="Object-based analysis (OBA)",
    summary=(
        "Joins the cells of a grid into objects wherever the slope between them is gentle. Objects "
        "that hold a window's lowest point are ground; the rules on size, edges and neighbours "
        "decide little. Very fast, and at its best in towns. Can give outlines of buildings, and "
        "segment ids. Improved, it measures slopes against the hillside, with a tolerance."
    ),
    citation=(
        "Yan, M., Blaschke, T., Liu, Y. and Wu, L. (2012). An object-based analysis filtering "
        "algorithm for airborne laser scanning. International Journal of Remote Sensing 33(22), "
        "7099-7116."
    ),
    settings=ObaSettings,
    find_ground=without_tails(find_ground),
    has_outlines=True,
    bytes_per_point=40,
    bytes_per_square_metre=320,
)
