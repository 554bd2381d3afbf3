"""bareearth:survey"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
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
from ..core.engine.methods import parse_parameters
from ..core.options import Resources
from ..core.rasters.terrain import TerrainSettings
from ..core.tools.survey import TILE_FORMATS
from ..provider.cloud_parameters import CloudInput
from ..provider.compat import has_provider
from ..provider.loading import Destination, Loader
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .compare import filter_names
from .run import Run, text_of

MOST_POINTS_COPIED = 100_000_000  # for display; more would take longer than users wait for a map


class Survey(CloudAlgorithm):
    key = "survey"
    title = "Classify a survey of many tiles"
    group_key = "tools"
    icon_name = "survey"
    search_tags = (
        "survey",
        "tiles",
        "folder",
        "batch",
        "vpc",
        "vrt",
        "mosaic",
        "seamless",
        "dask",
        "cluster",
    )
    inputs = ("INPUT", "FILES", "VPC")
    about = (
        "Filters many tiles without seams, each with a buffer from its neighbours. Give a folder, "
        "a list of files or a virtual point cloud. Out come the classified tiles, a virtual point "
        "cloud of them, and one terrain model as aligned tiles and a VRT.",
        "A bad tile does not stop the others: it is listed in failed.csv, and the run ends as "
        "failed. Run again into the same folder to resume: only tiles that are missing, or whose "
        "input or settings changed, are redone. The memory budget is for each tile at work.",
    )

    def define(self) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        tiles = QgsProcessingParameterFile("INPUT", tr("Folder of tiles"), folder, optional=True)
        self.add(tiles, tr("Its LAS, LAZ and COPC files; subfolders are not searched."))
        kind = QgsProcessing.SourceType.TypeFile
        files = QgsProcessingParameterMultipleLayers("FILES", tr("Or files"), kind, optional=True)
        self.add(files, tr("LAS, LAZ, COPC or text files."))
        virtual = CloudInput("VPC", tr("Or a virtual point cloud"), optional=True)
        self.add(virtual, tr("A .vpc file or its layer."))
        method = QgsProcessingParameterEnum("FILTER", tr("Filter"), filter_names(), defaultValue=0)
        self.add(method, tr("Try it on one tile first."))
        settings = QgsProcessingParameterString(
            "PARAMETERS", tr("Filter parameters"), optional=True
        )
        advice = tr(
            "As NAME=value, such as MAX_WINDOW=40, separated by spaces; the filter's "
            "tooltips give the names."
        )
        self.add(settings, advice)
        self.add_keep_classes()
        formats = QgsProcessingParameterEnum(
            "FORMAT", tr("Format of the tiles"), list(TILE_FORMATS), defaultValue=0
        )
        self.add(
            formats, tr("LAZ and LAS keep the points' order. COPC draws on the map at any size.")
        )
        self.add(
            QgsProcessingParameterBoolean("MAKE_DTM", tr("Make the DTM"), True),
            tr("Tiles in dtm/, and dtm.vrt."),
        )
        self.add_parameters(TerrainSettings)
        load = QgsProcessingParameterBoolean("LOAD", tr("Load the results on the map"), False)
        load.setGuiDefaultValueOverride(True)
        self.add(load, tr("The cloud and the DTM."))
        scheduler = QgsProcessingParameterString("SCHEDULER", tr("Dask scheduler"), optional=True)
        advice = tr(
            "Such as tcp://host:8786, on a trusted network; its workers must see the same paths."
        )
        self.add(scheduler, advice, advanced=True)
        self.add_reading()
        self.add_parameters(Resources)
        output = QgsProcessingParameterFolderDestination("OUTPUT", tr("Output folder"))
        self.add(output, tr("Choose the same one again to resume."))
        self.addOutput(QgsProcessingOutputFile("OUTPUT_VPC", tr("Virtual point cloud")))
        self.addOutput(QgsProcessingOutputRasterLayer("DTM", tr("Terrain model (DTM)")))
        self.add_point_counts()
        self.add_numbers(TILES=tr("Tiles"), TILES_REDONE=tr("Tiles classified in this run"))

    def work(self, run: Run) -> dict[str, Any]:
        method = core.FILTER_IDS[run.value("Enum", "FILTER")]
        folder = Path(run.value("FileOutput", "OUTPUT"))
        load, again = run.value("Boolean", "LOAD"), (folder / "survey.vpc").exists()
        result = core.classify_survey(
            [source.path for name in self.inputs for source in run.sources(name)],
            folder,
            method,
            tile_format=TILE_FORMATS[run.value("Enum", "FORMAT")],
            dtm=run.value("Boolean", "MAKE_DTM"),
            keep_classes=run.classes("KEEP_CLASSES"),
            scheduler=run.value("String", "SCHEDULER").strip() or None,
            monitor=run.monitor.part(0, 0.9 if load else 1),
            **run.options(),
            **parse_parameters(method, run.value("String", "PARAMETERS")),
        )
        if load:
            self._load(run, result, method, again)
        return {
            "OUTPUT": str(result.folder),
            "OUTPUT_VPC": text_of(result.vpc),
            "DTM": text_of(result.dtm),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
            "TILES": len(result.tiles),
            "TILES_REDONE": len(result.redone),
        }

    def _load(self, run: Run, result: core.SurveyResult, method: str, again: bool) -> None:
        project, loader = (
            run.context.project(),
            Loader(run.context, f"{result.folder.name} {method}"),
        )
        loader.relief(Destination(text_of(result.dtm), project, "", again), tr("DTM"), result.frame)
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
