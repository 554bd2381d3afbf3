"""The filter with nothing to tune: geometric evidence, weighed by small neural networks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...monitor import Monitor
from ...parameters import parameter
from ..base import Filter, FilterResult, FilterSettings, Points
from .cascade import ground_odds
from .network import Model, probability, shipped_model


@dataclass(frozen=True)
class AutoSettings(FilterSettings):
    """Nothing here changes a label."""

    write_confidence: bool = parameter(
        False,
        "Write confidence",
        "Adds the dimension 'confidence': how sure each label is, from 0 (a toss-up) to 1. Style "
        "the cloud by it to see where to check the result.",
    )

    def buffer_width(self) -> float:
        # Evidence from farther away changes few labels, and a wider buffer costs much time.
        return 80.0

    def dimensions(self) -> dict[str, type]:
        return {"confidence": np.float32} if self.write_confidence else {}


def find_ground(
    points: Points, settings: AutoSettings, monitor: Monitor, model: Model | None = None
) -> FilterResult:
    """Label the points with the shipped model, or with another `model` that is being tested."""
    odds = ground_odds(points, model or shipped_model(), monitor)
    if not settings.write_confidence:
        return FilterResult(odds > 0)
    return FilterResult(odds > 0, dimensions={"confidence": 2 * probability(np.abs(odds)) - 1})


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
    bytes_per_point=50,
    bytes_per_square_metre=750,
)
