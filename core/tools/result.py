"""What a job on one file gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ..filters.base import Outline
from ..io.crs.spatial_reference import SpatialReference
from ..quality.review.places import Place


@dataclass(frozen=True)
class Result:
    """What a job on a file did. A path is None if that output was not written.

    Attributes
    ----------
    frame
        The CRS and units of the cloud and of all outputs.
    outlines
        Rings in the cloud's units; areas and heights in metres.
    classes
        Those that occur in `output`.
    places
        The places to check in their order, if `review` was asked for.
    changed_points
        Those whose class `fix_ground` has changed.
    """

    total_points: int
    ground_points: int
    frame: SpatialReference
    output: Path | None = None
    dtm: Path | None = None
    report: Path | None = None
    dtm_resolution: float | None = None
    low_noise_points: int = 0
    high_noise_points: int = 0
    outlines: list[Outline] = field(default_factory=list)
    classes: tuple[int, ...] = ()
    changed_points: int = 0
    review: Path | None = None
    places: list[Place] = field(default_factory=list)
