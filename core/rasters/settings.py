"""What a user can choose about the rasters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..cloud.classes import GROUND, GROUND_CLASSES, ground_class_list
from ..geometry.polygons import Polygon
from ..io.crs.spatial_reference import SpatialReference
from ..io.geojson import read_polygons
from ..parameters import ParameterSet, parameter

LINEAR, INVERSE_DISTANCE, NEAREST = "linear (TIN)", "inverse distance", "nearest point"
PLANES = "local planes and TIN"
PIT_FREE, HIGHEST = "pit-free", "highest return"
FINEST_CELL = 0.1  # m
SPACINGS_IN_CELL = 1.5  # so that a cell holds at least two points, on average


@dataclass(frozen=True)
class TerrainSettings(ParameterSet):
    dtm_resolution: float | None = parameter(
        None,
        "Cell size",
        "Of all rasters, in the cloud's own map units. Cell edges lie on multiples of it, so the "
        "rasters of neighbouring tiles line up if you give them one size.",
        unit="map units",
        low=0,
        high=100_000,
        automatic="a round value from the cloud's density, such as 1 m from 2.25 points/m² and "
        "0.5 m from 9",
    )
    dtm_max_gap: float | None = parameter(
        None,
        "DTM maximum gap",
        "Gaps between the ground points that are wider than this stay without data, under "
        "buildings and on water too.",
        unit="m",
        low=0.1,
        high=10_000,
        automatic="all of the surveyed area is filled",
        advanced=True,
    )
    dtm_interpolation: str = parameter(
        PLANES,
        "DTM interpolation",
        "Local planes average all the ground points of a cell, and give way to the TIN where "
        "those are few. Linear follows the ground points exactly, noise included. Inverse "
        "distance smooths a little. Nearest point invents no height.",
        choices=(LINEAR, INVERSE_DISTANCE, NEAREST, PLANES),
        advanced=True,
    )


@dataclass(frozen=True)
class CanopySettings(ParameterSet):
    chm_method: str = parameter(
        PIT_FREE,
        "Canopy and surface method",
        "Pit-free closes the holes that pulses leave in crowns, and drops lone returns far above "
        "them. Highest return leaves both in.",
        choices=(PIT_FREE, HIGHEST),
    )


@dataclass(frozen=True)
class RasterOptions:
    """All that the rasters depend on, besides the points. `water` is in the cloud's units."""

    terrain: TerrainSettings = field(default_factory=TerrainSettings)
    canopy: CanopySettings = field(default_factory=CanopySettings)
    ground_classes: tuple[int, ...] = GROUND_CLASSES
    water: tuple[Polygon, ...] = ()

    @classmethod
    def of(
        cls,
        terrain: TerrainSettings,
        ground_classes: str | Iterable[int] | None,
        water: Any = None,
        chm_method: str = PIT_FREE,
    ) -> RasterOptions:
        """From the arguments of a public function."""
        polygons = tuple(read_polygons(water, "water"))
        return cls(terrain, CanopySettings(chm_method), ground_class_list(ground_classes), polygons)

    def after_filter(self, keep_classes: Iterable[int]) -> RasterOptions:
        """For a filter's result, where an old class is ground only if the filter left it alone."""
        unchanged = set(self.ground_classes) & set(keep_classes)
        return replace(self, ground_classes=tuple(sorted({GROUND, *unchanged})))


def automatic_cell_size(spacing: float, srs: SpatialReference) -> float:
    """A round cell size in map units, for a cloud whose points lie `spacing` metres apart.

    >>> feet = SpatialReference(scale=(0.3048,) * 3)
    >>> automatic_cell_size(0.5, SpatialReference()), automatic_cell_size(0.5, feet)
    (1.0, 3.0)
    """
    least = max(SPACINGS_IN_CELL * spacing, FINEST_CELL)
    metres = min(size for size in _round_values(least, (1, 2, 5)) if size >= least * 0.999)
    most = metres / srs.scale[1]
    return max(size for size in _round_values(most, (1, 1.5, 2, 3, 5)) if size <= most * 1.001)


def _round_values(near: float, steps: tuple[float, ...]) -> list[float]:
    decade = int(np.floor(np.log10(near)))
    return [float(f"{step}e{power}") for power in (decade, decade + 1) for step in steps]
