"""Filter a whole survey."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..cloud.classes import GROUND_CLASSES, KEEP_CLASSES, doubtful_class_warning
from ..engine.confidence import has_confidence
from ..engine.fixes import FixOptions, read_fixes
from ..engine.labelling import CandidateChooser
from ..engine.runner import log_settings
from ..errors import BareEarthError, as_user_error
from ..filters.base import IMPROVED
from ..io.atomic import Staging, check_distinct
from ..io.backend import need
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import PathLike, local_path
from ..io.geojson import write_features
from ..io.raster.vrt import write_vrt
from ..io.vpc import Member, write_vpc
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources, TiledSettings
from ..quality.review.places import Place
from ..quality.review.search import log_places
from ..rasters import RASTERS
from ..rasters.settings import PIT_FREE, PLANES, RasterOptions, TerrainSettings
from ..survey.decoded import DecodedTiles, decoded_folder
from ..survey.dispatch import Dispatcher
from ..survey.folder import FAILURES, Folder
from ..survey.raster_run import RasterRun
from ..survey.runners import open_runner
from ..survey.shared_crs import usual_crs
from ..survey.sources import find_tiles
from ..survey.steps import Recipe
from ..survey.survey_run import SurveyRun
from ..survey.tile import SurveyTile
from .review import Review, checked_review_file

# This order is public: it is the order of the choices in QGIS.
TILE_FORMATS = ("laz", "copc.laz", "las")
FAILURES_NAMED = 5


@dataclass(frozen=True)
class SurveyResult:
    """What a survey's folder holds now.

    Attributes
    ----------
    vpc, dtm, dsm, chm
        The virtual point cloud and the VRTs; None if not asked for, or if they would be empty.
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
    dsm: Path | None = None
    chm: Path | None = None
    review: Path | None = None
    places: list[Place] = field(default_factory=list)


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
    method: str | None = "auto",
    *,
    variant: str = IMPROVED,
    tile_format: str = "laz",
    dtm: bool = True,
    make_dsm: bool = False,
    make_chm: bool = False,
    add_heights: bool = False,
    mark_high_noise: bool = False,
    review: Review = None,
    areas: Any = None,
    action: str | int | None = None,
    action_field: str | None = None,
    new_class: int | None = None,
    class_field: str | None = None,
    areas_crs: str | None = None,
    dtm_resolution: float | None = None,
    dtm_max_gap: float | None = None,
    dtm_interpolation: str = PLANES,
    chm_method: str = PIT_FREE,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    water: Any = None,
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
    """Filter every tile with a buffer from its neighbours, and make seamless rasters.

    Running it again redoes only what is missing or out of date. If tiles fail, the others are
    finished and `SurveyError` is raised.

    Parameters
    ----------
    sources
        A folder, a virtual point cloud, a file, or a list of those.
    folder
        Gets ``tiles/`` and ``survey.vpc``, and for each raster a folder and a VRT, such as
        ``dtm/`` and ``dtm.vrt``. It is made if it is missing.
    method
        A filter's id; None for tiles that are classified already.
    variant
        "improved" or "as published", for a published filter.
    tile_format
        "laz", "copc.laz" or "las".
    dtm, make_dsm, make_chm
        Which rasters to make; see `normalize`.
    add_heights, mark_high_noise
        Whether the tiles get the dimension HeightAboveGround, and class 18 as from `mark_noise`.
    review
        The places to check in all tiles, as from `classify_file`.
    areas, action, action_field, new_class, class_field, areas_crs
        Polygons to fix after the filter, as by `fix_ground`. Only the tiles that a new, changed
        or deleted polygon touches are redone. To classify again, the automatic filter runs,
        unless the action names another.
    scheduler
        The address of a Dask scheduler whose workers see the same files. Without it, `threads`
        tiles are worked on at once.
    memory
        The budget for each tile at work. For the rest see `classify_file`.
    """
    with as_user_error("the survey"):
        if variant != IMPROVED:
            parameters["variant"] = variant
        if method is None and parameters:
            raise BareEarthError(
                f"No filter is chosen, so it has no parameter '{min(parameters)}'."
            )
        recipe = Recipe(method, parameters, bool(mark_high_noise))
        labelling = recipe.method()
        terrain = TerrainSettings(dtm_resolution, dtm_max_gap, dtm_interpolation)
        options = RasterOptions.of(terrain, ground_classes, water, chm_method)
        monitor = Resources(memory, threads).watched_by(monitor)
        kept = CandidateChooser.keeping(keep_classes).keep_classes
        if method is not None:
            options = options.after_filter(kept)
        choices = action, action_field, new_class, class_field
        fixes = read_fixes(areas, FixOptions(*choices, "auto", {}, options.ground_classes))
        if tile_format not in TILE_FORMATS:
            raise BareEarthError(f"The tiles' format must be one of {', '.join(TILE_FORMATS)}.")
        need("laspy")
        need("lazrs")
        wanted = {"dtm": dtm, "dsm": make_dsm, "chm": make_chm}
        rasters = [name for name, is_wanted in wanted.items() if is_wanted]
        inputs, out = find_tiles(sources, monitor), Folder(local_path(folder), tile_format)
        check_distinct(inputs.values(), map(out.cloud, inputs))
        out.prepare(inputs, rasters)
        review_file = checked_review_file(review, areas)
        if review and labelling and has_confidence(labelling):
            out.confidence.mkdir(exist_ok=True)
            recipe = replace(recipe, confidence_folder=out.confidence)
        monitor.info(f"The survey has {len(inputs):,} tiles.")
        if labelling:
            _log_settings(labelling.settings, len(inputs), monitor)
        reading = Reading(crs, units, columns, None if crs else usual_crs(list(inputs.values())))

        with (
            decoded_folder(out.decoded, inputs.values()) as room,
            open_runner(scheduler, monitor) as runner,
        ):
            decoded = DecodedTiles(room) if room else None
            tiles = {
                name: SurveyTile(path, reading, kept, memory, out.scratch, decoded)
                for name, path in inputs.items()
            }
            run = SurveyRun(tiles, out, Dispatcher(runner))
            run.scan(monitor.part(0, 0.1))
            monitor.info(run.srs.describe())
            placed = tuple(fix.reprojected(areas_crs, run.srs) for fix in fixes)
            recipe = replace(recipe, fixes=placed, ground_classes=options.ground_classes)
            classified = run.classify(recipe, monitor.part(0.1, 0.65))
            classes = tuple(sorted({c for tile in classified.values() for c in tile["classes"]}))
            ground = _count(classified, options.ground_classes)
            if method is None:
                _check_classes(classes, ground, options, monitor)
            if not ground:
                rasters, add_heights = [name for name in rasters if name == "dsm"], False
            vrts, places = {}, []
            if rasters or add_heights or (review and ground):
                raster_run = RasterRun(run, classified, options, monitor.part(0.65, 0.7))
                end = 0.9 if review else 1
                vrts = _make_rasters(run, raster_run, rasters, add_heights, monitor.part(0.7, end))
                if review and ground:
                    places = raster_run.review(bool(recipe.confidence_folder), monitor.part(end, 1))
                    log_places(places, monitor)
        if review_file:
            with Staging() as staging:
                write_features(staging.path_for(review_file), places, run.srs.crs)
        out.clean()

        redone, failures = run.dispatcher.redone.get("classify", ()), run.dispatcher.failures
        result = SurveyResult(
            folder=out.root,
            vpc=_index_clouds(out, classified, run.srs),
            **{name: vrts.get(name) for name in wanted},
            tiles={inputs[name]: out.cloud(name) for name in classified},
            redone=[inputs[name] for name in classified if name in redone],
            failures={inputs[name]: cause for name, cause in sorted(failures.items())},
            total_points=sum(tile["points"] for tile in classified.values()),
            ground_points=ground,
            frame=run.srs,
            classes=classes,
            review=review_file,
            places=places,
        )
        out.list_failures(result.failures)
    fresh = len(result.tiles) - len(result.redone)
    monitor.info(f"{len(result.redone):,} tiles were written; {fresh:,} were up to date.")
    if result.failures:
        raise SurveyError(result)
    for name in (name for name, is_wanted in wanted.items() if is_wanted and name not in vrts):
        monitor.warn(f"No {name.upper()} can be made: the survey's ground spans no surface.")
    return result


