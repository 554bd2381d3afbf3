"""Find a survey's files, and name its tiles."""

from __future__ import annotations

import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import BareEarthError
from ..io import formats
from ..io.display import original_of
from ..io.files import PathLike, is_copc, local_path, start_of, stem_of
from ..io.packed import peek
from ..io.vpc import read_vpc
from ..monitor import Monitor
from .folder import FAILURES

# The thinned copy of all tiles that QGIS writes beside a virtual point cloud.
OVERVIEW = re.compile(r".*-overview(-[0-9]+)?\.copc\.laz", re.IGNORECASE)


def find_tiles(sources: PathLike | Iterable[PathLike], monitor: Monitor) -> dict[str, Path]:
    """Files by the name that their outputs get, from folders, files and virtual point clouds."""
    given = [sources] if isinstance(sources, (str, os.PathLike)) else list(sources)
    paths = sorted(
        {path for source in given for path in _expand(original_of(local_path(source)), monitor)}
    )
    if not paths:
        raise BareEarthError(
            "No tiles were given. Choose a folder, files or a virtual point cloud."
        )
    overviews = [path for path in paths if OVERVIEW.fullmatch(path.name)]
    if overviews and len(overviews) < len(paths):
        monitor.info(f"'{overviews[0].name}' is an overview that QGIS made, and is no tile.")
        paths = [path for path in paths if path not in overviews]
    uses = Counter(stem_of(path).casefold() for path in paths)

    def name(path: Path) -> str:
        stem = stem_of(path)
        return stem if uses[stem.casefold()] == 1 else f"{stem}_{zlib.crc32(bytes(path)):08x}"

    return {name(path): path for path in paths}


def _expand(source: Path, monitor: Monitor) -> list[Path]:
    if not source.exists() and not source.suffix:
        raise BareEarthError(f"The folder '{source}' does not exist. Check its name.")
    if source.is_dir():
        return _scan_folder(source, monitor)
    return read_vpc(source) if formats.kind_by_name(source.name) == formats.VPC else [source]


def _scan_folder(folder: Path, monitor: Monitor) -> list[Path]:
    """The clouds of the best kind in a folder, each once."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if formats.could_be_cloud(path.name) and path.is_file() and path.name != FAILURES
    ]
    overviews = [path for path in files if OVERVIEW.fullmatch(path.name)]
    files = [path for path in files if path not in overviews]
    names = {path: _name_of_cloud(path) for path in files}
    tiles = [files[i] for i in formats.best_of(list(names.values()), lambda i: _start(files[i]))]
    # An archive that cannot be opened, among others that are tiles, is a tile that has failed.
    if not tiles or any(map(_is_archive, tiles)):
        tiles += [path for path in files if _is_archive(path) and names[path] == path.name]
    if not tiles and not overviews:
        raise BareEarthError(
            f"The folder '{folder}' has no LAS, LAZ, PLY or text files with points. Its subfolders "
            "are not searched."
        )
    # The same points again: an archive that was unpacked, and QGIS's index "name.copc.laz".
    unpacked = {path.name for path in tiles if not _is_archive(path)}
    plain = {stem_of(path) for path in tiles if not is_copc(path.name)}
    twins = {
        path
        for path in tiles
        if (_is_archive(path) and names[path] in unpacked)
        or (is_copc(path.name) and stem_of(path) in plain)
    }
    for skipped, why in (
        (twins, "has their points in another file"),
        (set(files) - set(tiles), f"has tiles such as '{tiles[0].name}'" if tiles else "has none"),
    ):
        if skipped:
            monitor.warn(
                f"{len(skipped)} files, such as '{min(skipped).name}', are skipped, since the "
                f"folder {why}. To use them, give them as a list of files."
            )
    return [path for path in tiles if path not in twins] + overviews


def _is_archive(path: Path) -> bool:
    return formats.kind_by_name(path.name) in (formats.GZIP, formats.ZIP)


def _name_of_cloud(path: Path) -> str:
    """A file's own name; for an archive, that of the cloud in it, if it has one."""
    with suppress(BareEarthError, OSError):
        if _is_archive(path):
            name = peek(path)[0]
            return name if Path(name).suffix else f"{name}.txt"
    return path.name


def _start(path: Path) -> bytes:
    with suppress(BareEarthError, OSError):
        return peek(path)[1] if _is_archive(path) else start_of(path)
    return b""
