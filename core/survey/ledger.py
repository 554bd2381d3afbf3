"""What a survey has done so far, kept in its output folder so that a run can resume.

Each finished step of a tile leaves a receipt with a fingerprint of all that its result depends
on. A receipt that is missing, unreadable or of another format only means that the step runs again.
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


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def read(self, step: str, tile: str, expected: str) -> Any:
        """The result of a step if it was done with this fingerprint, else None."""
        try:
            receipt = json.loads(self._path(step, tile).read_text(encoding="utf-8"))
            valid = receipt["format"] == FORMAT_VERSION and receipt["fingerprint"] == expected
            return receipt["result"] if valid else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, step: str, tile: str, done: str, result: Any) -> None:
        path = self._path(step, tile)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(
            path, json.dumps({"format": FORMAT_VERSION, "fingerprint": done, "result": result})
        )

    def forget(self, step: str, tile: str) -> None:
        self._path(step, tile).unlink(missing_ok=True)

    def settled(self, name: str, context: str, decide: Callable[[], Any]) -> Any:
        """A value that all tiles share. It stays as first decided, so adding a tile redoes few."""
        value = self.read("survey", name, context)
        if value is None:
            value = decide()
            self.write("survey", name, context, value)
        return value

    def _path(self, step: str, tile: str) -> Path:
        return self.folder / step / f"{tile}.json"
