"""Find the places where low noise is common, from a sample of the pits.

This runs on every cloud, so it must be quick on a clean one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.grid import cell_minimum
from ..geometry.morphology import dilate_mask, window_sum
from ..monitor import Monitor
from .networks import shipped
from .peeling import BLOCK, noise_odds
from .pyramid import LEVELS, Pyramid, sags
from .scatter_features import ScatterFeatures

SAMPLED_SAG = 0.25  # m under the cells around
# A place is noisy if, of the coarsest cells within `WINDOW`, a few hold a pit that is surely noise,
# or many one that probably is. Clean forest on steep slopes stays short of both.
WINDOW = 6
SURE, FEWEST_SURE = 5.0, 5  # log odds; cells
PROBABLE, FEWEST_PROBABLE, PROBABLE_SHARE = 2.0, 8, 0.3
# Every other cell is tested first. The rest follow where those hold a sure pit, or this share of
# the probable ones that make a place noisy.
HINT = 0.35


class Signs(NamedTuple):
    """Rasters on the coarsest level: how many cells in the window hold a pit of each kind."""

    sure: np.ndarray
    probable: np.ndarray


def noisy_places(pyramid: Pyramid, monitor: Monitor) -> np.ndarray:
    """Mask, on the coarsest level, of the cells around which many sampled pits are noise."""
    occupied, pits = np.isfinite(pyramid.levels[-1].z), sampled_pits(pyramid)
    if len(pits) < FEWEST_SURE:
        return np.zeros(occupied.shape, dtype=bool)
    cells = window_sum(occupied.astype(np.float32), WINDOW)
    many = np.maximum(PROBABLE_SHARE * cells, FEWEST_PROBABLE)

    parents = pyramid.parents(pyramid.cells[pits], LEVELS - 1)
    reader, is_first = ScatterFeatures(pyramid, pits), _chessboard(pyramid).take(parents)
    first = _signs(reader, is_first, parents, cells.shape, monitor)
    has_hint = (first.sure > 0) | (first.probable >= HINT * many)
    is_second = ~is_first & dilate_mask(has_hint, WINDOW).take(parents)
    second = _signs(reader, is_second, parents, cells.shape, monitor)
    sure, probable = np.add(first, second)
    return dilate_mask((sure >= FEWEST_SURE) | (probable >= many), WINDOW)


def _signs(
    reader: ScatterFeatures,
    chosen: np.ndarray,
    parents: np.ndarray,
    shape: tuple[int, ...],
    monitor: Monitor,
) -> Signs:
    """The signs of the `chosen` (m,) among the reader's pits, which lie in the cells `parents`."""
    found, pits = np.zeros((2, *shape), dtype=np.uint8), np.flatnonzero(chosen)
    if not len(pits):
        return Signs(*found)

    def test(part: slice) -> np.ndarray:
        odds = noise_odds(shipped("peeling"), reader.of(pits[part]))
        return np.array([odds > SURE, odds > PROBABLE])

    for raster, is_sign in zip(found, np.hstack(monitor.blocks(test, len(pits), BLOCK))):
        raster.put(parents[pits[is_sign]], 1)
    return Signs(*(window_sum(raster, WINDOW) for raster in found))


def _chessboard(pyramid: Pyramid) -> np.ndarray:
    """Mask of every other cell of the coarsest level; the same cells in every tile."""
    row, column = np.indices(pyramid.levels[-1].z.shape)
    corner = (pyramid.grid.first_row + pyramid.grid.first_column) // 2 ** (LEVELS - 1)
    return (row + column + corner) % 2 == 0


def sampled_pits(pyramid: Pyramid) -> np.ndarray:
    """Indices of the deepest narrow pit and the deepest wide one in each of the coarsest cells."""
    columns, found = pyramid.grid.columns, []
    for number in (0, 2):
        level, width = pyramid.levels[number], 2**number
        sag = sags(level.z)[0].ravel()
        pits = np.flatnonzero(sag > SAMPLED_SAG)
        row, column = np.divmod(pits, level.z.shape[1])
        corners = width * (row * columns + column)
        parents = pyramid.parents(corners, LEVELS - 1)
        deepest = (
            -sag[pits] == cell_minimum(parents, -sag[pits], pyramid.levels[-1].z.size)[parents]
        )
        steps = (np.arange(width)[:, None] * columns + np.arange(width)).ravel()
        cells = corners[deepest, None] + steps
        lowest = pyramid.levels[0].z.take(cells).argmin(axis=1)
        found.append(cells[np.arange(len(cells)), lowest])
    return pyramid.lowest[np.union1d(*found)]
