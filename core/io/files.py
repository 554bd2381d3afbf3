"""Open and save point clouds by their file's kind."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Union

import numpy as np

from ..errors import BareEarthError, as_user_error
from ..monitor import Monitor
from .backend import need
from .cloud import Cloud
from .crs.records import stated_crs
from .las.header import Header
from .las.points import Summary
from .las.reader import open_las
from .las.writer import write_las
from .octree.copc import modern_octree, write_copc
from .octree.ept_reader import open_ept
from .text.reader import ENDINGS as TEXT_ENDINGS
from .text.reader import open_text

PathLike = Union[str, "os.PathLike[str]"]
CLOUD_ENDINGS = (".laz", ".las", ".copc.laz")
RASTER_ENDINGS = (".tif", ".tiff")
WAVEFORM_FORMATS = (4, 5, 9, 10)
REMOTE = re.compile(r"[a-z][a-z0-9+.-]+://|/vsi", re.IGNORECASE)


def local_path(name: PathLike) -> Path:
    """The absolute path; an error for an address on a network service."""
    if REMOTE.match(os.fspath(name)):
        raise BareEarthError(
            f"'{os.fspath(name)}' is remote, and BareEarth works on local files. Download it first."
        )
    return Path(os.path.abspath(os.path.expanduser(name)))


def stem_of(path: Path) -> str:
    """A cloud's name without its endings."""
    if path.name.lower() == "ept.json":
        return path.parent.name
    return path.name[:-9] if path.name.lower().endswith(".copc.laz") else path.stem


def open_cloud(
    path: Path,
    columns: str | None = None,
    folder: Path | None = None,
    monitor: Monitor | None = None,
) -> Cloud:
    """Open LAS, LAZ, COPC, EPT or text. Text is read at once, into `folder` if one is given."""
    need("laspy")
    need("lazrs")
    if path.is_dir() or path.suffix.lower() == ".vpc":
        raise BareEarthError(
            f"'{path.name}' is a collection of tiles. Give one file, or use the survey tool."
        )
    if not path.is_file():
        raise BareEarthError(f"The file '{path}' does not exist. Check its name and folder.")
    if path.name.lower() == "ept.json":
        return open_ept(path)
    with path.open("rb") as file:
        is_las = file.read(4) == b"LASF"
    if path.suffix.lower() in TEXT_ENDINGS and not is_las:
        return open_text(path, columns, folder, monitor or Monitor())
    return open_las(path)


def save_cloud(
    partial: Path,
    name: str,
    header: Header,
    chunks: Iterable[np.ndarray],
    wkt: str | None,
    monitor: Monitor,
) -> Summary:
    """Write to `partial` in the format that the final `name` asks for.

    `monitor` follows the building of a COPC's octree; the caller follows the chunks.
    """
    if not is_copc(name):
        return write_las(partial, header, chunks, compress=name.lower().endswith(".laz"))
    if header.point_format in WAVEFORM_FORMATS:
        monitor.warn(f"COPC has no waveforms, so '{name}' lacks them. LAS and LAZ keep them.")
    return write_copc(partial, modern_octree(header, chunks, wkt, partial.parent), monitor)


def is_copc(name: str) -> bool:
    return name.lower().endswith(".copc.laz")


def crs_of(path: Path) -> str | None:
    """The WKT of the system that a file states, without reading its points."""
    if path.suffix.lower() in TEXT_ENDINGS:
        return None
    with as_user_error(f"'{path.name}'"):
        crs = stated_crs(open_cloud(local_path(path)).header)
    return crs.wkt if crs and not crs.is_local else None
