"""bareearth:survey"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from .. import core
from ..core.options import Resources
from ..core.rasters.settings import CanopySettings
from ..core.survey.folder import is_survey_output
from ..core.survey.shared_crs import usual_crs
from ..core.survey.sources import find_tiles
from ..core.tools.survey import TILE_FORMATS
from ..provider import styles
from ..provider.cloud_parameters import CloudInput
from ..provider.compat import has_provider
from ..provider.loading import Destination, FailedRunLoader, Loader
from ..provider.presentation import tr
from ..provider.sources import file_of
from .areas import add_areas, area_options
from .compare import filter_names
from .filter_parameters import FilterChoosingAlgorithm
from .polygon_layers import REVIEW
from .run import Run, text_of

MOST_POINTS_COPIED = 100_000_000  # for display; more would take longer than users wait for a map
# Label, default and help, by name.
SWITCHES = {
    "MAKE_DTM": ("Make the terrain model (DTM)", True, "Tiles in dtm/, and dtm.vrt."),
    "MAKE_DSM": ("Make the surface model (DSM)", False, "Tiles in dsm/, and dsm.vrt."),
    "MAKE_CHM": ("Make the canopy height model (CHM)", False, "Tiles in chm/, and chm.vrt."),
    "ADD_HEIGHTS": (
        "Add heights above ground to the tiles",
        False,
        "As the extra dimension HeightAboveGround.",
    ),
    "MARK_HIGH_NOISE": (
        "Mark high noise",
        False,
        "Birds and haze get class 18, as from Mark noise, and stay out of the DSM and CHM.",
    ),
}


class Survey(FilterChoosingAlgorithm):
    key = "survey"
    choice = "FILTER"
    title = "Classify a survey of many tiles"
    group_key = "tools"
    icon_name = "survey"
    help_page = "surveys"
    search_tags = (
        "survey",
        "tiles",
        "folder",
        "batch",
        "vpc",
        "vrt",
        "mosaic",
        "chm",
        "canopy",
        "seamless",
        "dask",
        "cluster",
    )
    inputs = ("INPUT", "FILES", "VPC")
    about = (
        "Filters many tiles without seams, each with a buffer from its neighbours. Give a folder, "
        "a list of files or a virtual point cloud. Out come the classified tiles, a virtual point "
        "cloud of them, and the terrain, surface and canopy models as aligned tiles with a VRT "
        "each. It also takes tiles that are classified already.",
        "A bad tile does not stop the others: it is listed in failed.csv, and the run ends as "
        "failed, with the other tiles on the map. "
        "Run again into the same folder to resume: only tiles that are missing, or whose "
        "input or settings changed, are redone. The memory budget is for each tile at work.",
    )

    def define(self) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        tiles = QgsProcessingParameterFile("INPUT", tr("Folder of tiles"), folder, optional=True)
        self.add(tiles, tr("Its LAS, LAZ, COPC, PLY or text files; subfolders are not searched."))
        kind = QgsProcessing.SourceType.TypeFile
        files = QgsProcessingParameterMultipleLayers("FILES", tr("Or files"), kind, optional=True)
        self.add(files, tr("LAS, LAZ, COPC, PLY or text files, also as .gz or .zip."))
        virtual = CloudInput("VPC", tr("Or a virtual point cloud"), optional=True)
        self.add(virtual, tr("A .vpc or .vpz file, or its layer."))
        method = QgsProcessingParameterEnum(
            "FILTER",
            tr("Filter"),
            [*filter_names(), tr("None: the tiles are classified already")],
            defaultValue=0,
        )
        self.add(method, tr("Try it on one tile first."))
        self.add_filter_parameters()
        self.add_keep_classes()
        advice = tr(
            "Polygons in which the ground is fixed after the filter, as by Fix the ground. Only "
            "the tiles that a new, changed or deleted polygon touches are redone."
        )
        add_areas(self, advice, optional=True)
        formats = QgsProcessingParameterEnum(
            "FORMAT", tr("Format of the tiles"), list(TILE_FORMATS), defaultValue=0
        )
        self.add(
            formats, tr("LAZ and LAS keep the points' order. COPC draws on the map at any size.")
        )
        for name, (label, default, advice) in SWITCHES.items():
            switch = QgsProcessingParameterBoolean(name, tr(label), default, optional=not default)
            self.add(switch, tr(advice))
        self.add_terrain_parameters()
        self.add_parameters(CanopySettings, optional=True)
        load = QgsProcessingParameterBoolean("LOAD", tr("Load the results on the map"), False)
        load.setGuiDefaultValueOverride(True)
        self.add(load, tr("The cloud and the rasters."))
        scheduler = QgsProcessingParameterString("SCHEDULER", tr("Dask scheduler"), optional=True)
        advice = tr(
            "Such as tcp://host:8786, on a trusted network; its workers must see the same files."
        )
        self.add(scheduler, advice, advanced=True)
        self.add_reading()
        self.add_parameters(Resources)
        output = QgsProcessingParameterFolderDestination("OUTPUT", tr("Output folder"))
        self.add(output, tr("Choose the same one again to resume."))
        REVIEW.add_to(self)
        self.addOutput(QgsProcessingOutputFile("OUTPUT_VPC", tr("Virtual point cloud")))
        self.addOutput(QgsProcessingOutputRasterLayer("DTM", tr("Terrain model (DTM)")))
        self.addOutput(QgsProcessingOutputRasterLayer("DSM", tr("Surface model (DSM)")))
        self.addOutput(QgsProcessingOutputRasterLayer("CHM", tr("Canopy height (CHM)")))
        self.add_point_counts()
        self.add_numbers(TILES=tr("Tiles"), TILES_REDONE=tr("Tiles classified in this run"))

    def replaces(self, output: Path, file: Path) -> bool:
        return is_survey_output(output, file)

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        self._areas_file = file_of(parameters.get("AREAS"), context)
        return super().prepareAlgorithm(parameters, context, feedback)

    def work(self, run: Run) -> dict[str, Any]:
        method = (*core.FILTER_IDS, None)[run.value("Enum", "FILTER")]
        folder, text = Path(run.value("FileOutput", "OUTPUT")), run.value("String", "PARAMETERS")
        if method is None and text.strip():
            raise core.BareEarthError(tr("No filter is chosen, so empty the filter parameters."))
        load, again = run.value("Boolean", "LOAD"), (folder / "tiles").exists()
        sources = [source.path for name in self.inputs for source in run.sources(name)]
        title = f"{folder.name} {method or ''}".rstrip()

        review = REVIEW.is_wanted(run, [self._areas_file])

        def crs() -> str | None:
            tiles = find_tiles(sources, run.monitor.quiet())
            return run.options()["crs"] or usual_crs(list(tiles.values()))

        try:
            result = core.classify_survey(
                sources,
                folder,
                method,
                tile_format=TILE_FORMATS[run.value("Enum", "FORMAT")],
                dtm=run.value("Boolean", "MAKE_DTM"),
                make_dsm=run.value("Boolean", "MAKE_DSM"),
                make_chm=run.value("Boolean", "MAKE_CHM"),
                add_heights=run.value("Boolean", "ADD_HEIGHTS"),
                mark_high_noise=run.value("Boolean", "MARK_HIGH_NOISE"),
                variant=self.variant_of(run),
                keep_classes=run.classes("KEEP_CLASSES"),
                scheduler=run.value("String", "SCHEDULER").strip() or None,
                monitor=run.monitor.part(0, 0.9 if load else 1),
                review=review,
                **area_options(run, crs),
                **run.terrain_options(crs),
                **run.options(),
                **(self.filter_parameters(run, [method])[method] if method else {}),
            )
        except core.SurveyError as error:
            if load:
                self.open_layers.reopen()  # or they would be loaded a second time
                self._load(run, error.result, FailedRunLoader(run.context, title), again)
            raise
        loader, wkt = Loader(run.context, title), result.frame.wkt
        places = {"REVIEW": REVIEW.write(run, result.places, wkt, loader)} if review else {}
        if load:
            self._load(run, result, loader, again)
        return {
            "OUTPUT": str(result.folder),
            "OUTPUT_VPC": text_of(result.vpc),
            "DTM": text_of(result.dtm),
            "DSM": text_of(result.dsm),
            "CHM": text_of(result.chm),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
            "TILES": len(result.tiles),
            "TILES_REDONE": len(result.redone),
            **places,
        }

    def _load(self, run: Run, result: core.SurveyResult, loader: Loader, again: bool) -> None:
        project = run.context.project()
        chm, dtm, dsm = (
            Destination(text_of(path), project, replaces_file=again)
            for path in (result.chm, result.dtm, result.dsm)
        )
        loader.heights(chm, tr("canopy height"), result.frame, styles.CANOPY)
        loader.relief(dtm, tr("DTM"), result.frame)
        loader.relief(dsm, tr("DSM"), result.frame)
        drawable = TILE_FORMATS[run.value("Enum", "FORMAT")] == "copc.laz" and has_provider("vpc")
        too_large = result.total_points > MOST_POINTS_COPIED
        if too_large and not drawable:
            run.monitor.warn(
                tr(
                    "To see the points of a survey this large, write COPC tiles and use "
                    "QGIS 3.32 or later."
                )
            )
        if has_provider("vpc") or not too_large:
            cloud = Destination(text_of(result.vpc), project)
            as_it_is = too_large or (drawable and not again)
            loader.cloud(
                cloud, tr("classified"), result.classes, run.monitor.part(0.9, 1), as_it_is
            )
