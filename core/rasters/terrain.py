"""The terrain surface through the ground points, at any places or as a raster of any size."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from .. import limits
from ..cloud.islands import find_islands
from ..cloud.store import Box, PointBatch, PointStore
from ..errors import BareEarthError, NoTerrainError
from ..geometry.grid import Grid, thin_lowest
from ..geometry.tin import Tin
from ..io.cloud import MEGABYTE
from ..io.crs.spatial_reference import SpatialReference
from ..io.raster.geotiff import TILE, create_geotiff
from ..monitor import Monitor
from ..parameters import ParameterSet, parameter

LINEAR, INVERSE_DISTANCE, NEAREST = "linear (TIN)", "inverse distance", "nearest point"
USUAL_GAP = 50.0  # m
NEIGHBOURS = 8  # for inverse distance
BYTES_PER_POINT, BYTES_PER_CELL = 160, 260
MOST_CELLS, MOST_POINTS = 2**20, 2_000_000  # in a block, so that a cancel answers


@dataclass(frozen=True)
class TerrainSettings(ParameterSet):
    dtm_resolution: float | None = parameter(
        None,
        "DTM cell size",
        "In the cloud's own map units. Cell edges lie on multiples of it, so the DTMs of "
        "neighbouring tiles line up if you give them one size.",
        unit="map units",
        low=0,
        high=100_000,
        automatic="a round value that puts two or more ground points in a typical cell",
    )
    dtm_max_gap: float | None = parameter(
        None,
        "DTM maximum gap",
        "Gaps in the ground up to this wide, as under houses, are filled. Wider ones, such as "
        "lakes and the space between flight strips, stay without data.",
        unit="m",
        low=0.1,
        high=10_000,
        automatic="50 m, or eight point spacings in very sparse clouds",
        advanced=True,
    )
    dtm_interpolation: str = parameter(
        LINEAR,
        "DTM interpolation",
        "Linear follows the ground points exactly. Inverse distance smooths their noise a little. "
        "Nearest point invents no height.",
        choices=(LINEAR, INVERSE_DISTANCE, NEAREST),
        advanced=True,
    )

    def resolved(self, spacing: float, srs: SpatialReference) -> TerrainSettings:
        """With the automatic values worked out from the ground's point spacing, in metres."""
        least = max(1.5 * spacing, 0.1) / srs.scale[1]
        decade = int(np.floor(np.log10(least)))
        sizes = (float(f"{step}e{decade}") for step in (1, 2, 5, 10))
        return replace(
            self,
            dtm_resolution=self.dtm_resolution or next(s for s in sizes if s >= least * 0.999),
            dtm_max_gap=self.dtm_max_gap or min(max(USUAL_GAP, 8 * spacing), 10_000),
        )


def raster_grid(box: Box, size: float, srs: SpatialReference, name: str) -> Grid:
    """The grid in map units that covers a box in metres; an error if it is too large."""
    west, south, east, north = (np.array(box) / (srs.scale[:2] * 2) / size).tolist()
    cells = max(east - west, 1) * max(north - south, 1)
    if not cells <= limits.DTM_CELLS or max(map(abs, (west, south, east, north))) > 2**50:
        raise BareEarthError(
            f"A raster of '{name}' with cells of {size:g} would have {east - west:,.0f} x "
            f"{north - south:,.0f} of them, and the limit is {limits.DTM_CELLS:,}. Choose a larger "
            "cell size, skip the DTM, or split the cloud into smaller tiles."
        )
    first = [int(np.floor(edge + 1e-6)) for edge in (west, south)]
    last = [int(np.ceil(edge - 1e-6)) for edge in (east, north)]
    return Grid(size, first[0], first[1], max(last[0] - first[0], 1), max(last[1] - first[1], 1))


