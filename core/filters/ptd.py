"""Progressive TIN densification (Axelsson 2000), as set out by Lin and Zhang (2014)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..monitor import Monitor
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
class PtdSettings(DensificationSettings):
    """Parameters of progressive TIN densification."""


def find_ground(points: Points, settings: PtdSettings, monitor: Monitor) -> FilterResult:
    """Grow a TIN from the lowest points. First echoes (section 4.1) are never among `points`."""
    candidates = choose_candidates(points, settings)
    usable = ~find_outliers(candidates, settings, monitor)
    monitor.progress(0.2)
    alone = np.arange(len(usable))  # every point is its own segment
    terrain, seeds = seed_terrain(candidates, alone, usable, settings, monitor)
    ground = densify(terrain, seeds, alone, usable, settings, monitor.part(0.2, 0.8))
    return FilterResult(label_points(points, candidates, ground, terrain, settings, monitor))


FILTER = Filter(
    id="ptd",
    name="Progressive TIN densification (PTD)",
    summary=(
        "Starts a triangulated surface at the lowest point of each large window, and adds the "
        "points that lie close to it, pass by pass. The classic of production work: a sound choice "
        "for mixed towns, hills and forest. Set the building size to that of the widest roof. "
        "Improved, it takes one point per facet and pass at a wider angle, and follows slopes "
        "beyond the TIN."
    ),
    citation=CITATION,
    settings=PtdSettings,
    find_ground=without_tails(find_ground),
    bytes_per_point=40,
    bytes_per_square_metre=500,
)
