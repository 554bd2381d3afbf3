"""Run a filter over a store of any size: island by island, tile by tile."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .errors import BareEarthError, explained
from .filters import FILTER_IDS, get_filter
from .filters.base import Filter, FilterSettings, Found, Outline, Points
from .filters.parameters import parameters_of
from .geometry.monitor import Monitor
from .io.cloud import MEGABYTE
from .islands import Island, to_local
from .labels import Verdict
from .patch import filter_patch
from .returns import echoes_of, is_last
from .store import Box, Stored
from .tiling import Cost, Tile, plan_tiles

OWN_BYTES_PER_POINT = 80  # the tile as read, in local metres, and its candidates
TILE_SHARE = 0.8  # of the budget; the rest holds the points that wait


@dataclass(frozen=True)
class Judged:
    """The answer for the points of one tile, without its buffer."""

    points: Stored
    verdicts: np.ndarray
    dimensions: dict[str, np.ndarray]
    outlines: list[Outline]


def choose_filter(method: str, parameters: dict[str, Any]) -> tuple[Filter, FilterSettings]:
    """A filter by its id, and its checked settings."""
    if method not in FILTER_IDS:
        raise BareEarthError(f"There is no filter '{method}'. Choose from {', '.join(FILTER_IDS)}.")
    chosen = get_filter(method)
    return chosen, settings_of(chosen, parameters)


def settings_of(method: Filter, parameters: dict[str, Any]) -> FilterSettings:
    known = [declared.name for declared in parameters_of(method.settings)]
    for name in parameters:
        if name not in known:
            raise BareEarthError(
                f"'{method.id}' has no parameter '{name}'. It has: {', '.join(known)}."
            )
    return method.settings(**parameters)


def parse_parameters(method: str, text: str) -> dict[str, Any]:
    """A filter's parameters from text such as "MAX_WINDOW=40 screen_low_noise=false"."""
    parameters: dict[str, Any] = {}
    words = {"true": True, "yes": True, "false": False, "no": False}
    for pair in re.findall(r"[^\s,;]+", re.sub(r"\s*=\s*", "=", text)):
        name, _, value = pair.lower().lstrip("-").partition("=")
        try:
            parameters[name] = words[value] if value in words else float(value)
        except ValueError:
            raise BareEarthError(
                f"'{pair}' is not a parameter and its value. Write them like MAX_WINDOW=40.5, "
                "separated by spaces."
            ) from None
    with explained():
        choose_filter(method, parameters)
    return parameters


def reach_of(settings: FilterSettings, spacing: float) -> float:
    """The width of a tile's buffer in metres, for resolved settings."""
    return max(settings.reach(), 4 * spacing)


@dataclass
class Engine:
    """One run of a filter.

    Attributes
    ----------
    memory
        The budget, in megabytes.
    origin, spacing, only
        For a tile of a survey: the corner and the point spacing that all tiles share, and the box
        whose points need an answer.
    used
        After the run, the settings of the largest island, with automatic values worked out.
    """

    method: Filter
    settings: FilterSettings
    memory: float
    trust_returns: bool = True
    with_outlines: bool = False
    origin: tuple[float, float] | None = None
    spacing: float | None = None
    only: Box | None = None
    used: FilterSettings | None = None
    _ids_given: dict[str, int] = field(default_factory=dict)

    def run(self, islands: list[Island], monitor: Monitor) -> Iterator[Judged]:
        """Every point of the islands is in exactly one of the answers."""
        total, done = sum(island.count for island in islands), 0
        for island in islands:
            spacing = self.spacing or island.spacing(is_last if self.trust_returns else None)
            settings = self.settings.resolved(spacing)
            per_area = self.method.bytes_per_square_metre / max(1.0, spacing) ** 2
            reach = reach_of(settings, spacing)
            per_point = self.method.bytes_per_point * settings.memory_factor()
            cost = Cost(per_point + OWN_BYTES_PER_POINT, per_area, reach)
            tiles = plan_tiles(island, cost, self.memory * MEGABYTE * TILE_SHARE, self.only)
            if self.used is None:
                self.used = settings
                _log(settings, spacing, tiles, reach, monitor)
            origin = np.array(self.origin or island.bounds()[:2])
            for tile in tiles:
                step = monitor.part(done / total, (done + tile.points) / total)
                yield self._judge(tile, tile.read(island, reach), origin, spacing, settings, step)
                done += tile.points

    def _judge(
        self,
        tile: Tile,
        stored: Stored,
        origin: np.ndarray,
        spacing: float,
        settings: FilterSettings,
        monitor: Monitor,
    ) -> Judged:
        tags = stored.tag if self.trust_returns else np.ones_like(stored.tag)
        # Heights start at the lowest point of the tile, so that float32 keeps their millimetres.
        start = np.append(origin, stored.xyz[:, 2].min())
        points = Points(to_local(stored.xyz, start), is_last(tags), echoes_of(tags), spacing)
        found = filter_patch(points, self.method, settings, monitor)
        own = tile.box.holds(stored.xyz) & (stored.place >= 0)
        dimensions = {
            name: self._unique(name, values[own]) for name, values in found.dimensions.items()
        }
        outlines = self._outlines(found, origin, tile.box)
        return Judged(stored.select(own), _verdicts(found)[own], dimensions, outlines)

    def _unique(self, name: str, values: np.ndarray) -> np.ndarray:
        """Ids go on counting where the last tile stopped."""
        if values.dtype.kind != "u":
            return values
        given = self._ids_given.get(name, 0)
        self._ids_given[name] = given + int(values.max(initial=0))
        return np.where(values > 0, values + values.dtype.type(given), values)

    def _outlines(self, found: Found, origin: np.ndarray, box: Box) -> list[Outline]:
        """An object belongs to the tile that holds the middle of its bounding box."""
        traced = found.outlines() if self.with_outlines and found.outlines else []
        placed = (Outline([ring + origin for ring in o.rings], o.area, o.height) for o in traced)
        return [
            o for o in placed if box.holds((o.rings[0].min(0) + o.rings[0].max(0))[None] / 2)[0]
        ]


def _verdicts(found: Found) -> np.ndarray:
    verdicts = found.ground.view(np.uint8) * np.uint8(Verdict.GROUND)
    for mask, verdict in (
        (found.high_noise, Verdict.HIGH_NOISE),
        (found.low_noise, Verdict.LOW_NOISE),
    ):
        if mask is not None:
            verdicts[mask] = verdict
    return verdicts


def _log(
    settings: FilterSettings, spacing: float, tiles: list[Tile], reach: float, monitor: Monitor
) -> None:
    monitor.info(f"Point spacing: {spacing:.2f} m.")
    monitor.info("Settings: " + "; ".join(f"{a} = {b}" for a, b in settings.described()) + ".")
    if len(tiles) > 1:
        monitor.info(f"Working in {len(tiles)} tiles, each with a buffer of {reach:g} m.")
    if any(tile.thin_buffer for tile in tiles):
        monitor.warn(
            "The memory budget is tight for this density and window size, so the tiles' buffers "
            "are thinned. Raise the budget for the best speed and result."
        )
