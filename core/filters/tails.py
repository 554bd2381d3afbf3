"""Cut the tails off the histogram of heights (Lin and Zhang 2014, section 3.1)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry.grid import distinct_points
from ..monitor import Monitor
from ..parameters import SettingError, parameter
from .base import FilterResult, Points, PublishedSettings

TAIL_SHARE = 0.01  # of the points, at most
LEAST_GAP = 1.0  # m of height without a point, between a tail and the rest

FindGround = Callable[[Points, Any, Monitor], FilterResult]


def _limit(label: str, help: str) -> Any:
    return parameter(
        None,
        label,
        help + " In metres, also for a cloud in feet.",
        unit="m",
        low=-12_000,
        high=12_000,
        automatic="no limit while noise is set aside first; else at a gap in the histogram of "
        "heights",
        advanced=True,
    )


@dataclass(frozen=True)
class TailSettings(PublishedSettings):
    """Base of the settings of a filter that hides the lowest and the highest points first."""

    lowest_z: float | None = _limit("Lowest Z", "Points below this height are low noise.")
    highest_z: float | None = _limit("Highest Z", "Points above this height are never ground.")

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.lowest_z, self.highest_z
        if low is not None and high is not None and low >= high:
            raise SettingError(f"Lowest Z ({low:g} m) must be below Highest Z ({high:g} m).")

    def finds_tails(self) -> bool:
        """Whether a limit that is not set is sought in the histogram."""
        return not self.screen_low_noise

    def described(self) -> list[tuple[str, str]]:
        """A limit that is not set has no value until a tile is seen, so say what will happen."""
        unset = "at a gap in the histogram" if self.finds_tails() else "none"
        limits = {"Lowest Z": self.lowest_z, "Highest Z": self.highest_z}
        return [
            (title, unset if title in limits and limits[title] is None else text)
            for title, text in super().described()
        ]


def tail_start(z: np.ndarray) -> float:
    """The height below which the heights (n,) are a low tail; minus infinity if there is none.

    The paper has a person look at the histogram. Here a tail is what a gap parts from the rest.

    >>> tail_start(np.append([-30, -8, -7.5], np.linspace(0, 20, 500)))
    -3.75
    """
    count = int(TAIL_SHARE * len(z))
    lowest = np.sort(np.partition(z, count)[: count + 1])
    gaps = np.flatnonzero(np.diff(lowest) > LEAST_GAP)
    return float(lowest[gaps[-1]] + lowest[gaps[-1] + 1]) / 2 if len(gaps) else -np.inf


def without_tails(find_ground: FindGround) -> FindGround:
    """A filter that sees only the points between the limits of its `TailSettings`."""

    def find(points: Points, settings: TailSettings, monitor: Monitor) -> FilterResult:
        low, high = _tails(points, settings, monitor)
        kept = ~(low | high)
        if kept.all():
            return find_ground(points, settings, monitor)
        ground = np.zeros(len(points), dtype=bool)
        dimensions = settings.zero_dimensions(len(points))
        if not points.last[kept].any():
            return FilterResult(ground, low, dimensions)
        found = find_ground(points.select(kept), settings, monitor)
        ground[kept] = found.ground
        if found.low_noise is not None:
            low[kept] = found.low_noise
        for name in dimensions:
            dimensions[name][kept] = found.dimensions[name]
        return FilterResult(ground, low, dimensions, found.outlines)

    return find


def _tails(
    points: Points, settings: TailSettings, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the points below the lower limit and above the upper."""
    z, lowest, highest = points.xyz[:, 2] + points.base, -np.inf, np.inf
    if settings.finds_tails():
        # Repeats are left out, since they must not change the result.
        heights = z[distinct_points(points.xyz)[0]]
        lowest, highest = tail_start(heights), -tail_start(-heights)
    if settings.lowest_z is not None:
        lowest = settings.lowest_z
    if settings.highest_z is not None:
        highest = settings.highest_z
    low, high = z < lowest, z > highest
    for tail, place in ((low, f"below {lowest:.1f} m"), (high, f"above {highest:.1f} m")):
        if tail.any():
            tell = monitor.warn if tail.mean() > 0.5 else monitor.info
            tell(f"Set aside {tail.sum():,} of {len(z):,} points, which lie {place}.")
    return low, high
