"""The places to check, as an output of the jobs on one file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Union

from ..engine.job import Job
from ..engine.rasterising import Gatherer
from ..io.atomic import check_distinct, check_target
from ..io.files import PathLike, local_path
from ..io.geojson import GEOJSON_ENDINGS, write_features
from ..monitor import Monitor
from ..quality.review.cells import review_cell
from ..quality.review.places import Place
from ..quality.review.search import places_to_check
from ..rasters.maker import RasterMaker
from ..rasters.points import PointSource

Review = Union[PathLike, bool, None]  # a GeoJSON file, or True for the places alone


def review_output(review: Review) -> tuple[PathLike | None, tuple[str, ...]]:
    """As `open_job` takes it, under the name "review"."""
    return None if isinstance(review, bool) else review, GEOJSON_ENDINGS


def checked_review_file(review: Review, areas: Any) -> Path | None:
    """For a survey. The file of the `areas` is the record of the user's edits, and must stay."""
    name, endings = review_output(review)
    if not name:
        return None
    check_target(local_path(name), endings)
    if isinstance(areas, (str, os.PathLike)):
        check_distinct([local_path(areas)], [local_path(name)])
    return local_path(name)


def write_review(
    job: Job,
    gatherer: Gatherer,
    maker: RasterMaker,
    confidence: PointSource | None,
    monitor: Monitor,
) -> list[Place]:
    """Find the places, and write them if the job has a file for them."""
    places = places_to_check(maker, review_cell(gatherer.points.spacing()), confidence, monitor)
    if "review" in job.targets:
        write_features(job.staged("review"), places, job.srs.crs)
    return places
