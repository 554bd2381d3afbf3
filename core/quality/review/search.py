"""Search a cloud of any size, or a survey's tile, for places to check."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...cloud.store import Box, PointBatch
from ...engine.confidence import STEPS
from ...filters.auto.confidence import HALVING_RISK
from ...geometry.grid import cell_minimum
from ...monitor import Monitor
from ...rasters.base import Block, Raster
from ...rasters.maker import RasterMaker
from ...rasters.points import PointSource, Role
from .cells import ReviewCells
from .places import Place, find_places, ranked
from .suspicion import blunder_chances

BUFFER_WIDTH = 48.0  # m


def _no_cells(block: Block) -> np.ndarray:
    raise NotImplementedError


# Declares the points and the buffer that the search needs, so that it gets blocks as a raster does.
REVIEW = Raster("review", Role.OBJECT, lambda plan: BUFFER_WIDTH, _no_cells)


def places_to_check(
    maker: RasterMaker, size: float, confidence: PointSource | None, monitor: Monitor
) -> list[Place]:
    """The ranked places of a whole cloud; see `search`."""
    places = ranked(*search(maker, size, confidence, None, monitor))
    log_places(places, monitor)
    return places


def log_places(places: list[Place], monitor: Monitor) -> None:
    area = sum(place.area for place in places)
    monitor.info(f"There are {len(places):,} places to check, with {area:,.0f} m² in all.")


def search(
    maker: RasterMaker,
    size: float,
    confidence: PointSource | None,
    within: Box | None,
    monitor: Monitor,
) -> tuple[list[Place], float]:
    """Places in the cloud's units, and the square metres of land that were searched.

    Parameters
    ----------
    size
        The `review_cell`, in metres.
    confidence
        What a `ConfidentEngine` recorded, if one ran.
    within
        For a tile, its share of the survey in metres.
    """
    places, land, scale = [], 0.0, maker.plan.srs.scale[:2]
    for block in maker.blocks([REVIEW], maker.grid_with(size / max(scale)), monitor):
        points = maker.store.read(block.box.grown(BUFFER_WIDTH))
        points = points.select(points.tag >= Role.OBJECT)
        if not (points.tag >= Role.GROUND).any():
            continue
        cells = ReviewCells.of(points.xyz, points.tag, size, block.monitor)
        del points
        box = block.box.clipped(within) if within else block.box
        own = box.holds(cells.grid.centres(np.arange(cells.grid.count))).reshape(cells.grid.shape)
        doubt = _doubt(cells, confidence) if confidence else None
        found = find_places(cells, blunder_chances(cells, block.monitor), doubt, own, BUFFER_WIDTH)
        places += [replace(place, rings=[ring / scale for ring in place.rings]) for place in found]
        land += float((own & cells.has_land).sum()) * size**2
    return places, land


def _doubt(cells: ReviewCells, confidence: PointSource) -> np.ndarray:
    """The chance of a blunder in each cell, as the filter sees it."""
    grid = cells.grid
    found = PointBatch.join(list(confidence.pieces(Box(*grid.extent))))
    least = cell_minimum(grid.cells(found.xyz), found.tag / np.float32(STEPS), grid.count)
    sureness = least.reshape(grid.shape).clip(HALVING_RISK, 0.95)
    return HALVING_RISK * (1 / sureness - 1)
