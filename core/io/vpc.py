"""Virtual point clouds: a STAC collection of tiles, which QGIS opens from 3.32."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import limits
from ..errors import BareEarthError, damaged
from .atomic import write_text
from .crs.projection import Crs, to_lonlat
from .files import FILE_LINK, REMOTE, local_path, start_of, stem_of
from .formats import LAS, ZIP, is_packed_by, kind_by_name
from .packed import FAULTS, members_of, open_member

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
    """The tiles of a virtual point cloud, plain (.vpc) or zipped (.vpz); not its overviews."""
    try:
        features = json.loads(_read_json(path).decode("utf-8-sig"))["features"]
        links = [_data_link(feature["assets"]) for feature in features]
        is_absolute = (REMOTE.match(link) or FILE_LINK.match(link) for link in links)
        return [
            local_path(link if absolute else path.parent / link)
            for link, absolute in zip(links, is_absolute)
        ]
    except (*FAULTS, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(path.name, f"it is not a virtual point cloud ({error!r})") from error


def _read_json(path: Path) -> bytes:
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        size = path.stat().st_size
        if is_packed_by(start_of(path)) == ZIP:
            archive = stack.enter_context(zipfile.ZipFile(file))
            members = members_of(archive, path.name)
            (member,) = (each for each in members if each.filename.lower().endswith(".vpc"))
            file, size = (
                stack.enter_context(open_member(archive, member, path.name)),
                member.file_size,
            )
        if size > limits.VPC_BYTES:
            raise BareEarthError(
                f"'{path.name}' is larger than the limit of {limits.VPC_BYTES // 2**20} MB. Give "
                "the folder of its tiles instead."
            )
        return file.read(size)


def _data_link(assets: dict[str, Any]) -> str:
    """Of an item's assets, the points themselves: not an overview, or a thumbnail."""

    def merit(name: str) -> tuple[bool, bool, bool]:
        roles = [name, *assets[name].get("roles", ())]
        is_cloud = kind_by_name(assets[name]["href"]) == LAS
        return "overview" not in roles, "data" in roles, is_cloud

    return assets[max(assets, key=merit)]["href"]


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
            "proj:wkt2": crs.wkt2 if crs else "",  # QGIS's pdal_wrench fails without it
        },
        "links": [],
        "assets": {"data": {"href": link, "roles": ["data"]}},
    }
