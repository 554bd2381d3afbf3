"""The one CRS that a survey's tiles must share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BareEarthError
from ..io.crs.projection import Crs, parse_crs
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import crs_of
from ..rasters.given_terrain import same_place

HEADERS_ASKED = 25


def usual_crs(paths: Sequence[Path]) -> str | None:
    """What most of a sample of the files state; it serves those that state nothing."""
    votes: Counter[str | None] = Counter()
    for path in paths[:: len(paths) // HEADERS_ASKED + 1]:
        with suppress(BareEarthError):  # the scan reports it
            votes[crs_of(path)] += 1
    return max(filter(None, votes), key=votes.__getitem__, default=None)


def shared_srs(scans: Sequence[dict[str, Any]]) -> SpatialReference:
    """The frame of most tiles."""
    if not scans:
        return SpatialReference()
    votes = Counter((scan["wkt"], *scan["units"]) for scan in scans)
    model = max(scans, key=lambda scan: votes[(scan["wkt"], *scan["units"])])
    return SpatialReference(parse_crs(model["wkt"] or ""), tuple(model["scale"]), *model["units"])


def agrees(scan: dict[str, Any], srs: SpatialReference) -> bool:
    """Whether a tile's CRS puts it where the survey's does, however it is worded."""
    own, shared = parse_crs(scan["wkt"] or ""), srs.crs
    if not scan["box"]:
        return True
    if scan["units"] != [srs.horizontal, srs.vertical]:
        return False
    if not (own and shared) or own.wkt == shared.wkt:
        return True
    if len({_height_datum(own), _height_datum(shared)} - {"unknown"}) > 1:
        return False
    return same_place(own, shared, np.array(scan["box"][:2]))


def _height_datum(crs: Crs) -> str:
    return (crs.vertical or {}).get("datum", {}).get("name", "unknown").lower()
