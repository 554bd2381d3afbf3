"""Find a survey's files, and name its tiles."""

from __future__ import annotations

import os
import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from ..errors import BareEarthError
from ..io.display import original_of
from ..io.files import PathLike, is_copc, local_path, stem_of
from ..io.text.reader import ENDINGS as TEXT_ENDINGS
from ..io.vpc import read_vpc
from ..monitor import Monitor
from .folder import FAILURES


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
    uses = Counter(stem_of(path).casefold() for path in paths)

    def name(path: Path) -> str:
        stem = stem_of(path)
        return stem if uses[stem.casefold()] == 1 else f"{stem}_{zlib.crc32(bytes(path)):08x}"

    return {name(path): path for path in paths}


def _expand(source: Path, monitor: Monitor) -> list[Path]:
    if not source.exists() and not source.suffix:
        raise BareEarthError(f"The folder '{source}' does not exist. Check its name.")
    if source.suffix.lower() == ".vpc":
        return read_vpc(source)
    if not source.is_dir():
        return [source]
    files = [path for path in source.iterdir() if path.is_file() and not path.name.startswith(".")]
    clouds = [path for path in files if path.suffix.lower() in (".las", ".laz")]
    texts = [
        path for path in files if path.suffix.lower() in TEXT_ENDINGS and path.name != FAILURES
    ]
    # QGIS keeps its index of "name.laz" beside it as "name.copc.laz": the same points again.
    plain = {stem_of(path) for path in clouds if not is_copc(path.name)}
    twins = [path for path in clouds if is_copc(path.name) and stem_of(path) in plain]
    if not clouds and not texts:
        raise BareEarthError(
            f"The folder '{source}' has no LAS, LAZ or text files. Its subfolders are not searched."
        )
    for skipped, why in ((twins, "a LAS or LAZ file of their name"), (texts, "LAS or LAZ files")):
        if clouds and skipped:
            monitor.warn(
                f"{len(skipped)} files, such as '{min(skipped).name}', are skipped, since the "
                f"folder also has {why}. To use them, give them as a list of files."
            )
    return list(set(clouds) - set(twins)) or texts
