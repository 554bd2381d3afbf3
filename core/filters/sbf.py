"""Segmentation-based filtering: densification by terrain segments (Lin and Zhang 2014)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.smooth_segments import Segments, smooth_segments
from ..geometry.thinning import ThinnedCloud
from ..monitor import Monitor
from ..parameters import parameter
from .base import Filter, FilterResult, Points
from .densification import (
    CITATION,
    DensificationSettings,
    choose_candidates,
    densify,
    find_outliers,
    label_points,
    seed_terrain,
)
from .tails import without_tails


@dataclass(frozen=True)
class SbfSettings(DensificationSettings):
    """Parameters of segmentation-based filtering."""

    normal_neighbours: int = parameter(
        20,
        "Neighbours for normals",
        "Number of points to which each point's plane is fitted. More give steadier normals and "
        "larger segments, but blur edges; 18 to 26 behave alike.",
        symbol="k",
        paper=20,
        low=3,
        high=200,
        advanced=True,
    )
    plane_distance: float = parameter(
        0.3,
        "Distance to the plane",
        "A segment spreads only to points this near the plane of one of its points. Keep it above "
        "the height noise and below the lowest step that should part two surfaces.",
        symbol="r",
        paper=0.3,
        unit="m",
        low=0.001,
        high=10,
    )
    growing_distance: float | None = parameter(
        None,
        "Growing distance",
        "A segment spreads only to points this near one of its own, and to the 32 nearest at "
        "most. Take two or three times the spacing of the points; less breaks surfaces up.",
        symbol="d′",
        paper=3.0,
        unit="m",
        low=0.01,
        high=1000,
        automatic="1.5 times the point spacing, at least 3 m",
        advanced=True,
    )
    normal_angle: float = parameter(
        10.0,
        "Angle between normals",
        "A segment spreads only between points whose normals differ by less. Take 5° where ramps "
        "join roofs to the ground, and 15° on rough, open land.",
        symbol="α",
        paper_note="5°, 10° or 15°, by site",
        unit="°",
        low=0,
        high=90,
    )
    max_echo_share: float = parameter(
        50.0,
        "Share of multiple echoes",
        "A segment is vegetation if more of its points come from pulses with several echoes. 100 "
        "ignores the echoes.",
        unit="%",
        paper=50.0,
        low=0,
        high=100,
        advanced=True,
    )
    split_vegetation: bool = parameter(
        True,
        "Test vegetation point by point",
        "Test the last echoes of a vegetation segment one by one, instead of dropping them. "
        "Ground under trees consists of such echoes, so keep this on in any forest.",
        advanced=True,
        off=False,
    )
    write_segments: bool = parameter(
        False,
        "Write segment ids",
        "Add the dimension segment_id: the smooth surface that each point lies on, or 0.",
        advanced=True,
    )

    def resolved(self, spacing: float) -> SbfSettings:
        distance = self.growing_distance or min(max(1.5 * spacing, 3.0), 1000.0)
        return replace(super().resolved(spacing), growing_distance=distance)

    def dimensions(self) -> dict[str, type]:
        return {"segment_id": np.uint32} if self.write_segments else {}


def find_ground(points: Points, settings: SbfSettings, monitor: Monitor) -> FilterResult:
    """Grow a TIN from the lowest segments, a whole segment at a time (figure 2)."""
    candidates = choose_candidates(points, settings)
    kept = ~find_outliers(candidates, settings, monitor)
    monitor.progress(0.15)
    segments = _segment(candidates, kept, settings, monitor)
    monitor.progress(0.5)
    voters, usable = _analyse_echoes(points, candidates, segments.labels, kept, settings)
    ground = np.zeros(len(points), dtype=bool)
    if usable.any():
        terrain, seeds = seed_terrain(candidates, voters, usable, settings, monitor)
        accepted = densify(terrain, seeds, voters, usable, settings, monitor.part(0.6, 0.85))
        ground = label_points(points, candidates, accepted, terrain, settings, monitor)
    if not settings.write_segments:
        return FilterResult(ground)
    ids = _segment_ids(points, candidates, segments, kept, settings, monitor)
    return FilterResult(ground, dimensions={"segment_id": ids})


def _segment(
    candidates: ThinnedCloud, kept: np.ndarray, settings: SbfSettings, monitor: Monitor
) -> Segments:
    """Smooth segments (section 3.2). Each outlier is one of its own, numbered after the others."""
    found = smooth_segments(
        candidates.xyz[kept],
        settings.normal_neighbours,
        settings.plane_distance,
        settings.growing_distance or 0.0,
        settings.normal_angle,
        monitor,
    )
    labels, normals = found.labels.max() + np.cumsum(~kept), np.zeros((3, len(kept)))
    labels[kept], normals[:, kept] = found.labels, found.normals
    return Segments(labels, normals)


def _analyse_echoes(
    points: Points,
    candidates: ThinnedCloud,
    labels: np.ndarray,
    kept: np.ndarray,
    settings: SbfSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups of candidates that vote together, and the mask of those that vote (3.3)."""
    # Points that coincide may differ in their echoes; the most ground-like speaks for all.
    same = (points.xyz == candidates.xyz[candidates.stand_in]).all(axis=1)
    single, last = np.zeros((2, len(labels)), dtype=bool)
    single[candidates.stand_in[same & (points.echoes == 1)]] = True
    last[candidates.stand_in[same & points.last]] = True
    too_many = 100 * np.bincount(labels, ~single) > settings.max_echo_share * np.bincount(labels)
    vegetation = too_many[labels]
    if not settings.split_vegetation:
        return labels, kept & last & ~vegetation
    voters = np.where(vegetation, len(labels) + np.arange(len(labels)), labels)
    return np.unique(voters, return_inverse=True)[1], kept & last


def _segment_ids(
    points: Points,
    candidates: ThinnedCloud,
    segments: Segments,
    kept: np.ndarray,
    settings: SbfSettings,
    monitor: Monitor,
) -> np.ndarray:
    """For each point, the segment of its cell's candidate if it lies on that plane; else 0."""

    def ids(part: slice) -> np.ndarray:
        owner = candidates.stand_in[part]
        offset = points.xyz[part] - candidates.xyz[owner]
        on_plane = (
            np.abs((offset.T * segments.normals[:, owner]).sum(axis=0)) < settings.plane_distance
        )
        near = np.linalg.norm(offset, axis=1) <= settings.growing_distance
        return np.where(kept[owner] & on_plane & near, segments.labels[owner] + 1, 0)

    return np.concatenate(monitor.blocks(ids, len(points))).astype(np.uint32)


FILTER = Filter(
    id="sbf",
    name="Segmentation-based filtering (SBF)",
    summary=(
        "Splits the cloud into smooth surfaces, then grows a triangulated ground by accepting or "
        "rejecting each surface as a whole. It keeps terraces, ramps and embankments up to their "
        "edges, but takes bridges that join the ground smoothly for ground. Can write segment ids. "
        "Improved, it shares PTD's departures, and under trees it works point by point as PTD does."
    ),
    citation=CITATION,
    settings=SbfSettings,
    find_ground=without_tails(find_ground),
    all_returns=True,
    bytes_per_point=50,
    bytes_per_square_metre=600,
)
