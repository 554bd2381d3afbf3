"""Copies of a cloud that QGIS can draw, each of which remembers the file that it shows.

A copy lives in ``<file>.display/<token>/`` beside that file. The token is new for each copy,
because QGIS caches points by path, and can crash when a file that it has loaded is replaced.
"""

from __future__ import annotations

import json
import shutil
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from ..errors import as_user_error
from ..monitor import Monitor
from .atomic import Staging
from .crs.records import stated_crs
from .files import is_copc, open_cloud, stem_of
from .merged import merge
from .octree.copc import modern_octree, write_copc
from .octree.ept import write_ept
from .vpc import read_vpc

FOLDER_ENDING = ".display"
NOTE = "source.json"
FORMAT_VERSION = 1
COPC, EPT = "copc", "ept"


def make_display_copy(source: Path, kind: str, monitor: Monitor) -> Path:
    """Copy a LAS, LAZ, COPC or VPC file as `COPC` or `EPT`; return the path for QGIS to open."""
    folder = source.with_name(source.name + FOLDER_ENDING) / uuid.uuid4().hex[:8]
    name = "ept.json" if kind == EPT else f"{stem_of(source)}.copc.laz"
    with as_user_error(f"the display copy of '{source.name}'"), Staging() as staging:
        partial = staging.path_for(folder)
        partial.mkdir(parents=True)
        if kind == COPC and is_copc(source.name):
            shutil.copyfile(source, partial / name)
        else:
            _convert(source, partial / name, kind, monitor)
        note = {"format": FORMAT_VERSION, "name": source.name, **_state(source)}
        (partial / NOTE).write_text(json.dumps(note), encoding="utf-8")
    return folder / name


def _convert(source: Path, target: Path, kind: str, monitor: Monitor) -> None:
    if source.suffix.lower() == ".vpc":
        cloud = merge(source, [open_cloud(path) for path in read_vpc(source)])
    else:
        cloud = open_cloud(source)
    crs = stated_crs(cloud.header)
    wkt = crs.wkt if crs and not crs.is_local else None
    chunks = (points for _, points in cloud.chunks(monitor.part(0, 0.4)))
    tree = modern_octree(cloud.header, chunks, wkt, target.parent)
    if kind == EPT:
        write_ept(target.parent, tree, wkt, monitor.part(0.4, 1))
    else:
        write_copc(target, tree, monitor.part(0.4, 1))


def shown_by(path: Path) -> Path | None:
    """The file of which `path` is a display copy, whether or not it has changed since."""
    owner = path.parent.parent
    if not owner.name.endswith(FOLDER_ENDING) or owner.name == FOLDER_ENDING:
        return None
    return owner.with_name(owner.name[: -len(FOLDER_ENDING)])


def original_of(path: Path) -> Path:
    """The file to read in place of `path`.

    For a display copy that is the file it shows, which has the points' order and all records,
    unless that file has changed or gone: then the copy is what the user sees and means.
    """
    source = shown_by(path)
    with suppress(OSError, ValueError, AttributeError):
        note = json.loads(path.with_name(NOTE).read_text(encoding="utf-8")) if source else {}
        if source and all(note.get(key) == value for key, value in _state(source).items()):
            return source
    return path


def _state(source: Path) -> dict[str, int]:
    """Size and checksum, which survive copying the folder; times do not."""
    size = source.stat().st_size
    with source.open("rb") as file:
        checksum = 0
        while piece := file.read(2**22):
            checksum = zlib.crc32(piece, checksum)
    return {"size": size, "crc32": checksum}
