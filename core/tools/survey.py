"""Filter a whole survey."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..cloud.classes import KEEP_CLASSES
from ..engine.labelling import CandidateChooser
from ..engine.methods import choose_filter
from ..errors import BareEarthError, as_user_error
from ..geometry.grid import Grid
from ..io.atomic import check_distinct
from ..io.backend import need
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import PathLike, local_path
from ..io.raster.vrt import write_vrt
from ..io.vpc import Member, write_vpc
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..rasters.terrain import LINEAR, TerrainSettings
from ..survey.dispatch import Dispatcher
from ..survey.folder import FAILURES, Folder
from ..survey.runners import open_runner
from ..survey.shared_crs import usual_crs
from ..survey.sources import find_tiles
from ..survey.steps import SurveyTile
from ..survey.survey_run import SurveyRun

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
    frame: SpatialReference
    classes: tuple[int, ...]


class SurveyError(BareEarthError):
    """Some tiles failed. The others are in `result`."""

    def __init__(self, result: SurveyResult) -> None:
        named = list(result.failures.items())[:FAILURES_NAMED]
        super().__init__(
            f"{len(result.failures)} of the survey's tiles failed, and {len(result.tiles)} are "
            "classified. All causes "
            f"are in '{result.folder / FAILURES}'. Fix or remove those tiles and run again."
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
    with as_user_error("the survey"):
        choose_filter(method, parameters)
        terrain = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        monitor = Resources(memory, threads).watched_by(monitor)
        kept = CandidateChooser.keeping(keep_classes).keep_classes
        if tile_format not in TILE_FORMATS:
            raise BareEarthError(f"The tiles' format must be one of {', '.join(TILE_FORMATS)}.")
        need("laspy")
        need("lazrs")
        inputs, out = find_tiles(sources, monitor), Folder(local_path(folder), tile_format)
        check_distinct(inputs.values(), map(out.cloud, inputs))
        out.prepare(dtm)
        monitor.info(f"The survey has {len(inputs):,} tiles.")
        reading = Reading(crs, units, columns, None if crs else usual_crs(list(inputs.values())))
        tiles = {
            name: SurveyTile(path, reading, kept, memory, out.scratch)
            for name, path in inputs.items()
        }

        with open_runner(scheduler, monitor) as runner:
            dispatcher = Dispatcher(runner)
            run = SurveyRun(tiles, out, dispatcher)
            run.scan(monitor.part(0, 0.1))
            monitor.info(run.srs.describe())
            classified = run.classify(method, parameters, monitor.part(0.1, 0.75))
            grids = run.rasterise(classified, terrain, monitor.part(0.75, 1)) if dtm else None
        out.clean()

        redone = dispatcher.redone.get("classify", ())
        result = SurveyResult(
            out.root,
            vpc=_index_clouds(out, classified, run.srs),
            dtm=None if grids is None else _index_rasters(out, grids, run.srs),
            tiles={inputs[name]: out.cloud(name) for name in classified},
            redone=[inputs[name] for name in classified if name in redone],
            failures={inputs[name]: cause for name, cause in sorted(dispatcher.failures.items())},
            total_points=sum(tile["points"] for tile in classified.values()),
            ground_points=sum(tile["ground"] for tile in classified.values()),
            frame=run.srs,
            classes=tuple(sorted({c for tile in classified.values() for c in tile["classes"]})),
        )
        out.list_failures(result.failures)
    fresh = len(result.tiles) - len(result.redone)
    monitor.info(f"{len(result.redone):,} tiles were classified; {fresh:,} were up to date.")
    if result.failures:
        raise SurveyError(result)
    if dtm and not result.dtm:
        monitor.warn("No terrain model can be made: the survey's ground spans no surface.")
    return result


def _index_clouds(out: Folder, classified: dict[str, Any], srs: SpatialReference) -> Path | None:
    members = [
        Member(out.cloud(name), tile["points"], tile["bounds"], tile["attributes"])
        for name, tile in classified.items()
        if tile["points"]
    ]
    if not members:
        out.vpc.unlink(missing_ok=True)
        return None
    write_vpc(out.vpc, members, srs.crs)
    return out.vpc


def _index_rasters(out: Folder, grids: dict[str, Grid], srs: SpatialReference) -> Path | None:
    if not grids:
        out.vrt.unlink(missing_ok=True)
        return None
    write_vrt(out.vrt, {out.raster(name): grid for name, grid in grids.items()}, srs.wkt)
    return out.vrt
