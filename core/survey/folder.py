"""A survey's output folder."""

from __future__ import annotations

import csv
import io
import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ..io.atomic import check_target, write_text

FAILURES = "failed.csv"


@dataclass(frozen=True)
class Folder:
    root: Path
    tile_format: str

    @property
    def vpc(self) -> Path:
        return self.root / "survey.vpc"

    @property
    def vrt(self) -> Path:
        return self.root / "dtm.vrt"

    @property
    def checkpoints(self) -> Path:
        return self.root / ".bareearth"

    @property
    def scratch(self) -> Path:
        """For the points that tiles lend each other."""
        return self.checkpoints / "lent"

    def cloud(self, tile: str) -> Path:
        return self.root / "tiles" / f"{tile}.{self.tile_format}"

    def raster(self, tile: str) -> Path:
        return self.root / "dtm" / f"{tile}.tif"

    def prepare(self, with_dtm: bool) -> None:
        for part in (self.scratch, self.root / "tiles", *[self.root / "dtm"] * with_dtm):
            part.mkdir(parents=True, exist_ok=True)
        check_target(self.vpc, [".vpc"])

    def set_aside(self, tile: str) -> Path:
        """Move a classified tile to a name that is free."""
        names = (self.root / "edited" / f"{tile} ({n}).{self.tile_format}" for n in count(1))
        target = next(name for name in names if not name.exists())
        target.parent.mkdir(exist_ok=True)
        return self.cloud(tile).replace(target)

    def clean(self) -> None:
        """Delete lent points, and what killed runs and workers left half written."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        for part in ("tiles", "dtm"):
            for leftover in (self.root / part).glob(".*.partial"):
                leftover.unlink(missing_ok=True)

    def list_failures(self, failures: dict[Path, str]) -> None:
        if not failures:
            (self.root / FAILURES).unlink(missing_ok=True)
            return
        text = io.StringIO()
        rows = [("file", "cause"), *((str(file), cause) for file, cause in failures.items())]
        # A leading quote keeps a spreadsheet from taking a name for a formula.
        safe = [["'" * cell.startswith(tuple("=+-@\t\r")) + cell for cell in row] for row in rows]
        csv.writer(text, lineterminator="\n").writerows(safe)
        write_text(self.root / FAILURES, "\ufeff" + text.getvalue())
