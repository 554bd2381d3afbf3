"""Outputs appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import time
import uuid
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import BareEarthError
from .access import check_folder, check_replaceable, replace_file

# GDAL's statistics and overviews, which would describe the file that was replaced.
SIDECARS = (".aux.xml", ".ovr")


def check_target(path: Path, endings: Sequence[str]) -> None:
    """Refuse an output path that could not be written."""
    if not path.name.lower().endswith(tuple(endings)):
        raise BareEarthError(f"The output '{path.name}' must end in {' or '.join(endings)}.")
    if not path.parent.is_dir():
        raise BareEarthError(
            f"The folder '{path.parent}' for '{path.name}' does not exist. Create it, or choose "
            "another."
        )
    if path.exists() and not path.is_file():
        raise BareEarthError(f"The output '{path}' is a folder or a device. Give a file name.")
    check_folder(path.parent)
    check_replaceable([path])


def check_distinct(sources: Iterable[Path], targets: Iterable[Path]) -> None:
    """Refuse outputs that would overwrite an input, or each other."""
    taken = dict.fromkeys(map(_identity, sources), "an input")
    for target in targets:
        identity = _identity(target)
        if identity in taken:
            raise BareEarthError(
                f"The output '{target.name}' is the same file as {taken[identity]}. Choose another "
                "name."
            )
        taken[identity] = "another output"


def _identity(path: Path) -> object:
    """Equal for two names of one file, whether through links or letter case."""
    if path.exists() and path.stat().st_ino:
        return path.stat().st_dev, path.stat().st_ino
    return os.path.normcase(path.resolve())


class Staging:
    """Hands out temporary names; on success renames them all, on failure deletes them."""

    def __init__(self) -> None:
        self._targets: dict[Path, Path] = {}
        self._started = time.time()

    def __enter__(self) -> Staging:
        return self

    def path_for(self, target: Path) -> Path:
        """Where to write what will become `target`: a file, or a folder that is new."""
        target = target.resolve()
        partial = target.with_name(f"{_prefix(target)}{uuid.uuid4().hex[:8]}.partial")
        self._targets[partial] = target
        return partial

    def rename(self, partial: Path, target: Path) -> None:
        """Give a file another target in the same folder, once its name is known."""
        self._targets[partial] = target

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            if error_type is None:
                self._commit()
        finally:
            for partial in self._targets:
                _remove(partial)

    def _commit(self) -> None:
        for partial in self._targets:
            if partial.is_file():
                with partial.open("r+b") as file:
                    os.fsync(file.fileno())
        check_replaceable(self._targets.values())  # one may have been opened during the work
        for partial, target in self._targets.items():
            replace_file(partial, target)
            for ending in SIDECARS:
                _remove(target.with_name(target.name + ending))
                with suppress(OSError):  # GDAL writes one for a CRS that GeoTIFF cannot hold
                    partial.with_name(partial.name + ending).replace(f"{target}{ending}")
        for target in self._targets.values():
            for leftover in target.parent.glob(f"{_prefix(target)}*.partial"):  # of a killed run
                with suppress(OSError):
                    if leftover.stat().st_mtime < self._started:
                        _remove(leftover)


def write_text(target: Path, text: str) -> None:
    """Write a UTF-8 file whole or not at all."""
    with Staging() as staging:
        staging.path_for(target).write_text(text, encoding="utf-8", errors="replace")


def _prefix(target: Path) -> str:
    # Not the name itself, which may already be as long as the file system allows.
    return f".{zlib.crc32(os.fsencode(target.name)):08x}-"


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
