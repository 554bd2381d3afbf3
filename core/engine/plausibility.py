"""Notice a filter's result that is unlikely to be right, and say what probably caused it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..cloud.classes import Label
from ..filters.base import Points
from ..geometry.grid import Grid, cell_minimum, fill_nearest, thin_lowest
from ..geometry.morphology import dilate, erode, window_sum
from ..noise.neighbourhoods import NeighbourSearch
from ..noise.segments import split_at_steps

FEWEST_POINTS, FEWEST_CELLS = 1000, 50  # smaller results are not tested
NARROWEST_CELL, CELL_TO_SPACING = 2.0, 3.0  # m; and in point spacings
MUCH_NOISE = 0.05  # of the points if it is high, and of the ground if it is low
FEWEST_LOW_NOISE = 100  # points
LITTLE_GROUND, HARDLY_ANY_GROUND = 0.15, 0.002  # of the last returns
OPEN_LAYER, OPEN_SHARE = 0.25, 0.7  # open land has this share of a cell's points within so many m
TOWER, EDGE_TOWER = 20.0, 100.0  # m; at the edge of the data, lower ones may well be cliffs
LARGEST_TOWER = 0.3  # of the area
SPIKE = 1.0  # m above or below all cells around
MANY_SPIKES, FEWEST_SPIKES = 0.012, 10  # share of the cells, and their number
RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], dtype=bool)
# Where ground is scarce, it is rough if so many of its points are this far (m) off the plane of
# their neighbours. Clean forest on steep slopes comes to about a fifth.
SCARCE_GROUND, ROUGH, MANY_ROUGH = 0.25, 0.5, 0.3
ROUGH_NEIGHBOURS, ROUGH_RADIUS, ROUGH_SAMPLE = 8, 60.0, 3000  # points; m; points
STEEP, SLOPE_RADIUS = 2.0, 3  # gradient; cells
# A mound stands so many metres over an opening of this radius, in at least so many cells.
MOUND, MOUND_RADIUS, FEWEST_MOUND_CELLS = 2.0, 12.0, 3
FADING, FEWEST_RIM_CELLS = 0.5, 10  # an object fades if it starts within so many m of the ground
SAMPLE_POINTS = 50_000  # about; rows of cells are skipped to come down to this

# These hold no figures, so that a survey says each once for all its tiles.
TOO_STEEP = (
    "Most of the cloud is extremely steep. Unless it is a cliff, its heights are probably in "
    "another unit than its x and y, or its axes are swapped. Check the units and the columns."
)
OPEN_LAND_MISSED = (
    "Most of the cloud is open and smooth, yet little of that became ground. Unless it is a roof "
    "or a closed crop, noise under the surface was probably taken for the ground. Look at a "
    "profile. Try the automatic filter; if that fails too, the noise is too dense for it, and "
    "needs class 7 from the sensor's own software first."
)
NO_GROUND = (
    "Hardly any point became ground. Either the pulses did not reach it, or the units or the "
    "filter's parameters do not suit the cloud. Check the units, and try the automatic filter."
)
TOWER_IN_GROUND = (
    f"A patch of the ground stands more than {TOWER:g} m above all around it. Unless it is a rock, "
    "a roof or a cloud was taken for ground. Look at a hillshade; try another filter or a larger "
    "building size, or fix the classes there."
)
SHAFT_IN_GROUND = (
    f"A patch of the ground lies more than {TOWER:g} m below all around it. Unless it is a shaft, "
    "low noise was taken for ground. Look at a hillshade; let the filter set noise aside first, "
    "or fix the classes there."
)
SPIKY_GROUND = (
    "The ground is full of pits and spikes. Low noise or plants were probably taken for ground. "
    "Look at a hillshade; let the filter set noise aside first, or try another filter."
)
ROUGH_GROUND = (
    "The ground points are few, and jump up and down from one to the next. Unless the land is "
    "broken rock, low noise under the plants, or the plants themselves, were probably taken for "
    "ground. Look at a profile. The automatic filter cannot tell noise from ground that is this "
    "sparse; such noise needs class 7 from the sensor's own software first."
)
MOUNDS_IN_RASTER = (
    "The points lie on a raster, as those of a surface model do, and the ground has mounds of "
    f"{MOUND:g} m or more. Unless they are heaps or rocks, they are houses or trees whose edges "
    "the raster has smeared. Look at a hillshade; classify the cloud that the raster was made "
    "from, or fix the classes there."
)
SMEARED_RASTER = (
    "The points lie on a raster, as those of a surface model do, and its houses and plants fade "
    "into the ground with no clear edge. Their feet may have stayed, and heaps or banks may have "
    "gone with them. Look at a hillshade; if you can, classify the cloud that the raster was "
    "made from."
)
MUCH_LOW_NOISE = (
    f"Low noise (class 7) has more than {MUCH_NOISE:.0%} as many points as the ground, so the "
    "delivery is probably raw, or its heights are feet that were taken for metres (see UNITS). "
    "Under plants, some noise may be left and some ground may have gone with it. Look at a "
    "profile: if class 7 holds the real ground, use a published filter with 'Set noise aside "
    "first' switched off."
)
MUCH_HIGH_NOISE = (
    f"More than {MUCH_NOISE:.0%} of the points are noise in the air (class 18), probably cloud, "
    "haze or sunlight. Under a thick cloud no ground was measured, and a DTM only bridges the "
    "gap. Look where class 18 lies, and fill such places from another flight."
)


@dataclass
class Plausibility:
    """Counts over the tiles of one run of a ground filter."""

    points: int = 0
    last_returns: int = 0
    ground: int = 0
    low_noise: int = 0
    high_noise: int = 0
    cells: int = 0
    steep_cells: int = 0
    missed_points: float = 0
    tested_points: int = 0
    ground_cells: int = 0
    spikes: int = 0
    scarce_ground: int = 0
    rough_ground: float = 0
    has_tower: bool = False
    has_shaft: bool = False
    has_mounds_in_raster: bool = False
    is_smeared_raster: bool = False

    def add(self, points: Points, labels: np.ndarray, own: np.ndarray) -> None:
        """Count a tile, given its points, their `Label` (n,), and which (n,) are not buffer."""
        ground = labels == Label.GROUND
        self.points += _count(own)
        self.last_returns += _count(own & points.last)
        self.ground += _count(own & ground)
        self.low_noise += _count(own & (labels == Label.LOW_NOISE))
        self.high_noise += _count(own & (labels == Label.HIGH_NOISE))
        if len(points) < FEWEST_POINTS:
            return
        grid = Grid.around(points.xyz, max(NARROWEST_CELL, CELL_TO_SPACING * points.spacing))
        found = points.select(ground).xyz
        lowest = cell_minimum(grid.cells(found), found[:, 2], grid.count).reshape(grid.shape)
        tested = points.last & (ground | (labels == Label.OTHER))
        self.tested_points += _count(tested)
        if len(found) < LITTLE_GROUND * _count(tested):
            self._add_scarce_ground(points.select(tested).xyz, ground[tested], grid, points.spacing)
        else:
            self._add_slopes(lowest, grid)
        if len(found):
            self._add_ground(lowest)
        if len(found) and points.is_raster:
            self.has_mounds_in_raster |= _has_mounds(lowest, grid.size)
            self.is_smeared_raster |= _fade_into(found, points.xyz[labels == Label.OTHER], grid)
        if 0 < len(found) < SCARCE_GROUND * _count(tested):
            self._add_roughness(found[thin_lowest(found, grid.size)])

    def warning(self) -> str | None:
        """The most telling sign of a wrong result, with its probable cause; None if all is well."""
        if self.points < FEWEST_POINTS:
            return None
        cells = max(self.cells, FEWEST_CELLS)
        signs = (
            (self.steep_cells > cells / 2, TOO_STEEP),
            (self.missed_points > self.tested_points / 2, OPEN_LAND_MISSED),
            (self.has_tower, TOWER_IN_GROUND),
            (self.has_shaft, SHAFT_IN_GROUND),
            (self.spikes > max(MANY_SPIKES * self.ground_cells, FEWEST_SPIKES), SPIKY_GROUND),
            (self.ground < HARDLY_ANY_GROUND * self.last_returns, NO_GROUND),
            (self.rough_ground > MANY_ROUGH * max(self.scarce_ground, FEWEST_CELLS), ROUGH_GROUND),
            (self.has_mounds_in_raster, MOUNDS_IN_RASTER),
            (self.high_noise > MUCH_NOISE * self.points, MUCH_HIGH_NOISE),
            (self.low_noise > max(MUCH_NOISE * self.ground, FEWEST_LOW_NOISE), MUCH_LOW_NOISE),
            (self.is_smeared_raster, SMEARED_RASTER),
        )
        return next((message for is_seen, message in signs if is_seen), None)

    def _add_scarce_ground(
        self, xyz: np.ndarray, ground: np.ndarray, grid: Grid, spacing: float
    ) -> None:
        """Ground is scarce under a forest too, but a forest is no thin layer."""
        if not len(xyz):
            return
        lowest = cell_minimum(grid.cells(xyz), xyz[:, 2], grid.count).reshape(grid.shape)
        self._add_slopes(lowest, grid)
        self.missed_points += len(xyz) * _share_missed(xyz, ground, spacing)

    def _add_slopes(self, lowest: np.ndarray, grid: Grid) -> None:
        span = 2 * SLOPE_RADIUS  # wide enough to see through plants and over walls
        z = np.where(np.isfinite(lowest), erode(lowest, SLOPE_RADIUS), np.nan)
        along, across = z[span:, span:] - z[:-span, span:], z[span:, span:] - z[span:, :-span]
        gradient = np.hypot(along, across) / (span * grid.size)
        gradient = gradient[np.isfinite(gradient)]
        self.cells += len(gradient)
        self.steep_cells += _count(gradient > STEEP)

    def _add_roughness(self, ground: np.ndarray) -> None:
        every = np.arange(len(ground))
        sample = every[:: len(ground) // ROUGH_SAMPLE + 1]
        near = NeighbourSearch(ground, every, ROUGH_RADIUS).around(sample, ROUGH_NEIGHBOURS)
        height, slope_x, slope_y, _ = near.plane(np.ones_like(near.z))
        off_plane = np.abs(height) / np.sqrt(1 + slope_x**2 + slope_y**2)
        self.scarce_ground += len(ground)
        self.rough_ground += len(ground) * float(np.mean(off_plane > ROUGH))

    def _add_ground(self, lowest: np.ndarray) -> None:
        occupied = np.isfinite(lowest)
        surrounded = occupied & (window_sum(occupied.astype(np.uint8), 1) >= 7)
        self.ground_cells += _count(surrounded)
        for heights in (lowest, np.where(occupied, -lowest, np.inf)):
            around = ndimage.minimum_filter(heights, footprint=RING, mode="constant", cval=np.inf)
            self.spikes += _count(surrounded & (heights < around - SPIKE))
        filled = fill_nearest(lowest, np.isinf(lowest))
        if (dilate(filled, 1) - filled).max() >= TOWER:
            self.has_tower |= _has_tower(filled)
            self.has_shaft |= _has_tower(-filled)


def _count(mask: np.ndarray) -> int:
    return int(np.count_nonzero(mask))


def _has_mounds(lowest: np.ndarray, cell_size: float) -> bool:
    """Whether a raster of the lowest ground has mounds."""
    radius = max(round(MOUND_RADIUS / cell_size), 1)
    # Carried on beyond the edge, or the top of every slope would be a mound.
    wider = np.pad(fill_nearest(lowest, np.isinf(lowest)), 2 * radius, mode="edge")
    inside = slice(2 * radius, -2 * radius)
    over = (wider - dilate(erode(wider, radius), radius))[inside, inside]
    return _count((over > MOUND) & np.isfinite(lowest)) >= FEWEST_MOUND_CELLS


def _fade_into(ground: np.ndarray, objects: np.ndarray, grid: Grid) -> bool:
    """Whether the objects (m, 3) mostly meet the ground (k, 3) without a step."""
    top = -cell_minimum(grid.cells(ground), -ground[:, 2], grid.count)
    steps = cell_minimum(grid.cells(objects), objects[:, 2], grid.count) - top
    steps = steps[np.isfinite(steps)]
    return _count(steps < FADING) >= max(len(steps) / 2, FEWEST_RIM_CELLS)


def _has_tower(heights: np.ndarray) -> bool:
    """Whether a small part of a raster without empty cells stands far above all around it."""
    segments = split_at_steps(heights, heights, TOWER)
    numbers = segments.numbers
    is_small = np.bincount(numbers.ravel()) < LARGEST_TOWER * numbers.size
    at_edge = np.zeros(len(is_small), dtype=bool)
    at_edge[np.concatenate([numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]])] = True
    stands_out = segments.drop >= np.where(at_edge, EDGE_TOWER, TOWER)
    return bool((is_small & stands_out & (segments.rising == 0)).any())


def _share_missed(xyz: np.ndarray, ground: np.ndarray, spacing: float) -> float:
    """The share of small cells whose points form a thin layer with no ground in it."""
    size = max(CELL_TO_SPACING * spacing, 0.5)
    sampled = (xyz[:, 1] / size).astype(np.intp) % (len(xyz) // SAMPLE_POINTS + 1) == 0
    if not sampled.any():
        return 0.0
    xyz, ground = xyz[sampled], ground[sampled]
    cells = Grid.around(xyz, size).cells(xyz)
    order = np.lexsort((xyz[:, 2], cells))
    z, ground = xyz[order, 2], ground[order]
    _, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    in_layer = np.abs(z - np.repeat(z[starts + counts // 2], counts)) < OPEN_LAYER
    layer, found = (
        np.add.reduceat(mask, starts, dtype=int) for mask in (in_layer, in_layer & ground)
    )
    is_missed = (layer >= OPEN_SHARE * counts) & (found < LITTLE_GROUND * layer)
    tested = counts >= 4
    return float(is_missed[tested].mean()) if tested.any() else 0.0
