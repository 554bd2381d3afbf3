"""The places to check in one classified tile of a survey."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.store import Box
from ..engine.fixes import Fix
from ..engine.job import Job, Use
from ..geometry.polygon_index import last_polygon_of
from ..monitor import Monitor
from ..quality.review.places import Place, ranked
from ..quality.review.search import REVIEW, search
from ..rasters.points import PointSource
from .buffers import read_points, write_points
from .raster_steps import TileInSurvey

EVERYWHERE = Box(-np.inf, -np.inf, np.inf, np.inf)


def save_confidence(job: Job, confidence: PointSource, fixes: Sequence[Fix], folder: Path) -> str:
    """Write what a `ConfidentEngine` recorded, but for the fixed areas; give the name, or "".

    The file is in map units, since a degree has another length in every tile.
    """
    polygons, scale = [fix.polygon for fix in fixes], job.srs.scale
    pieces = (
        piece._replace(xyz=piece.xyz / scale) for piece in confidence.pieces(confidence.bounds)
    )
    left = (piece.select(last_polygon_of(piece.xyz, polygons) < 0) for piece in pieces)
    return write_points(job, left, {"": EVERYWHERE}, folder).get("", "")


def review(
    placed: TileInSurvey, size: float, confidence: Sequence[Path] | None, monitor: Monitor
) -> dict[str, Any]:
    """The tile's places and its area of land, given the confidence files around it."""
    with placed.tile.open_in(placed.plan.srs, Use.BASICS, monitor.quiet()) as job:
        maker, _ = placed.maker(job, REVIEW.least_role, monitor)
        store = job.new_store()
        near = maker.extent.grown(2 * REVIEW.buffer_width(placed.plan))
        for piece in (piece for path in confidence or () for piece in read_points(path)):
            xyz = job.srs.to_metres(piece.xyz)
            store.add(piece._replace(xyz=xyz).select(near.holds(xyz)))
        recorded = None if confidence is None else store
        places, land = search(maker, size, recorded, maker.extent, monitor)
    stored = [
        {**vars(place), "rings": [ring.tolist() for ring in place.rings]}
        for place in ranked(places, land)
    ]
    return {"places": stored, "land": land}


def stored_places(result: dict[str, Any]) -> list[Place]:
    """From what `review` gave."""
    return [
        Place(**{**place, "rings": [np.array(ring) for ring in place["rings"]]})
        for place in result["places"]
    ]
