"""Paths that travel from a client to workers, which may run another system.

A `Path` of Windows cannot even be unpickled on Linux, and ``S:\\lidar`` means nothing there. So
tasks carry text, and each worker's environment says where it has the client's folders.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ..errors import BareEarthError

PATH_MAP = "BAREEARTH_PATH_MAP"


@dataclass(frozen=True)
class ClientPath:
    """An absolute path as the client spells it."""

    text: str
    on_windows: bool

    def here(self) -> Path:
        """The same file on this machine. The longest folder in `PATH_MAP` that has it counts."""
        spelling = PureWindowsPath if self.on_windows else PurePosixPath
        path = spelling(self.text)
        # With the slash, "S:" is the drive's top folder.
        folders = {spelling(f"{theirs}/"): ours for theirs, ours in _path_map().items()}
        for folder in (path, *path.parents):
            if folder in folders:
                return Path(folders[folder], *path.relative_to(folder).parts)
        if self.on_windows != (os.name == "nt"):
            raise not_shared(path.anchor)
        return Path(self.text)


def not_shared(folder: object) -> BareEarthError:
    return BareEarthError(
        f"A worker does not find the folder '{folder}'. Mount it there. If it has another name "
        f"there, start the worker with {PATH_MAP}=CLIENT_FOLDER=WORKER_FOLDER."
    )


def _path_map() -> dict[str, str]:
    folders = {}
    for pair in filter(str.strip, os.environ.get(PATH_MAP, "").split(";")):
        theirs, _, ours = (part.strip() for part in pair.partition("="))
        if not theirs or not ours:
            raise BareEarthError(
                f"A worker's {PATH_MAP} has '{pair}'. Write CLIENT_FOLDER=WORKER_FOLDER, with "
                "semicolons between such pairs."
            )
        folders[theirs] = ours
    return folders


def for_workers(value: Any) -> Any:
    """A copy of nested dataclasses, tuples, lists and dicts, with a `ClientPath` for each path."""
    return _converted(value, Path, lambda path: ClientPath(str(path), os.name == "nt"))


def from_client(value: Any) -> Any:
    """Undo `for_workers`, with this machine's paths."""
    return _converted(value, ClientPath, ClientPath.here)


def _converted(value: Any, kind: type, convert: Callable[[Any], Any]) -> Any:
    def inner(item: Any) -> Any:
        return _converted(item, kind, convert)

    if isinstance(value, kind):
        return convert(value)
    if is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in fields(value) if field.init]
        return replace(value, **{name: inner(getattr(value, name)) for name in names})
    if isinstance(value, dict):
        return {inner(key): inner(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        rebuild = getattr(value, "_make", type(value))  # a named tuple has its own
        return rebuild(map(inner, value))
    return value