def _count(classified: dict[str, Any], classes: tuple[int, ...]) -> int:
    return sum(tile["counts"].get(str(code), 0) for tile in classified.values() for code in classes)


def _check_classes(
    classes: tuple[int, ...], ground: int, options: RasterOptions, monitor: Monitor
) -> None:
    """For tiles that came classified."""
    if warning := doubtful_class_warning("The survey", classes, options.ground_classes):
        monitor.warn(warning)
    if classes and not ground:
        monitor.warn("The tiles have no ground points. Choose a filter to find them.")


def _log_settings(settings: TiledSettings, tiles: int, monitor: Monitor) -> None:
    log_settings(settings, monitor)
    if tiles > 1 and (warning := settings.tiling_warning()):
        monitor.warn(f"{warning} Expect seams; the improved variant leaves none.")


def _make_rasters(
    run: SurveyRun,
    raster_run: RasterRun,
    rasters: list[str],
    add_heights: bool,
    monitor: Monitor,
) -> dict[str, Path]:
    """Make the rasters, and add the heights; give the VRTs that have data, by name."""
    middle = 0.5 if add_heights else 1
    made = raster_run.make([RASTERS[name] for name in rasters], monitor.part(0, middle))
    for name in rasters:
        if name in made:
            tiles = {run.folder.raster(name, tile): grid for tile, grid in made[name].items()}
            whole = write_vrt(run.folder.vrt(name), tiles, run.srs)
            monitor.info(raster_run.plan.describe(name, whole))
        else:
            run.folder.vrt(name).unlink(missing_ok=True)
    if add_heights:
        raster_run.add_heights(monitor.part(middle, 1))
    return {name: run.folder.vrt(name) for name in made}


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
