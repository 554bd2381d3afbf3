"""bareearth:compare"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputString,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
)

from .. import core
from ..core.filters import get_filter
from ..core.options import Resources
from ..core.rasters.settings import TerrainSettings
from ..provider import styles
from ..provider.parameters import is_unset
from ..provider.presentation import tr
from .filter_parameters import FilterChoosingAlgorithm
from .run import Run, text_of


def filter_names() -> list[str]:
    return [tr(get_filter(key).name) for key in core.FILTER_IDS]


class Compare(FilterChoosingAlgorithm):
    key = "compare"
    choice = "FILTERS"
    title = "Compare filters"
    group_key = "assess"
    icon_name = "compare"
    help_page = "choosing"
    search_tags = ("compare", "choose", "benchmark", "hillshade", "report", "ground")
    about = (
        "Runs several filters and helps to pick one. The report has "
        "hillshades side by side, a profile, ground share and time, and the errors if the input "
        "already has ground labels. On a large cloud, draw an extent around the hardest spot.",
    )

    def define(self) -> None:
        self.add_input()
        every = list(range(len(core.FILTER_IDS)))
        filters = QgsProcessingParameterEnum("FILTERS", tr("Filters"), filter_names(), True, every)
        self.add(filters, tr("Each runs with its defaults, unless you set its parameters."))
        self.add_filter_parameters()
        extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)
        self.add(
            extent, tr("If not set: the whole cloud. The filters also see a buffer around it.")
        )
        self.add_parameters(TerrainSettings, only=["dtm_resolution"])
        self.add_keep_classes(advanced=True)
        self.add_ground_classes(advanced=True)
        self.add_reading()
        self.add_parameters(Resources)
        self.add_report(tr("Comparison report"), tr("One HTML page that needs no other file."))
        advice = tr("The highest minus the lowest of the filters' terrain models.")
        self.add_raster("DISAGREEMENT", tr("Disagreement"), advice)
        self.addOutput(
            QgsProcessingOutputString("BEST_FILTER", tr("Id of the filter with the least error"))
        )

    def work(self, run: Run) -> dict[str, Any]:
        raster, options = run.destination("DISAGREEMENT"), run.input_options()
        methods = [core.FILTER_IDS[index] for index in run.value("Enums", "FILTERS")]
        result = core.compare(
            methods=methods,
            variant=self.variant_of(run),
            parameters=self.filter_parameters(run, methods),
            report=run.destination("REPORT").path,
            disagreement=raster.path,
            extent=self._extent(run),
            keep_classes=run.classes("KEEP_CLASSES"),
            ground_classes=run.ground_classes(),
            **options,
        )
        run.loader().heights(raster, tr("disagreement"), result.frame, styles.DISAGREEMENT)
        return {
            "REPORT": text_of(result.report),
            "DISAGREEMENT": text_of(result.disagreement),
            "BEST_FILTER": result.best,
        }

    def _extent(self, run: Run) -> tuple[float, ...] | None:
        """The extent in the cloud's CRS."""
        if is_unset(run.parameters.get("EXTENT")):
            return None
        crs = run.cloud_crs()
        place = run.parameters, "EXTENT", run.context
        box = self.parameterAsExtent(*place, QgsCoordinateReferenceSystem(crs or ""))
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