class Surface:
    """The surface through ground points (n, 3) that are held in memory, in metres."""

    def __init__(self, ground: np.ndarray, settings: TerrainSettings) -> None:
        self._settings = settings
        self._origin = np.floor(ground[:, :2].min(axis=0))
        local = ground - np.append(self._origin, 0)
        # Of points at one place, the lowest counts. This also puts them in an order of their own.
        self.tin = Tin(local[thin_lowest(local, max(1e-4, float(local[:, :2].max()) / 5e7))])

    def heights(self, xy: np.ndarray, monitor: Monitor) -> np.ndarray:
        """Heights (m,); NaN outside the points, and in gaps that are too wide."""
        xy, gap = xy[:, :2] - self._origin, self._settings.dtm_max_gap or USUAL_GAP
        # No place in a triangle is farther from a corner than its longest edge over root 3.
        triangles = self.tin.locate(xy, monitor, within=gap / np.sqrt(3) * 1.001)
        known = np.flatnonzero(triangles[:, 0] >= 0)
        known = known[self.tin.longest_edges(triangles[known]) <= gap]
        heights = np.full(len(xy), np.nan)
        if self._settings.dtm_interpolation == LINEAR:
            heights[known] = self.tin.interpolate(xy[known], triangles[known])
        else:
            neighbours = 1 if self._settings.dtm_interpolation == NEAREST else NEIGHBOURS
            heights[known] = self._weighted(xy[known], neighbours, monitor)
        return heights

    def heights_near(self, xy: np.ndarray, monitor: Monitor, within: float = np.inf) -> np.ndarray:
        """Like `heights`; where that has none, the nearest ground point's, if it is `within`."""
        heights = self.heights(xy, monitor)
        unknown = np.isnan(heights)
        heights[unknown] = self.nearest_heights(xy[unknown], monitor, within)
        return heights

    def nearest_heights(
        self, xy: np.ndarray, monitor: Monitor, within: float = np.inf
    ) -> np.ndarray:
        z = np.append(self.tin.vertices[:, 2], np.nan)  # the tree's index for "none"

        def look_up(part: slice) -> np.ndarray:
            return z[
                self.tin.tree.query(xy[part, :2] - self._origin, distance_upper_bound=within)[1]
            ]

        return np.concatenate(monitor.blocks(look_up, len(xy)))

    def _weighted(self, xy: np.ndarray, neighbours: int, monitor: Monitor) -> np.ndarray:
        ranks = list(range(1, min(neighbours, len(self.tin.x)) + 1))

        def mean(part: slice) -> np.ndarray:
            distance, near = self.tin.tree.query(xy[part], ranks)
            weights = np.maximum(distance, 1e-6) ** -2
            return (weights * self.tin.vertices[near, 2]).sum(axis=1) / weights.sum(axis=1)

        return np.concatenate(monitor.blocks(mean, len(xy)))


