"""The filter with nothing to tune: geometric features, weighed by small neural networks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...monitor import Monitor
from ...parameters import parameter
from ..base import Filter, FilterResult, FilterSettings, Points
from .cascade import Cascade
from .confidence import confidence
from .model import Model, cloud_type, shipped_model
from .seeds import pick_seeds

# Fewer seeds than this have no shape to go by: what is about as low as the lowest is ground.
FEWEST_SEEDS = 9
LOWEST_OBJECT = 0.5  # cell widths


@dataclass(frozen=True)
class AutoSettings(FilterSettings):
    """Nothing here changes a label."""

    write_confidence: bool = parameter(
        False,
        "Write confidence",
        "Adds the dimension 'confidence', from 0 to 1. It is low where a label is a toss-up, and "
        "wherever a mistake of a metre or more is likely nearby. Style the cloud by it to see "
        "where to check the result.",
    )

    def buffer_width(self) -> float:
        # Points farther away change few labels, and a wider buffer costs much time.
        return 80.0

    def memory_factor(self) -> float:
        return 1.5 if self.write_confidence else 1.0

    def dimensions(self) -> dict[str, type]:
        return {"confidence": np.float32} if self.write_confidence else {}


def find_ground(
    points: Points, settings: AutoSettings, monitor: Monitor, model: Model | None = None
) -> FilterResult:
    """Label the points with the shipped model, or with another `model` that is being tested."""
    seeds = pick_seeds(points, monitor)
    monitor.progress(0.1)
    if len(seeds) < FEWEST_SEEDS:
        low = points.xyz[:, 2] - seeds.z.min() < LOWEST_OBJECT * seeds.grid.size
        unsure = settings.zero_dimensions(len(points))
        return FilterResult(low, dimensions=unsure)
    run = Cascade(points, seeds, model or shipped_model(cloud_type(points)), monitor)
    if not settings.write_confidence:
        return FilterResult(run.odds > 0)
    return FilterResult(run.odds > 0, dimensions={"confidence": confidence(run.odds, run.risk())})


FILTER = Filter(
    id="auto",
    name="Find ground (automatic)",
    summary=(
        "Finds the ground with nothing to tune, in towns and forests, on steep slopes and cliffs. "
        "Small neural networks weigh the shape of the cloud around each point. Start with this "
        "filter."
    ),
    citation="BareEarth's own method, described in docs/filters/auto.md.",
    settings=AutoSettings,
    find_ground=find_ground,
    all_returns=True,
    bytes_per_point=75,
    bytes_per_square_metre=850,
)
