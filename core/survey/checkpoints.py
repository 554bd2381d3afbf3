"""What a survey has done so far, kept in its output folder so that a run can resume.

Each finished step of a tile leaves a checkpoint with a fingerprint of all that its result depends
on. If one is missing, unreadable or of another format, the step only runs again.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..io.atomic import write_text

FORMAT_VERSION = 1


def fingerprint(*parts: Any) -> str:
    """A digest of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def stamp(path: Path) -> list[int] | None:
    """Changes whenever a file may have; None if it is missing."""
    state = path.stat() if path.exists() else None
    return [state.st_size, state.st_mtime_ns, state.st_ctime_ns] if state else None


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    def read(self, step: str, tile: str, expected: str) -> Any:
        """The result of a step if it was done with this fingerprint, else None."""
        checkpoint = self._checkpoint(step, tile)
        return checkpoint.get("result") if checkpoint.get("fingerprint") == expected else None

    def last(self, step: str, tile: str) -> Any:
        """The result of a step as it was last done, with whatever fingerprint; else None."""
        return self._checkpoint(step, tile).get("result")

    def write(self, step: str, tile: str, done: str, result: Any) -> None:
        path = self._path(step, tile)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(
            path, json.dumps({"format": FORMAT_VERSION, "fingerprint": done, "result": result})
        )

    def invalidate(self, step: str, tile: str) -> None:
        """The step must run again. Its `last` result stays, to tell our files from edited ones."""
        if (result := self.last(step, tile)) is not None:
            self.write(step, tile, "replaced", result)

    def settled(
        self, name: str, context: str, today: Any, serves: Callable[[Any, Any], bool] | None = None
    ) -> Any:
        """A value that all tiles share, so that adding a tile redoes only its neighbours.

        It stays as first decided, as long as it `serves` in place of `today`'s.
        """
        value = self.read("survey", name, context)
        if value is None or (serves and not serves(value, today)):
            value = today
            self.write("survey", name, context, value)
        return value

    def _checkpoint(self, step: str, tile: str) -> dict[str, Any]:
        try:
            checkpoint = json.loads(self._path(step, tile).read_text(encoding="utf-8"))
            return checkpoint if checkpoint["format"] == FORMAT_VERSION else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _path(self, step: str, tile: str) -> Path:
        return self.folder / step / f"{tile}.json"
