"""Filter a whole survey."""

from __future__ import annotations

import csv
import io
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..engine import choose_filter
from ..errors import BareEarthError, explained
from ..geometry.monitor import Monitor
from ..io.atomic import check_distinct, check_target, write_text
from ..io.backend import need
from ..io.files import PathLike, local_path
from ..io.frame import Frame
from ..io.vpc import Member, write_vpc
from ..io.vrt import write_vrt
from ..labelling import Candidates
from ..labels import KEEP_CLASSES
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..terrain import LINEAR, TerrainSettings
from .campaign import Campaign
from .ledger import Ledger
from .runners import open_runner
from .sources import find_tiles
from .steps import Source

# This order is public: it is the order of the choices in QGIS.
TILE_FORMATS = ("laz", "copc.laz", "las")
FAILURES_NAMED = 5


@dataclass(frozen=True)
class SurveyResult:
    """What a survey's folder holds now.

    Attributes
    ----------
    vpc, dtm
        The virtual point cloud and the VRT; None if there is nothing to put in them.
    tiles
        The classified tiles, by input file.
    redone
        The input files that this run had to classify; the others were up to date.
    failures
        The cause, by input file.
    """

    folder: Path
    vpc: Path | None
    dtm: Path | None
    tiles: dict[Path, Path]
    redone: list[Path]
    failures: dict[Path, str]
    total_points: int
    ground_points: int
    frame: Frame
    classes: tuple[int, ...]


class SurveyError(BareEarthError):
    """Some tiles failed. The others are done, and are in `result`."""

    def __init__(self, result: SurveyResult) -> None:
        named = list(result.failures.items())[:FAILURES_NAMED]
        super().__init__(
            f"{len(result.failures)} of the survey's tiles failed; the others are done. All causes "
            f"are in '{result.folder / 'failed.csv'}'. Mend or remove those tiles and run again."
            + "".join(f"\n{path.name}: {cause}" for path, cause in named)
        )
        self.result = result


def classify_survey(
    sources: PathLike | Iterable[PathLike],
    folder: PathLike,
    method: str = "auto",
    *,
    tile_format: str = "laz",
    dtm: bool = True,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = LINEAR,
    keep_classes: str | Iterable[int] | None = KEEP_CLASSES,
    scheduler: str | None = None,
    crs: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
    **parameters: Any,
) -> SurveyResult:
    """Filter every tile with a buffer from its neighbours, and make one seamless DTM.

    Running it again redoes only what is missing or out of date. If tiles fail, the others are
    finished and `SurveyError` is raised.

    Parameters
    ----------
    sources
        A folder, a virtual point cloud, a file, or a list of those.
    folder
        Gets ``tiles/``, ``survey.vpc``, ``dtm/`` and ``dtm.vrt``. It is made if it is missing.
    tile_format
        "laz", "copc.laz" or "las".
    scheduler
        The address of a Dask scheduler whose workers see the same paths. Without it, `threads`
        tiles are worked on at once.
    memory
        The budget for each tile at work. For the rest see `classify_file`.
    """
    with explained("the survey"):
        choose_filter(method, parameters)
        terrain = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        monitor = Resources(memory, threads).watched_by(monitor)
        kept, reading = Candidates.keeping(keep_classes).keep_classes, Reading(crs, units, columns)
        if tile_format not in TILE_FORMATS:
            raise BareEarthError(f"The tiles' format must be one of {', '.join(TILE_FORMATS)}.")
        need("laspy")
        need("lazrs")
        inputs, folder = find_tiles(sources), local_path(folder)
        clouds = {name: folder / "tiles" / f"{name}.{tile_format}" for name in inputs}
        rasters = {name: folder / "dtm" / f"{name}.tif" for name in inputs}
        check_distinct(inputs.values(), clouds.values())
        scratch = _prepare(folder, dtm)
        monitor.info(f"The survey has {len(inputs):,} tiles.")

        with open_runner(scheduler, monitor) as runner:
            tiles = {
                name: Source(path, reading, kept, memory, scratch) for name, path in inputs.items()
            }
            campaign = Campaign(tiles, Ledger(scratch.parent), runner)
            campaign.scan(monitor.part(0, 0.1))
            monitor.info(campaign.frame.describe())
            classified = campaign.classify(clouds, method, parameters, monitor.part(0.1, 0.75))
            grids = (
                campaign.rasterise(classified, rasters, terrain, monitor.part(0.75, 1))
                if dtm
                else {}
            )
        _clean(folder, scratch)

        members = [
            Member(clouds[name], tile["points"], tile["bounds"], tile["attributes"])
            for name, tile in classified.items()
            if tile["points"]
        ]
        result = SurveyResult(
            folder,
            vpc=folder / "survey.vpc" if members else None,
            dtm=folder / "dtm.vrt" if grids else None,
            tiles={inputs[name]: clouds[name] for name in classified},
            redone=[
                inputs[name] for name in classified if name in campaign.redone.get("classify", ())
            ],
            failures={inputs[name]: cause for name, cause in sorted(campaign.failures.items())},
            total_points=sum(tile["points"] for tile in classified.values()),
            ground_points=sum(tile["ground"] for tile in classified.values()),
            frame=campaign.frame,
            classes=tuple(
                sorted({code for tile in classified.values() for code in tile["classes"]})
            ),
        )
        if result.vpc:
            write_vpc(result.vpc, members, result.frame.crs)
        if result.dtm:
            write_vrt(result.dtm, grids, result.frame.wkt)
        elif dtm and classified:
            monitor.warn("No terrain model can be made: the survey's ground spans no surface.")
        _list_failures(folder / "failed.csv", result.failures)
    fresh = len(result.tiles) - len(result.redone)
    monitor.info(f"{len(result.redone):,} tiles were classified; {fresh:,} were up to date.")
    if result.failures:
        raise SurveyError(result)
    return result


def _prepare(folder: Path, dtm: bool) -> Path:
    """Make the folders; return the one for lent points."""
    scratch = folder / ".bareearth" / "lent"
    for part in (scratch, folder / "tiles", *[folder / "dtm"] * dtm):
        part.mkdir(parents=True, exist_ok=True)
    check_target(folder / "survey.vpc", [".vpc"])
    return scratch


def _clean(folder: Path, scratch: Path) -> None:
    """Delete lent points, and what killed runs and workers left half written."""
    shutil.rmtree(scratch, ignore_errors=True)
    for part in ("tiles", "dtm"):
        for leftover in (folder / part).glob(".*.partial"):
            leftover.unlink(missing_ok=True)


def _list_failures(path: Path, failures: dict[Path, str]) -> None:
    if not failures:
        path.unlink(missing_ok=True)
        return
    text = io.StringIO()
    rows = [("file", "cause"), *((str(file), cause) for file, cause in failures.items())]
    # A leading quote keeps a spreadsheet from taking a name for a formula.
    safe = [["'" * cell.startswith((*"=+-@\t\r",)) + cell for cell in row] for row in rows]
    csv.writer(text, lineterminator="\n").writerows(safe)
    write_text(path, "\ufeff" + text.getvalue())
