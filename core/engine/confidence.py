"""Keep where a filter is unsure, whether or not its confidence is written into the cloud."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..cloud.store import PointBatch, PointStore
from ..geometry.grid import Grid
from ..monitor import Monitor
from ..options import TiledSettings
from .methods import Method
from .runner import Engine, LocalTile, TileResult

CELL, STEPS = 1.0, 255  # m; a confidence of 1 is stored as so many steps
SURE = 0.95  # cells with a higher confidence are left out


def has_confidence(method: Method) -> bool:
    return hasattr(method.settings, "write_confidence")


def new_engine(
    method: Method, memory: float, confidence: PointStore | None, **options: Any
) -> Engine:
    """An `Engine` with these `options`; given a store for the `confidence`, one that fills it."""
    if confidence is None:
        return Engine(method, memory, **options)
    return ConfidentEngine(method, memory, confidence=confidence, **options)


@dataclass
class ConfidentEngine(Engine):
    """For a method that `has_confidence`.

    Attributes
    ----------
    confidence
        Gets the centre of each unsure cell in metres, tagged with its points' mean confidence.
    """

    confidence: PointStore = field(default_factory=PointStore)

    def _at_work(self, settings: TiledSettings) -> TiledSettings:
        return replace(settings, write_confidence=True)  # type: ignore[call-arg]

    def _classify_tile(
        self, tile: LocalTile, settings: TiledSettings, monitor: Monitor
    ) -> TileResult:
        result = super()._classify_tile(tile, settings, monitor)
        xyz = tile.points.select(tile.own).xyz + np.append(tile.origin, 0)
        self._record(xyz, result.dimensions["confidence"])
        return result

    def _record(self, xyz: np.ndarray, confidence: np.ndarray) -> None:
        if not len(xyz):
            return
        seen = confidence > 0  # noise has none
        cells, count = Grid.around(xyz, CELL).occupied_cells(xyz)
        counts = np.bincount(cells, seen, count)
        mean = np.bincount(cells, confidence, count) / np.maximum(counts, 1)
        member = np.zeros(count, dtype=np.intp)
        member[cells] = np.arange(len(cells))
        unsure = np.flatnonzero((counts > 0) & (mean < SURE))
        centres = (np.floor(xyz[member[unsure]] / CELL) + 0.5) * CELL * (1, 1, 0)
        tags = np.rint(mean[unsure] * STEPS).astype(np.uint8)
        self.confidence.add(PointBatch(centres, np.zeros(len(unsure), dtype=np.int64), tags))
