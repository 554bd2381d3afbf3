"""Folders that cannot be written, and files that cannot be replaced."""

from __future__ import annotations

import os
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from ..errors import BareEarthError

# Windows cannot replace, rename or delete a file while any program has it open.
OPEN_FILES_ARE_LOCKED = sys.platform == "win32"
# Seconds between tries. Virus scanners and QGIS's map hold a file for a moment only.
PAUSES = (0.05, 0.15, 0.3, 0.5, 1.0)
FILES_NAMED = 3


class LockedError(BareEarthError):
    """Outputs that are open somewhere. `paths` has all of them."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = list(paths)
        super().__init__(
            f"{self.subject()} cannot be replaced while open. Close the program that has "
            f"{'it' if len(paths) == 1 else 'them'} open, or choose another output."
        )

    def subject(self) -> str:
        """The first few names, to begin a sentence with."""
        names = ", ".join(f"'{path.name}'" for path in self.paths[:FILES_NAMED])
        others = len(self.paths) - FILES_NAMED
        return f"{names} and {others:,} more" if others > 0 else names


def scratch_file(folder: Path) -> IO[bytes]:
    """An open file in `folder` that vanishes when it is closed, or when the process is killed."""
    if sys.platform != "win32":
        return tempfile.TemporaryFile(dir=folder)

    # On Windows, tempfile takes a refusal for a name that is in use, and tries 2**31 more.
    def opener(name: str, flags: int) -> int:
        return os.open(name, flags | os.O_TEMPORARY)

    return open(folder / f".{uuid.uuid4().hex[:16]}.scratch", "x+b", opener=opener)


def check_folder(folder: Path) -> None:
    """Refuse a folder in which no file can be made. Only trying tells, on a network share."""
    try:
        scratch_file(folder).close()
    except OSError as error:
        raise BareEarthError(
            f"The outputs cannot be written in '{folder}': {error.strerror}. Choose another folder."
        ) from error


def check_replaceable(paths: Iterable[Path]) -> None:
    """Raise `LockedError` if any of these files is locked. Those that do not exist pass."""
    if not OPEN_FILES_ARE_LOCKED:
        return
    files = [path for path in paths if path.is_file()]
    for path in files:
        if not os.access(path, os.W_OK):
            raise BareEarthError(
                f"'{path.name}' cannot be replaced, because it is read-only. Untick that in its "
                "properties, or choose another output."
            )
    locked = list(filter(is_locked, files))
    for pause in PAUSES:
        if locked:
            time.sleep(pause)
            locked = list(filter(is_locked, locked))
    if locked:
        raise LockedError(locked)


def is_locked(path: Path) -> bool:
    """Renaming a file to its own name changes nothing, but fails where replacing it would."""
    try:
        path.replace(path)
    except PermissionError:
        return True
    return False


def replace_file(source: Path, target: Path) -> None:
    """Rename `source` to `target`, waiting a moment if something has either open."""
    for pause in PAUSES if OPEN_FILES_ARE_LOCKED else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    try:
        source.replace(target)
    except PermissionError as error:
        check_replaceable([target])
        raise BareEarthError(
            f"'{target.name}' cannot be replaced: {error.strerror}. Choose another output."
        ) from error
