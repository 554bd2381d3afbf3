"""What a filter is given, what it gives back, and how it describes itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..geometry.spacing import lies_on_raster
from ..monitor import Monitor
from ..options import TiledSettings
from ..parameters import parameter, parameters_of

IMPROVED, AS_PUBLISHED = VARIANTS = ("improved", "as published")


@dataclass(frozen=True)
class Points:
    """The points that a filter classifies: one compact patch, at least one point.

    Their order means nothing and points may repeat. A filter gives the same result in any order,
    and the same result for identical points. It lays its grids on multiples of their cell size
    (`geometry.grid.Grid` does), so that the tiles of a large cloud agree with each other.

    Attributes
    ----------
    xyz : (n, 3) float64
        Local metres, stored column by column.
    last : (n,) bool
        Last or only returns; true also where return numbers are missing or make no sense.
    echoes : (n,) uint8
        Number of returns of the point's pulse; 1 where it is not known.
    spacing
        Typical distance between last returns in the whole cloud, not only in this tile.
    base
        The height in the cloud, in metres, of local z = 0.
    """

    xyz: np.ndarray
    last: np.ndarray
    echoes: np.ndarray
    spacing: float
    base: float = 0.0

    def __len__(self) -> int:
        return len(self.xyz)

    @property
    def is_raster(self) -> bool:
        """Whether these are single returns in columns and rows, as the cells of a surface model."""
        return bool(self.echoes.max() <= 1) and lies_on_raster(self.xyz, self.spacing)

    def select(self, keep: np.ndarray) -> Points:
        """The points where the mask `keep` (n,) is true."""
        if keep.all():
            return self
        index = np.flatnonzero(keep)
        xyz = self.xyz.T.take(index, axis=1).T
        return replace(self, xyz=xyz, last=self.last[index], echoes=self.echoes[index])


@dataclass(frozen=True)
class Outline:
    """An object seen from above: closed rings (k, 2), the outer one first, then its holes."""

    rings: list[np.ndarray]
    area: float
    height: float


@dataclass(frozen=True)
class FilterResult:
    """A filter's result, with one entry for each of its points in every array.

    Attributes
    ----------
    ground : (n,) bool
    low_noise : (n,) bool, optional
        Points that the filter is sure lie below the ground.
    dimensions
        Extra values by name, only where the settings ask for them: float32 measures, or uint32
        ids counted from 1, where 0 means none.
    outlines
        Traces the objects found, when it is called.
    high_noise : (n,) bool, optional
        Points far above the land that were set aside.
    """

    ground: np.ndarray
    low_noise: np.ndarray | None = None
    dimensions: dict[str, np.ndarray] = field(default_factory=dict)
    outlines: Callable[[], list[Outline]] | None = None
    high_noise: np.ndarray | None = None


@dataclass(frozen=True)
class FilterSettings(TiledSettings):
    """Base of every filter's settings."""

    def screens_low_noise(self) -> bool:
        """Whether low and high noise are set aside before the filter sees the points."""
        return True

    def zero_dimensions(self, count: int) -> dict[str, np.ndarray]:
        """The extra dimensions (count,) of points that the filter has not classified."""
        return {name: np.zeros(count, kind) for name, kind in self.dimensions().items()}


@dataclass(frozen=True)
class PublishedSettings(FilterSettings):
    """Base of the settings of a filter that follows a paper.

    `variant` only chooses the defaults, so make these with `engine.methods.choose_filter`.
    """

    variant: str = parameter(
        IMPROVED,
        "Variant",
        "Improved has our departures from the paper, and fewer errors. As published switches them "
        "all off and takes the paper's values. A parameter that you set counts in both.",
        choices=VARIANTS,
        added=True,
    )
    screen_low_noise: bool = parameter(
        True,
        "Set noise aside first",
        "Echoes from under the ground get class 7, and haze, clouds and birds class 18. They are "
        "hidden from the filter, so that they cannot seed the ground.",
        advanced=True,
        off=False,
    )

    def screens_low_noise(self) -> bool:
        return self.screen_low_noise

    def memory_factor(self) -> float:
        """The estimates count on thinning, which is a departure in every filter."""
        as_paper = any(getattr(self, name) == off for name, off in self.departures_off().items())
        return 6.0 if as_paper else 1.0

    @classmethod
    def departures_off(cls) -> dict[str, Any]:
        """The values that switch off every departure from the paper."""
        return {item.name: item.off for item in parameters_of(cls) if item.is_departure}

    @classmethod
    def published_values(cls) -> dict[str, Any]:
        """The defaults of the variant "as published", where they are not the improved ones."""
        return {p.name: p.published for p in parameters_of(cls) if p.published != p.default}

    def described(self) -> list[tuple[str, str]]:
        """The variant comes first, with the departures that were switched back on."""
        (title, variant), *others = super().described()
        switched_on = [
            item.title
            for item in parameters_of(self)
            if item.is_departure and getattr(self, item.name) != item.off
        ]
        if self.variant == AS_PUBLISHED and switched_on:
            variant += ", except for: " + ", ".join(switched_on)
        return [(title, variant), *others]


def building_size(**in_paper: Any) -> Any:
    """Declare the width of the windows whose lowest points are the seeds."""
    return parameter(
        30.0,
        "Maximum building size",
        "The lowest point of each window this wide starts the ground, so a window must not fit on "
        "any roof. Take a little more than the width of the widest building; 10 to 15 m on steep "
        "land without buildings.",
        unit="m",
        low=1,
        high=1000,
        **in_paper,
    )


def confirmation() -> Any:
    """Declare the departure by which a paper's outlier test spares rough ground."""
    return parameter(
        True,
        "Confirm outliers",
        "An outlier must also lie at least 1 m below or above nearly all places around it. Off, "
        "the test also removes points of rough ground, and ground under a canopy.",
        added=True,
        advanced=True,
        off=False,
    )


@dataclass(frozen=True)
class Filter:
    """A filter, as the pipeline, the toolbox and the docs know it.

    Attributes
    ----------
    id, name
        The public id, and the name in the toolbox.
    summary, citation
        Plain text for the help panel: what it does and when to choose it; its paper.
    find_ground
        Takes the points, resolved settings and a monitor.
    all_returns
        Whether it is given every return, not only the last ones.
    has_outlines
        Whether its result has `FilterResult.outlines`.
    bytes_per_point, bytes_per_square_metre
        Upper estimates of its working memory, which set the size of tiles. The area is the
        bounding box's; it is counted less for clouds sparser than one point per square metre.
    """

    id: str
    name: str
    summary: str
    citation: str
    settings: type[FilterSettings]
    find_ground: Callable[[Points, Any, Monitor], FilterResult]
    all_returns: bool = False
    has_outlines: bool = False
    bytes_per_point: int = 100
    bytes_per_square_metre: int = 400
