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
from typing import Any

import numpy as np

from ..errors import BareEarthError, as_user_error
from ..monitor import Monitor
from .atomic import Staging
from .cloud import Cloud
from .crs.records import stated_crs
from .files import is_copc, open_cloud, stem_of
from .las.header import read_header
from .las.points import fields_of
from .merged import merge
from .octree.copc import modern_octree, write_copc
from .octree.ept import write_ept
from .vpc import read_vpc

FOLDER_ENDING = ".display"
NOTE = "source.json"
FORMAT_VERSION = 2
MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, with its bits well spread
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
        if kind == COPC:
            note["points_crc32"] = _points_checksum(partial / name)
        (partial / NOTE).write_text(json.dumps(note), encoding="utf-8")
    return folder / name


def _open(source: Path) -> Cloud:
    if source.suffix.lower() == ".vpc":
        return merge(source, [open_cloud(path) for path in read_vpc(source)])
    return open_cloud(source)


def _convert(source: Path, target: Path, kind: str, monitor: Monitor) -> None:
    cloud = _open(source)
    crs = stated_crs(cloud.header)
    wkt = crs.wkt if crs and not crs.is_local else None
    chunks = (points for _, points in cloud.chunks(monitor.part(0, 0.4)))
    tree = modern_octree(cloud.header, chunks, wkt, target.parent, monitor)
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


def original_of(path: Path, monitor: Monitor | None = None) -> Path:
    """The file to read in place of `path`.

    For a display copy that is the file it shows, which has the points' order and all records.
    But if that file has changed or gone, or if QGIS has saved edits into the copy, then the copy
    is what the user sees and means.
    """
    monitor, source = monitor or Monitor(), shown_by(path)
    if source is None:
        _warn_of_edited_copies(path, monitor)
    if source is None or not _is_current(path, source):
        return path
    if not _is_edited(path, source, monitor):
        return source
    monitor.info(f"The layer has edits that '{source.name}' lacks, so its display copy is read.")
    return path


def may_be_edited(copy: Path) -> bool:
    """False only if a display copy surely has its points as they were written."""
    if not is_copc(copy.name):  # QGIS edits only COPC
        return False
    with suppress(OSError, BareEarthError):
        return _note(copy).get("points_crc32") != _points_checksum(copy)
    return True


def _note(copy: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(copy.with_name(NOTE).read_text(encoding="utf-8")))
    return {}


def _is_current(copy: Path, source: Path) -> bool:
    note = _note(copy)
    with suppress(OSError):
        return note.get("size") == source.stat().st_size and _state(source).items() <= note.items()
    return False


def _is_edited(copy: Path, source: Path, monitor: Monitor) -> bool:
    """For a current copy. Version 1 has no checksum of its own, so the classes are compared."""
    if not copy.exists() or not may_be_edited(copy):
        return False
    if "points_crc32" in _note(copy):
        return True
    with as_user_error(f"the display copy of '{source.name}'"):
        return _class_digest(_open(source), monitor) != _class_digest(open_cloud(copy), monitor)


def _warn_of_edited_copies(source: Path, monitor: Monitor) -> None:
    for copy in sorted(source.with_name(source.name + FOLDER_ENDING).glob("*/*.copc.laz")):
        if may_be_edited(copy) and _is_current(copy, source) and _is_edited(copy, source, monitor):
            monitor.warn(
                f"'{source.name}' lacks the edits that you saved in its layer. To use them, choose "
                f"that layer as the input, or its file '{copy}'."
            )


def _class_digest(cloud: Cloud, monitor: Monitor) -> int:
    """Of which points have which class, in any order."""
    digest = 0
    for _, points in cloud.chunks(monitor.quiet()):
        mixed = np.asarray(fields_of(points, cloud.header)["classification"]).astype(np.uint64)
        for axis in "XYZ":
            mixed = (mixed + points[axis].astype(np.int64).view(np.uint64)) * MIXER
            mixed ^= mixed >> np.uint64(29)
        digest += int(mixed.sum())
    return digest % 2**64


def _points_checksum(copy: Path) -> int:
    """Of the compressed points only: QGIS appends statistics to a COPC that it opens."""
    header = read_header(copy)
    return _checksum(copy, header["points_start"], header["extended_start"])


def _state(source: Path) -> dict[str, int]:
    """Size and checksum, which survive copying the folder; times do not."""
    size = source.stat().st_size
    return {"size": size, "crc32": _checksum(source, 0, size)}


def _checksum(path: Path, start: int, end: int) -> int:
    checksum = 0
    with path.open("rb") as file:
        file.seek(start)
        while piece := file.read(max(min(2**22, end - file.tell()), 0)):
            checksum = zlib.crc32(piece, checksum)
    return checksum