class Terrain:
    """The surface through the ground points of a store, which may be larger than the memory."""

    def __init__(
        self,
        ground: PointStore,
        srs: SpatialReference,
        settings: TerrainSettings,
        memory: float,
        name: str,
    ) -> None:
        if not _spans_area(ground):
            cause = "its ground points lie on one line"
            cause = f"it has {ground.count} ground points" if ground.count < 3 else cause
            raise NoTerrainError(
                f"No terrain model can be made of '{name}': {cause}, and a surface needs three "
                "that span an area."
            )
        self.ground, self.srs, self.name, self._memory = ground, srs, name, memory
        self.spacing = find_islands(ground)[0].spacing()
        self.settings = settings.resolved(self.spacing, srs)
        self.gap = self.settings.dtm_max_gap or USUAL_GAP

    @cached_property
    def grid(self) -> Grid:
        """The DTM's grid, in map units."""
        return self.grid_with(self.settings.dtm_resolution or 1)

    def grid_with(self, size: float) -> Grid:
        return raster_grid(self.ground.bounds, size, self.srs, self.name)

    def box_of(self, grid: Grid) -> Box:
        """A grid's extent in metres."""
        return Box(*np.array(grid.extent) * (self.srs.scale[:2] * 2))

    def surface(self, box: Box) -> Surface | None:
        """The surface in a box; None if no ground is within the maximum gap of it."""
        ground = self.ground.read(box.grown(self.gap)).xyz
        return Surface(ground, self.settings) if len(ground) else None

    def blocks(
        self, grid: Grid, monitor: Monitor, around: PointStore | None = None
    ) -> Iterator[tuple[Grid, np.ndarray]]:
        """Parts of a grid with their heights in the file's units.

        Parts are left out that are far from the ground, or from the points `around`, if given.
        """
        parts = list(self._split(grid, *(around or self.ground).occupancy()))
        for index, part in enumerate(parts):
            monitor.progress(index / len(parts))
            heights = np.full(part.count, np.nan)
            if surface := self.surface(self.box_of(part)):
                centres = part.centres(np.arange(part.count)) * self.srs.scale[:2]
                heights = surface.heights(centres, monitor)
            yield part, heights.reshape(part.shape) / self.srs.scale[2]

    def raster(self, grid: Grid, monitor: Monitor) -> np.ndarray:
        """The heights on a grid that is small enough to hold."""
        heights = np.full(grid.shape, np.nan)
        for part, values in self.blocks(grid, monitor):
            row, column = part.first_row - grid.first_row, part.first_column - grid.first_column
            heights[row : row + part.rows, column : column + part.columns] = values
        return heights

    def write(self, path: Path, monitor: Monitor, grid: Grid | None = None) -> None:
        """Write the DTM as a GeoTIFF."""
        grid, filled = grid or self.grid, 0
        monitor.info(
            f"DTM: {grid.columns:,} x {grid.rows:,} cells. Cell size: {grid.size:g} "
            f"({self.srs.horizontal}). Gaps are filled up to {self.gap:g} m."
        )
        with create_geotiff(path, grid, self.srs.wkt) as write:
            for part, heights in self.blocks(grid, monitor):
                write(part, heights)
                filled += int(np.isfinite(heights).sum())
        if not filled:
            monitor.warn(
                f"Every cell of the DTM of '{self.name}' is empty. Choose a smaller cell size or "
                "a larger maximum gap."
            )

    def _split(self, grid: Grid, cells: np.ndarray, counts: np.ndarray) -> Iterator[Grid]:
        """Halve a grid until the parts fit, along the edges of the GeoTIFF's tiles if it can."""
        near = self.box_of(grid).grown(self.gap).meets_cells(cells)
        if not near.any():
            return
        cells, counts, box = cells[near], counts[near], self.box_of(grid)
        needs = counts.sum() * BYTES_PER_POINT + grid.count * BYTES_PER_CELL
        is_small = max(box.east - box.west, box.north - box.south) <= 2 * self.gap
        fits = needs <= 0.7 * self._memory * MEGABYTE and counts.sum() <= MOST_POINTS
        if grid.count == 1 or ((fits or is_small) and grid.count <= MOST_CELLS):
            yield grid
            return
        length = max(grid.shape)
        cut = -(-length // (2 * TILE)) * TILE if length > TILE else length // 2
        if grid.columns >= grid.rows:
            east = replace(grid, first_column=grid.first_column + cut, columns=length - cut)
            halves = replace(grid, columns=cut), east
        else:  # tiles are counted from the top
            north = replace(grid, first_row=grid.first_row + length - cut, rows=cut)
            halves = north, replace(grid, rows=length - cut)
        for half in halves:
            yield from self._split(half, cells, counts)


def _spans_area(store: PointStore) -> bool:
    """Whether the points lie more than a millimetre off the line that fits them best."""
    if store.count < 3:
        return False
    extremes = []
    for piece in store.pieces(store.bounds):
        x, y = piece.xyz[:, 0], piece.xyz[:, 1]
        ends = [pick(along) for along in (x, y, x + y, x - y) for pick in (np.argmin, np.argmax)]
        extremes += [piece.xyz[ends, :2], piece.xyz[:: len(x) // 64 + 1, :2]]
    spread = np.vstack(extremes) - np.vstack(extremes).mean(axis=0)
    across = np.linalg.svd(spread, full_matrices=False)[2][-1]
    return float(np.ptp(spread @ across)) > 1.5e-3


def terrain_of(
    ground: np.ndarray, srs: SpatialReference, settings: TerrainSettings, memory: float, name: str
) -> Terrain:
    """The terrain through ground points (n, 3) in metres."""
    store = PointStore()
    store.add(PointBatch(ground, np.arange(len(ground)), np.zeros(len(ground), dtype=np.uint8)))
    return Terrain(store, srs, settings, memory, name)
