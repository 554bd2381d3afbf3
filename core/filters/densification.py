"""Progressive densification of a TIN, by points (PTD) or by segments (SBF).

Section and step numbers are those of Lin and Zhang (2014).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..geometry.facets import GrowingTin, Offsets
from ..geometry.grid import cell_minimum
from ..geometry.thinning import ThinnedCloud, thin_cloud
from ..geometry.windows import even_window_seeds, window_seeds
from ..monitor import Monitor
from ..noise.outliers import statistical_outliers
from ..parameters import parameter
from .base import Points, building_size, confirmation
from .tails import TailSettings

CITATION = (
    "Lin, X. and Zhang, J. (2014). Segmentation-based filtering of airborne LiDAR point clouds by "
    "progressive densification of terrain segments. Remote Sensing 6(2), 1294-1326."
)
FINEST_CELL = 0.01  # m; a TIN cannot have two vertices at one place
# How well a point must continue the slope behind a vertex, and the steepest slope continued.
EXTENSION_NOISE = 0.15  # m
EXTENSION_ANGLE = 3.0  # degrees
EXTENSION_SLOPE = 60.0  # degrees
BLOCK = 16_384

Settings = TypeVar("Settings", bound="DensificationSettings")


@dataclass(frozen=True)
class DensificationSettings(TailSettings):
    """The parameters that PTD and SBF share."""

    max_building_size: float = building_size(symbol="m", paper_note="10 to 60 m, by site")
    max_terrain_angle: float = parameter(
        88.0,
        "Maximum terrain angle",
        "A point in a steeper facet is mirrored about the facet's top and tested there. About 70° "
        "keeps more of the rims of quarries and cliffs; stay at 88° where there are buildings.",
        symbol="t",
        paper_note="80° or 88° in towns, 70° in the country",
        unit="°",
        low=0,
        high=90,
    )
    max_angle: float = parameter(
        20.0,
        "Maximum angle",
        "Largest angle between a facet and the line from its nearest vertex to a new ground "
        "point. Lower it to shed low vegetation on flat land; raise it for rough ground.",
        symbol="θ",
        unit="°",
        low=0,
        high=90,
        off=6.0,
    )
    max_distance: float = parameter(
        1.4,
        "Maximum distance",
        "Largest distance from a facet to a new ground point. Keep it below the height of the "
        "lowest roof; raise it if hilltops or terraces are lost.",
        symbol="d",
        paper=1.4,
        unit="m",
        low=0,
        high=100,
    )
    min_edge_length: float = parameter(
        1.0,
        "Minimum edge length",
        "A facet whose edges are all shorter takes no more vertices, though its points can still "
        "be ground. Take about the point spacing; more is faster and smoother.",
        symbol="l",
        paper_note="1 m in towns, 2 m in the sparser country",
        unit="m",
        low=0,
        high=100,
        advanced=True,
    )
    remove_outliers: bool = parameter(
        True,
        "Remove outliers",
        "Hide points far above or below the mean height of their neighbours from the filter. "
        "Switch it off for a cloud that is already clean.",
        paper=True,
        advanced=True,
    )
    outlier_neighbours: int = parameter(
        16,
        "Neighbours for outliers",
        "How many neighbours a point's height is compared with. Raise it to catch small clusters.",
        low=3,
        high=200,
        advanced=True,
    )
    outlier_deviations: float = parameter(
        3.0,
        "Outlier threshold",
        "An outlier lies this many standard deviations from its neighbours' mean height. Raise it "
        "if lone ground points under trees are lost.",
        low=1,
        high=100,
        advanced=True,
        paper=3.0,
    )
    confirm_outliers: bool = confirmation()
    surface_tolerance: float | None = parameter(
        None,
        "Surface tolerance",
        "In the end, any point this near the TIN is ground; up to three times as far on steep "
        "facets. The angle test alone rejects ground that lies close to a vertex. Take a few "
        "times the height noise of the survey.",
        unit="m",
        low=0,
        high=10,
        automatic="0.12 m plus 0.12 times the point spacing, at most 0.3 m",
        off=0.0,
    )
    candidate_cell: float = parameter(
        1.0,
        "Cell size for thinning",
        "Only the lowest point of each cell this wide can become a vertex; the others are tested "
        "against the final TIN. Halve it for sharp, small relief in a dense cloud; 0 keeps all.",
        unit="m",
        low=0,
        high=100,
        advanced=True,
        off=0.0,
    )
    extension_reach: float | None = parameter(
        None,
        "Reach of slope extension",
        "A point this near a vertex is also ground if it continues the slope on the vertex's "
        "other side. This carries the ground to the rims of terraces and over ridges, but also "
        "along bridges; set 0 where those matter more.",
        unit="m",
        low=0,
        high=100,
        automatic="2.5 times the point spacing, at least 5 m",
        advanced=True,
        off=0.0,
    )
    one_point_per_facet: bool = parameter(
        True,
        "One point per facet and pass",
        "Of the single points that pass in a facet, accept only the lowest, and test the others "
        "again. Keeps cars and shrubs out while the facets are still large.",
        advanced=True,
        off=False,
    )
    aligned_windows: bool = parameter(
        True,
        "Align seed windows",
        "Lay the windows on multiples of their size, so that tiles agree. Off, the cloud's "
        "bounding box is split into equal windows, none of which its edge cuts.",
        added=True,
        advanced=True,
        off=False,
    )
    whole_windows: bool = parameter(
        True,
        "Keep seed windows whole",
        "Move aligned windows that the edge of the cloud cuts inwards, so that a roof at the edge "
        "does not start the ground. What is cut off keeps its seed if it is unlike a roof.",
        advanced=True,
        off=False,
    )
    follow_edges: bool = parameter(
        True,
        "Follow the ground at the edges",
        "Close the TIN with points all round the cloud that continue the nearest ground, not with "
        "four fixed corners. Keeps slopes that rise to the edge.",
        advanced=True,
        off=False,
    )

    def resolved(self: Settings, spacing: float) -> Settings:
        automatic = {
            "surface_tolerance": min(0.12 + 0.12 * spacing, 0.3),
            "extension_reach": min(max(2.5 * spacing, 5.0), 100.0),
        }
        missing = {name: value for name, value in automatic.items() if getattr(self, name) is None}
        return replace(self, **missing)  # type: ignore[arg-type]

    def buffer_width(self) -> float:
        return max(3 * self.max_building_size, 60.0)

    def finds_tails(self) -> bool:
        return self.remove_outliers and super().finds_tails()

    def tiling_warning(self) -> str | None:
        if self.aligned_windows:
            return None
        return (
            "The paper's seed windows and corners follow from the bounding box, which here is each "
            "tile's, so the labels depend on the tiling."
        )


def choose_candidates(points: Points, settings: DensificationSettings) -> ThinnedCloud:
    """The points that take part in the densification."""
    return thin_cloud(points.xyz, points.spacing, max(settings.candidate_cell, FINEST_CELL))


def find_outliers(
    candidates: ThinnedCloud, settings: DensificationSettings, monitor: Monitor
) -> np.ndarray:
    """Mask of the candidates that are low or high outliers (section 3.1)."""
    if not settings.remove_outliers:
        return np.zeros(len(candidates.xyz), dtype=bool)
    test = settings.outlier_neighbours, settings.outlier_deviations
    low, high = statistical_outliers(candidates.xyz, *test, monitor, settings.confirm_outliers)
    return low | high


def seed_terrain(
    candidates: ThinnedCloud,
    segments: np.ndarray,
    usable: np.ndarray,
    settings: DensificationSettings,
    monitor: Monitor,
) -> tuple[GrowingTin, np.ndarray]:
    """The first TIN, and the mask of the segments' points that hold a window's lowest (step 2)."""
    index = np.flatnonzero(usable)
    size, spacing = settings.max_building_size, candidates.spacing
    if settings.aligned_windows:
        lowest = index[window_seeds(candidates.xyz[index], size, spacing, settings.whole_windows)]
    else:
        lowest = index[even_window_seeds(candidates.xyz[index], size)]  # equation 1
    seeds = usable & np.isin(segments, segments[lowest])
    terrain = GrowingTin(
        candidates.xyz, np.flatnonzero(seeds), spacing, settings.follow_edges, monitor
    )
    return terrain, seeds


def densify(
    terrain: GrowingTin,
    seeds: np.ndarray,
    segments: np.ndarray,
    usable: np.ndarray,
    settings: DensificationSettings,
    monitor: Monitor,
) -> np.ndarray:
    """Add segments to the terrain until no more pass (steps 3 to 5); the mask of the ground.

    A segment passes if most of its usable points do. A point is tested again only when a facet
    on which its result rested has changed.
    """
    ground, count = seeds.copy(), terrain.count
    sizes = np.bincount(segments[usable], minlength=count)
    passes, steepness = np.zeros(count, dtype=bool), np.zeros(count)
    basis = np.zeros((3, count), dtype=np.intp)
    stale = waiting = np.flatnonzero(usable & ~ground)
    terrain.take_changes()

    def test(part: slice) -> None:
        some = stale[part]
        passes[some], steepness[some], basis[:, some] = _test_points(terrain, some, settings)

    done = 0.0
    while len(stale):
        monitor.blocks(test, len(stale), BLOCK)
        votes = np.bincount(segments[waiting[passes[waiting]]], minlength=count)
        accepted = waiting[(2 * votes > sizes)[segments[waiting]]]
        if settings.one_point_per_facet:
            facets = basis[0, accepted]
            rivals = sizes[segments[accepted]] == 1
            rivals &= terrain.has_longer_edge(facets, settings.min_edge_length)
            angles = np.where(rivals, steepness[accepted], np.inf)
            best = cell_minimum(facets, angles, terrain.mesh.count)[facets]
            accepted = accepted[~rivals | (angles == best)]
        if not len(accepted):
            break
        ground[accepted] = True
        terrain.add(accepted, settings.min_edge_length)
        waiting = waiting[~ground[waiting]]
        stale = waiting[terrain.take_changes()[basis.take(waiting, axis=1)].any(axis=0)]
        done += (1 - done) / 12  # the number of passes is not known, but the late ones are quick
        monitor.progress(done)
    return ground


def label_points(
    points: Points,
    candidates: ThinnedCloud,
    ground: np.ndarray,
    terrain: GrowingTin,
    settings: DensificationSettings,
    monitor: Monitor,
) -> np.ndarray:
    """The ground mask of all the points, from that of the candidates and the final terrain."""
    every = np.arange(terrain.count)
    starts = np.concatenate(monitor.blocks(lambda part: terrain.facets_of(every[part]), len(every)))

    def label(part: slice) -> np.ndarray:
        xyz, owner = points.xyz[part], candidates.stand_in[part]
        x, y, z = xyz.T
        offsets = terrain.offsets(x, y, z, terrain.mesh.locate(x, y, starts[owner]))
        sine = np.sqrt(np.maximum(1 - offsets.level**2, 0))
        near = np.abs(offsets.height) < settings.surface_tolerance * (1 + 2 * sine)
        is_candidate = (xyz == candidates.xyz[owner]).all(axis=1)
        return near | np.where(is_candidate, ground[owner], _is_close(offsets, settings))

    return np.concatenate(monitor.blocks(label, len(points), BLOCK)) & points.last


def _test_points(
    terrain: GrowingTin, points: np.ndarray, settings: DensificationSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whether points pass, the sine of their angle over the facet, and the facets used (3, m)."""
    z, basis = terrain.z[points], np.tile(terrain.facets_of(points), (3, 1))
    offsets = terrain.offsets(terrain.x[points], terrain.y[points], z, basis[0])
    passes = _is_close(offsets, settings)

    steep = np.flatnonzero(offsets.level < np.cos(np.radians(settings.max_terrain_angle)))
    top = offsets.corners[terrain.z[offsets.corners[:, steep]].argmax(axis=0), steep]
    image, inside, basis[1, steep] = _mirror(terrain, points[steep], top, z[steep])
    passes[steep] = inside & _is_close(image, settings)

    # Mirrored in height too, a point that continues a slope lands on that slope.
    squares = np.where(offsets.corners < terrain.count, offsets.squares, np.inf)
    gaps = np.sqrt(squares.min(axis=0))
    near = np.flatnonzero(~passes & (gaps < settings.extension_reach))
    vertex = offsets.corners[squares[:, near].argmin(axis=0), near]
    height = 2 * terrain.z[vertex] - z[near]
    image, inside, basis[2, near] = _mirror(terrain, points[near], vertex, height)
    limit = np.maximum(EXTENSION_NOISE, gaps[near] * np.sin(np.radians(EXTENSION_ANGLE)))
    gentle = image.level > np.cos(np.radians(EXTENSION_SLOPE))
    passes[near] = inside & gentle & (np.abs(image.height) < limit)
    return passes, offsets.height / (offsets.nearest + 1e-9), basis


def _mirror(
    terrain: GrowingTin, points: np.ndarray, vertices: np.ndarray, z: np.ndarray
) -> tuple[Offsets, np.ndarray, np.ndarray]:
    """Mirror points about vertices in plan (equation 2), and put the images at the heights `z`.

    Returns how the images lie, whether they are inside the TIN at all, and their facets.
    """
    x, y = (2 * values[vertices] - values[points] for values in (terrain.x, terrain.y))
    facets = terrain.mesh.locate(x, y, terrain.facets_of(points))
    return terrain.offsets(x, y, z, facets), terrain.holds(x, y), facets


def _is_close(offsets: Offsets, settings: DensificationSettings) -> np.ndarray:
    """The angle and distance tests of step 3."""
    by_angle = offsets.nearest * np.sin(np.radians(settings.max_angle))
    return np.abs(offsets.height) <= np.minimum(by_angle, settings.max_distance)
