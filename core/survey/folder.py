"""A survey's output folder."""

from __future__ import annotations

import csv
import io
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ..io.access import check_folder, check_replaceable
from ..io.atomic import check_target, write_text
from ..rasters import RASTERS

FAILURES = "failed.csv"


@dataclass(frozen=True)
class Folder:
    root: Path
    tile_format: str

    @property
    def vpc(self) -> Path:
        return self.root / "survey.vpc"

    @property
    def checkpoints(self) -> Path:
        return self.root / ".bareearth"

    @property
    def scratch(self) -> Path:
        """For buffer files, which last as long as a run."""
        return self.checkpoints / "buffers"

    @property
    def decoded(self) -> Path:
        """For `DecodedTiles`."""
        return self.checkpoints / "decoded"

    @property
    def samples(self) -> Path:
        """For each tile's `RasterPoints.samples`; they are made again if they are missing."""
        return self.checkpoints / "samples"

    @property
    def confidence(self) -> Path:
        """For where the filter was unsure in each tile; without it, only shapes find the places."""
        return self.checkpoints / "confidence"

    def cloud(self, tile: str) -> Path:
        return self.root / "tiles" / f"{tile}.{self.tile_format}"

    def raster(self, name: str, tile: str) -> Path:
        return self.root / name / f"{tile}.tif"

    def vrt(self, name: str) -> Path:
        return self.root / f"{name}.vrt"

    def remove_indexes(self) -> None:
        """An index must never describe tiles that have been replaced."""
        for index in (self.vpc, *map(self.vrt, RASTERS)):
            index.unlink(missing_ok=True)

    def prepare(self, tiles: Collection[str], rasters: Collection[str]) -> None:
        """Refuse a folder that cannot be written, or that has locked outputs; then lay it out."""
        check_folder(next(filter(Path.exists, (self.root, *self.root.parents)), self.root))
        outputs = [self.vpc, *map(self.vrt, RASTERS), self.root / FAILURES, *map(self.cloud, tiles)]
        check_replaceable([*outputs, *(self.raster(n, tile) for n in rasters for tile in tiles)])
        for part in (self.scratch, self.samples, *(self.root / n for n in ("tiles", *rasters))):
            part.mkdir(parents=True, exist_ok=True)
        check_target(self.vpc, [".vpc"])

    def set_aside(self, tile: str) -> Path:
        """Move a classified tile to a name that is free."""
        names = (self.root / "edited" / f"{tile} ({n}).{self.tile_format}" for n in count(1))
        target = next(name for name in names if not name.exists())
        target.parent.mkdir(exist_ok=True)
        return self.cloud(tile).replace(target)

    def clean(self) -> None:
        """Delete buffer files, and what killed runs and workers left half written."""
        for scratch in (self.scratch, self.checkpoints / "lent"):  # the second is version 1.0's
            shutil.rmtree(scratch, ignore_errors=True)
        for part in ("tiles", *RASTERS):
            for leftover in (self.root / part).glob(".*.partial"):
                leftover.unlink(missing_ok=True)

    def list_failures(self, failures: dict[Path, str]) -> None:
        if not failures:
            (self.root / FAILURES).unlink(missing_ok=True)
            return
        text = io.StringIO()
        rows = [("file", "cause"), *((str(file), cause) for file, cause in failures.items())]
        csv.writer(text, lineterminator="\n").writerows(map(_as_text, row) for row in rows)
        write_text(self.root / FAILURES, "\ufeff" + text.getvalue())


def is_survey_output(root: Path, file: Path) -> bool:
    """Whether a survey into the folder `root` may replace `file`, which need not exist."""
    folder = Folder(root, "")
    is_index = file in (folder.vpc, *map(folder.vrt, RASTERS))
    return is_index or file.parent in (root / part for part in ("tiles", *RASTERS))


def _as_text(cell: str) -> str:
    """A leading quote keeps a spreadsheet from taking a name for a formula."""
    return f"'{cell}" if cell.startswith(tuple("=+-@\t\r")) else cell
