"""The choice among the ways to find noise, as *Mark noise* offers it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..monitor import Monitor
from ..options import TiledSettings
from ..parameters import parameter
from . import outliers
from .high import lone_high_points
from .screen import screen_noise

AUTOMATIC, RADIUS, STATISTICAL = "automatic", "radius (ASF)", "statistical (SBF)"
MORPHOLOGICAL, RANK = "morphological (EM)", "rank (SPWT)"


@dataclass(frozen=True)
class NoiseSettings(TiledSettings):
    method: str = parameter(
        AUTOMATIC,
        "Method",
        "Automatic finds what the ground filters set aside (echoes from under the ground, haze, "
        "clouds, counts of sunlight), and also points well above the land that are alone within "
        "the radius. The others are the methods of the filters' papers: they find lone points "
        "only, and flag some vegetation and wires.",
        choices=(AUTOMATIC, RADIUS, STATISTICAL, MORPHOLOGICAL, RANK),
    )
    mark_low: bool = parameter(True, "Mark low noise", "Points below the ground get class 7.")
    mark_high: bool = parameter(True, "Mark high noise", "Stray points in the air get class 18.")
    radius: float | None = parameter(
        None,
        "Search radius",
        "For the automatic and radius methods. A larger radius flags fewer points.",
        unit="m",
        low=0.05,
        high=100,
        automatic="three point spacings, and at least 4 m",
    )
    min_neighbours: int = parameter(
        3,
        "Fewest neighbours within the radius",
        "For the automatic and radius methods. Raise it to catch small clusters too.",
        low=1,
        high=100,
    )
    neighbours: int = parameter(
        10,
        "Neighbours",
        "For the statistical and morphological methods: how many near points to compare with.",
        symbol="k",
        low=3,
        high=50,
        advanced=True,
    )
    deviations: float = parameter(
        3.0,
        "Standard deviations",
        "For the statistical and morphological methods. Lower values flag more points.",
        low=0.5,
        high=20,
        advanced=True,
    )
    rank_window: int = parameter(
        7,
        "Rank window",
        "For the rank method: its width, in cells of one point spacing or 1 m.",
        unit="cells",
        low=3,
        high=31,
        advanced=True,
    )
    rank_depth: float = parameter(
        3.0,
        "Rank depth",
        "For the rank method: how far beyond nearly all of the window a point must lie.",
        unit="m",
        low=0.1,
        high=100,
        advanced=True,
    )

    def resolved(self, spacing: float) -> NoiseSettings:
        return replace(self, radius=self.radius or min(max(3 * spacing, 4.0), 100))

    def buffer_width(self) -> float:
        return max(60.0, self.radius or 0)


def find_noise(
    xyz: np.ndarray, last: np.ndarray, spacing: float, settings: NoiseSettings, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Masks (n,) of the low and the high noise.

    Parameters
    ----------
    xyz : (n, 3)
        All returns, in metres.
    last : (n,) bool
        The last returns, which lie `spacing` metres apart.
    """
    method, radius = settings.method, settings.resolved(spacing).radius or 0
    if method == AUTOMATIC:
        low, high = screen_noise(xyz, last, spacing, monitor)
        rest = ~(low | high)
        if settings.mark_high and rest.any():
            isolated = outliers.isolated_points(xyz[rest], radius, settings.min_neighbours, monitor)
            high[rest] = lone_high_points(xyz[rest], isolated, spacing, monitor)
    elif method == RADIUS:
        low, high = outliers.radius_outliers(xyz, radius, settings.min_neighbours, monitor)
    elif method == RANK:
        window = max(spacing, 1.0), settings.rank_window, settings.rank_depth
        low, high = outliers.rank_outliers(xyz, *window, monitor)
    else:
        test = (
            outliers.statistical_outliers
            if method == STATISTICAL
            else outliers.morphological_outliers
        )
        low, high = test(xyz, settings.neighbours, settings.deviations, monitor)
    return low & settings.mark_low, high & settings.mark_high
