"""The chance that a cell holds a blunder: a mistake of a metre or more."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from ...geometry.perceptrons import forward, probability
from ...monitor import Monitor
from .cells import ReviewCells
from .features import cell_features

WEIGHTS = Path(__file__).with_name("weights.npz")
BLOCK = 65_536


def feature_table(
    cells: ReviewCells, wanted: np.ndarray, monitor: Monitor
) -> dict[str, np.ndarray]:
    """The network's inputs (m,) for the `wanted` flat cells (m,), by name."""
    table = {}
    for name, raster in cell_features(cells):
        monitor.check()
        table[name] = np.arcsinh(2 * raster.take(wanted).astype(np.float32)).astype(np.float16)
    return table


def blunder_chances(cells: ReviewCells, monitor: Monitor) -> np.ndarray:
    """Two rasters (2, rows, columns): for an object that was kept, and for ground that was cut."""
    names, layers = _network()
    wanted = np.flatnonzero(cells.has_land)
    table = feature_table(cells, wanted, monitor)

    def odds(part: slice) -> np.ndarray:
        return forward(layers, [table[name][part] for name in names]).T

    chances = np.zeros((2, cells.grid.count), dtype=np.float32)
    chances[:, wanted] = probability(np.hstack(monitor.blocks(odds, len(wanted), BLOCK)))
    possible = np.array([cells.has_ground, np.isfinite(cells.other)])
    return chances.reshape(possible.shape) * possible


@cache
def _network() -> tuple[list[str], list[np.ndarray]]:
    with np.load(WEIGHTS) as stored:
        layers = [stored[f"layer{index}"] for index in range(len(stored.files) - 1)]
        return stored["names"].tolist(), layers
