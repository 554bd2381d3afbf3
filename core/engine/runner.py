"""Run a method over a store of any size: island by island, tile by tile."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..cloud.islands import Island, to_local
from ..cloud.returns import echoes_of, is_last
from ..cloud.store import Box, PointBatch
from ..filters.base import FilterSettings, Outline, Points
from ..io.cloud import MEGABYTE
from ..monitor import Monitor
from ..options import TiledSettings
from .methods import Method, PointLabels
from .plausibility import Plausibility
from .tiling import Cost, Tile, plan_tiles

OWN_BYTES_PER_POINT = 60  # the tile in local metres, its places, and its candidates
# Of the budget; the rest holds the records, and the points that wait unless they are on disk.
TILE_SHARE, TILE_SHARE_FROM_DISK = 0.8, 0.9


@dataclass(frozen=True)
class TileResult:
    """The labels of the points of one tile, without its buffer, and their `places` in the file."""

    places: np.ndarray
    labels: np.ndarray
    dimensions: dict[str, np.ndarray]
    outlines: list[Outline]


@dataclass(frozen=True)
class LocalTile:
    """A tile with its buffer, in metres from `origin`.

    Attributes
    ----------
    own : (n,) bool
        The points that are not buffer.
    places
        Where those are in their file.
    """

    box: Box
    origin: np.ndarray
    points: Points
    own: np.ndarray
    places: np.ndarray


def buffer_width_of(settings: TiledSettings, spacing: float) -> float:
    """The width of a tile's buffer in metres, for resolved settings."""
    return max(settings.buffer_width(), 4 * spacing)


@dataclass
class Engine:
    """One run of a method.

    Attributes
    ----------
    memory
        The budget, in megabytes.
    origin, spacing, only
        For a tile of a survey: the corner and the point spacing that all tiles share, and the box
        whose points need a label.
    used
        After the run, the settings of the largest island, with automatic values worked out.
    """

    method: Method
    memory: float
    trust_returns: bool = True
    with_outlines: bool = False
    origin: tuple[float, float] | None = None
    spacing: float | None = None
    only: Box | None = None
    used: TiledSettings | None = None
    _ids_given: dict[str, int] = field(default_factory=dict)
    _plausibility: Plausibility = field(default_factory=Plausibility)

    def run(self, islands: list[Island], monitor: Monitor) -> Iterator[TileResult]:
        """Every point of the islands is in exactly one of the results."""
        total, done = sum(island.count for island in islands), 0
        for island in islands:
            spacing = self.spacing or island.spacing(is_last if self.trust_returns else None)
            chosen = self.method.settings.resolved(spacing)
            settings = self._at_work(chosen)
            per_area = self.method.bytes_per_square_metre / max(1.0, spacing) ** 2
            buffer_width = buffer_width_of(settings, spacing)
            per_point = self.method.bytes_per_point * settings.memory_factor()
            cost = Cost(per_point + OWN_BYTES_PER_POINT, per_area, buffer_width)
            share = TILE_SHARE_FROM_DISK if island.store.is_on_disk else TILE_SHARE
            tiles = plan_tiles(island, cost, self.memory * MEGABYTE * share, self.only)
            if self.used is None:
                self.used = chosen
                _log(chosen, spacing, tiles, buffer_width, monitor)
            origin = np.array(self.origin or island.bounds()[:2])
            for tile in tiles:
                step = monitor.part(done / total, (done + tile.points) / total)
                local = self._localised(
                    tile.box, tile.read(island, buffer_width), origin, spacing, step
                )
                yield self._classify_tile(local, settings, step)
                del local  # or it would stay in memory beside the next tile
                done += tile.points
        if warning := self._plausibility.warning():
            monitor.warn(warning)

    def _at_work(self, settings: TiledSettings) -> TiledSettings:
        """The settings that the tiles are planned and labelled with, given the user's."""
        return settings

    def _localised(
        self,
        box: Box,
        pieces: list[PointBatch],
        origin: np.ndarray,
        spacing: float,
        monitor: Monitor,
    ) -> LocalTile:
        # Heights start at the lowest point of the tile, so that float32 keeps their millimetres.
        start = np.append(origin, min(piece.xyz[:, 2].min() for piece in pieces))
        ends = np.cumsum([len(piece.xyz) for piece in pieces])
        xyz, own = np.empty((3, ends[-1])).T, np.empty(ends[-1], dtype=bool)

        def own_places(index: int) -> np.ndarray:
            piece = pieces[index]
            part = slice(ends[index] - len(piece.xyz), ends[index])
            to_local(piece.xyz, start, out=xyz[part])
            own[part] = box.holds(piece.xyz) & (piece.place >= 0)
            return piece.place[own[part]]

        places = np.concatenate(monitor.map(own_places, range(len(pieces))))
        tags = np.concatenate([piece.tag for piece in pieces])
        tags = tags if self.trust_returns else np.ones_like(tags)
        points = Points(xyz, is_last(tags), echoes_of(tags), spacing, base=float(start[2]))
        return LocalTile(box, origin, points, own, places)

    def _classify_tile(
        self, tile: LocalTile, settings: TiledSettings, monitor: Monitor
    ) -> TileResult:
        found, own = self.method.label(tile.points, settings, monitor), tile.own
        if isinstance(settings, FilterSettings):
            self._plausibility.add(tile.points, found.labels, own)
        dimensions = {
            name: self._unique(name, values[own]) for name, values in found.dimensions.items()
        }
        outlines = self._outlines(found, tile.origin, tile.box)
        return TileResult(tile.places, found.labels[own], dimensions, outlines)

    def _unique(self, name: str, values: np.ndarray) -> np.ndarray:
        """Ids go on counting where the last tile stopped."""
        if values.dtype.kind != "u":
            return values
        given = self._ids_given.get(name, 0)
        self._ids_given[name] = given + int(values.max(initial=0))
        return np.where(values > 0, values + values.dtype.type(given), values)

    def _outlines(self, found: PointLabels, origin: np.ndarray, box: Box) -> list[Outline]:
        """An object belongs to the tile that holds the middle of its bounding box."""
        traced = found.outlines() if self.with_outlines and found.outlines else []
        placed = (Outline([ring + origin for ring in o.rings], o.area, o.height) for o in traced)
        return [
            o for o in placed if box.holds((o.rings[0].min(0) + o.rings[0].max(0))[None] / 2)[0]
        ]


def log_settings(settings: TiledSettings, monitor: Monitor) -> None:
    monitor.info("Settings: " + "; ".join(f"{a} = {b}" for a, b in settings.described()) + ".")


def _log(
    settings: TiledSettings,
    spacing: float,
    tiles: list[Tile],
    buffer_width: float,
    monitor: Monitor,
) -> None:
    monitor.info(f"Point spacing: {spacing:.2f} m.")
    log_settings(settings, monitor)
    if len(tiles) > 1:
        monitor.info(f"Working in {len(tiles)} tiles, each with a buffer of {buffer_width:g} m.")
        if warning := settings.tiling_warning():
            monitor.warn(f"{warning} Raise the memory budget until the cloud fits in one tile.")
    if any(tile.thin_buffer for tile in tiles):
        monitor.warn(
            "The memory budget is tight for this density and window size, so the tiles' buffers "
            "are thinned. Raise the budget for the best speed and result."
        )
