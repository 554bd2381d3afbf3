"""Open and save point clouds by their file's kind."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Union
from urllib.parse import unquote

import numpy as np

from ..errors import BareEarthError, as_user_error, check_is_file
from ..monitor import Monitor
from . import formats
from .backend import need
from .cloud import Cloud
from .crs.records import stated_crs, with_wkt_bit
from .las.compression import WavePacketGuard
from .las.header import Header, read_header
from .las.points import Summary
from .las.reader import open_las
from .las.writer import write_las
from .octree.copc import modern_octree, write_copc
from .octree.ept_reader import open_ept
from .packed import InputFile, peek, unpack
from .ply import open_ply
from .text.reader import open_text

PathLike = Union[str, "os.PathLike[str]"]
CLOUD_ENDINGS = (".laz", ".las", ".copc.laz")
RASTER_ENDINGS = (".tif", ".tiff")
WAVEFORM_FORMATS = (4, 5, 9, 10)
REMOTE = re.compile(r"[a-z][a-z0-9+.-]+://|/vsi", re.IGNORECASE)
FILE_LINK = re.compile(r"file:(?://localhost(?=/)|//(?=/|[a-z]:))?(/.*|[a-z]:.*)", re.IGNORECASE)


def local_path(name: PathLike) -> Path:
    """The absolute path of a name or a ``file://`` link; an error for a network service's."""
    if link := FILE_LINK.fullmatch(os.fspath(name)):
        written = re.sub(r"^/(?=[A-Za-z]:)", "", link[1])  # a Windows drive
        name = written if os.path.exists(written) else unquote(written)
        if name.startswith("//") and os.name != "nt":  # only Windows opens another's share
            name = link[0]
    if REMOTE.match(os.fspath(name)):
        raise BareEarthError(
            f"'{os.fspath(name)}' is remote, and BareEarth works on local files. Download it first."
        )
    return Path(os.path.abspath(os.path.expanduser(name)))


def stem_of(path: Path) -> str:
    """A cloud's name without its endings."""
    if path.name.lower() == "ept.json":
        return path.parent.name
    if formats.kind_by_name(path.name) in (formats.GZIP, formats.ZIP):
        path = Path(path.stem) if formats.kind_by_name(path.stem) else path
    return path.name[:-9] if path.name.lower().endswith(".copc.laz") else path.stem


def open_cloud(
    path: Path,
    columns: str | None = None,
    folder: Path | None = None,
    monitor: Monitor | None = None,
    basics_only: bool = False,
) -> Cloud:
    """Open LAS, LAZ, COPC, EPT, PLY or text, also in a gzip or zip file.

    Archives are unpacked, and PLY and text are read, at once: into `folder` if one is given.
    With `basics_only`, fields other than coordinates, return numbers, class and flags may be wrong.
    """
    need("laspy")
    need("lazrs")
    if path.is_dir() or formats.kind_by_name(path.name) == formats.VPC:
        raise BareEarthError(
            f"'{path.name}' is a collection of tiles. Give one file, or use the survey tool."
        )
    check_is_file(path)
    if path.name.lower() == "ept.json":
        return open_ept(path)
    monitor = monitor or Monitor()
    contents: InputFile = path
    if formats.is_packed_by(start_of(path)):
        contents = unpack(path, folder or Path(tempfile.gettempdir()), monitor.part(0, 0.3))
        monitor = monitor.part(0.3, 1)
    kind = formats.kind_of(path.name, contents.suffix, start_of(contents))
    if kind == formats.TEXT:
        return open_text(path, contents, columns, folder, monitor)
    if kind == formats.PLY:
        return open_ply(path, contents, folder, monitor)
    return open_las(path, contents, basics_only)


def start_of(path: InputFile) -> bytes:
    """Enough of a file to tell its kind."""
    with path.open("rb") as file:
        return file.read(formats.START_BYTES)


def check_output(cloud: Cloud, name: str) -> None:
    """Refuse an output that is sure to fail for this cloud, before the work starts."""
    if _is_plain_laz(name) and cloud.header.point_format in WAVEFORM_FORMATS:
        next(_guarded(cloud.read(), name, cloud.header), None)


def _is_plain_laz(name: str) -> bool:
    return name.lower().endswith(".laz") and not is_copc(name)


def _guarded(chunks: Iterable[np.ndarray], name: str, header: Header) -> Iterator[np.ndarray]:
    guard = WavePacketGuard(name, header)
    for points in chunks:
        guard.check(points)
        yield points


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
    has_waveforms = header.point_format in WAVEFORM_FORMATS
    if is_copc(name):
        if has_waveforms:
            monitor.warn(f"COPC has no waveforms, so '{name}' lacks them. LAS and LAZ keep them.")
        tree = modern_octree(header, chunks, wkt, partial.parent, monitor)
        return write_copc(partial, tree, monitor)
    if has_waveforms:
        monitor.warn(
            f"The output keeps point format {header.point_format}, with waveforms, which PDAL and "
            "QGIS's point cloud tools refuse. For those, write .copc.laz, which drops them."
        )
    compress = _is_plain_laz(name)
    chunks = _guarded(chunks, name, header) if compress else chunks
    return write_las(partial, with_wkt_bit(header), chunks, compress)


def suits_pdal(path: Path) -> bool:
    """Whether PDAL opens a LAS or LAZ file: not with waveforms, and mostly not as LAS 1.5."""
    header = read_header(path)
    return header.point_format not in WAVEFORM_FORMATS and header.minor_version <= 4


def is_copc(name: str) -> bool:
    return name.lower().endswith(".copc.laz")


def crs_of(path: Path) -> str | None:
    """The WKT of the system that a file states, without reading its points.

    None for an Earth-centred one, which is either wrong or refused.
    """
    with as_user_error(f"'{path.name}'"):
        path = local_path(path)
        if path.is_file() and path.name.lower() != "ept.json":
            name, start = path.name, start_of(path)
            if formats.is_packed_by(start):
                name, start = peek(path)
            if formats.kind_of(path.name, Path(name).suffix, start) != formats.LAS:
                return None
        crs = stated_crs(open_cloud(path).header)
    return crs.wkt if crs and not crs.is_local and not crs.is_geocentric else None
