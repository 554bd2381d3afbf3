"""bareearth:fix"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterEnum

from .. import core
from ..core.options import Resources
from ..provider.cloud_parameters import CloudOutput
from ..provider.presentation import tr
from ..provider.replacing import ReplacingLoader
from .areas import add_areas, area_options
from .compare import filter_names
from .filter_parameters import FilterChoosingAlgorithm
from .run import Run, text_of


class FixGround(FilterChoosingAlgorithm):
    key = "fix"
    choice = "FILTER"
    title = "Fix the ground in polygons"
    group_key = "assess"
    icon_name = "fix"
    help_page = "checking"
    search_tags = ("edit", "correct", "reclassify", "polygon", "bridge", "roof", "review", "dtm")
    about = (
        "Removes, restores or classifies the ground again inside polygons. Draw them in a scratch "
        "layer, or select some of the places to check. No point outside them changes, nor "
        "anything but the class.",
        "Save the polygons: they are the record of your edits, and apply again after a new run. "
        "For many tiles, give them to the survey tool.",
    )

    def define(self) -> None:
        self.add_input(tr("Classified point cloud"))
        add_areas(self, tr("Polygons in any CRS. Where they overlap, the last one decides."))
        method = QgsProcessingParameterEnum(
            "FILTER", tr("Filter, to classify again"), filter_names(), defaultValue=0
        )
        self.add(method, tr("It also sees the points around the polygons."))
        self.add_filter_parameters()
        self.add_keep_classes(advanced=True)
        self.add_terrain_parameters()
        self.add_reading()
        self.add_parameters(Resources)
        advice = tr("A .laz, .las or .copc.laz file. The input is never overwritten.")
        self.add(CloudOutput("OUTPUT", tr("Fixed cloud")), advice)
        self.add_raster("DTM", tr("Terrain model (DTM)"), tr("Of the fixed cloud."))
        self.add_point_counts()
        self.add_numbers(CHANGED_POINTS=tr("Points whose class has changed"))

    def work(self, run: Run) -> dict[str, Any]:
        dtm = run.destination("DTM")
        cloud = run.cloud_destination("OUTPUT", dtm)
        method = core.FILTER_IDS[run.value("Enum", "FILTER")]
        areas: dict[str, Any] = {"areas": None, **area_options(run, run.cloud_crs)}
        result = core.fix_ground(
            output=cloud.path,
            dtm=dtm.path,
            method=method,
            keep_classes=run.classes("KEEP_CLASSES"),
            variant=self.variant_of(run),
            **areas,
            **self.filter_parameters(run, [method])[method],
            **run.terrain_options(),
            **run.input_options(share=0.7 if cloud.project else 1),
        )
        title = run.title().removesuffix(" " + tr("classified")).removesuffix(" " + tr("fixed"))
        loader = ReplacingLoader(run.context, f"{title} {tr('fixed')}", Path(run.source().path))
        loader.cloud(cloud, tr("classified"), result.classes, run.monitor.part(0.7, 1))
        if result.dtm:
            loader.relief(dtm, tr("DTM"), result.frame, cloud.path or run.source().path)
        return {
            "OUTPUT": text_of(result.output),
            "DTM": text_of(result.dtm),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
            "CHANGED_POINTS": result.changed_points,
        }
