"""Virtual point clouds: a STAC collection of tiles, which QGIS opens from 3.32."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import damaged
from .atomic import write_text
from .crs.projection import Crs, to_lonlat
from .files import REMOTE, local_path, stem_of

EXTENSIONS = [
    "https://stac-extensions.github.io/pointcloud/v1.0.0/schema.json",
    "https://stac-extensions.github.io/projection/v1.1.0/schema.json",
]
STAC_TYPES = {"i": "signed", "u": "unsigned", "f": "floating"}


@dataclass(frozen=True)
class Member:
    """A tile: least x, y, z and greatest x, y, z; name and numpy type code of each attribute."""

    path: Path
    count: int
    bounds: Sequence[float]
    attributes: dict[str, str]


def read_vpc(path: Path) -> list[Path]:
    """The files of a virtual point cloud."""
    try:
        features = json.loads(path.read_text(encoding="utf-8-sig"))["features"]
        assets = (feature["assets"] for feature in features)
        links = [(asset.get("data") or asset.popitem()[1])["href"] for asset in assets]
        return [local_path(link if REMOTE.match(link) else path.parent / link) for link in links]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(path.name, f"it is not a virtual point cloud ({error!r})") from error


def write_vpc(path: Path, members: Sequence[Member], crs: Crs | None) -> None:
    """Links are relative, so the folder can be moved."""
    features = [_feature(member, path.parent, crs) for member in members]
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}, indent=1))


def _feature(member: Member, folder: Path, crs: Crs | None) -> dict[str, Any]:
    west, south, low, east, north, high = member.bounds
    ring = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
    lonlat = to_lonlat(crs, ring) if crs else None
    outline = ring if lonlat is None else lonlat  # without a CRS, QGIS takes them as they are
    written = datetime.fromtimestamp(member.path.stat().st_mtime, timezone.utc)
    schemas = [
        {"name": name, "size": int(code[1:]), "type": STAC_TYPES[code[0]]}
        for name, code in member.attributes.items()
    ]
    link = "./" + Path(os.path.relpath(member.path, folder)).as_posix()
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "stac_extensions": EXTENSIONS,
        "id": stem_of(member.path),
        "geometry": {"type": "Polygon", "coordinates": [outline.tolist()]},
        "bbox": [*outline.min(axis=0), low, *outline.max(axis=0), high],
        "properties": {
            "datetime": written.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "pc:count": member.count,
            "pc:type": "lidar",
            "pc:encoding": member.path.suffix[1:].upper(),
            "pc:schemas": schemas,
            "proj:bbox": list(member.bounds),
            "proj:geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
            **({"proj:wkt2": crs.wkt2} if crs else {}),
        },
        "links": [],
        "assets": {"data": {"href": link, "roles": ["data"]}},
    }
