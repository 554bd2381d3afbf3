"""bareearth:checkpoints"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsWkbTypes,
)

from .. import core
from ..core.options import Resources
from ..core.tools.checkpoints import Z_UNITS
from ..provider import styles
from ..provider.checkpoint_parameters import TEXT_ENDINGS, PointsInput, TerrainInput
from ..provider.polygons import features_of
from ..provider.presentation import tr
from ..provider.sources import file_of, layer_of, wkt_of
from .cloud_algorithm import CloudAlgorithm
from .run import Run, text_of
from .sinks import Sink

# By the attribute of `core.VerticalAccuracy`; an output's name is the same in capitals.
FIGURES = {
    "count": "Check points that count",
    "mean_error": "Mean error [m]",
    "median_error": "Median error [m]",
    "standard_deviation": "Standard deviation [m]",
    "rmse": "RMSE [m]",
    "percentile_95": "95th percentile of the absolute errors [m]",
    "min_error": "Minimum error [m]",
    "max_error": "Maximum error [m]",
}
# Label, help, and whether it is advanced.
FIELDS = {
    "Z_FIELD": ("Height field", "If not set: the points' Z, or the field named like it.", False),
    "COVER_FIELD": ("Land cover field", "The figures are also given for each value.", False),
    "NAME_FIELD": ("Name field", "If not set: the first field that looks like a name.", True),
}
RESIDUALS = Sink(
    "RESIDUALS",
    "Residuals",
    "Every check point with its error in metres, or with the reason why it does not count.",
    "residuals",
    {
        "name": str,
        **dict.fromkeys(("error_m", "point_z", "terrain_z", "ground_m"), float),
        **dict.fromkeys(("cover", "status"), str),
    },
    styles.as_residuals,
    has_points=True,
)


class CheckPoints(CloudAlgorithm):
    key = "checkpoints"
    title = "Accuracy at check points"
    group_key = "assess"
    icon_name = "checkpoints"
    help_page = "checking"
    search_tags = ("checkpoints", "gnss", "gcp", "control", "asprs", "nva", "vva", "rmse", "dtm")
    takes_rasters = True
    about = (
        "Compares a classified cloud, a terrain model or a survey with surveyed points. An error "
        "is the terrain minus the point. It gives the figures that the ASPRS positional accuracy "
        "standards ask for, a layer of the residuals and a page to print, but never claims that a "
        "standard is met.",
    )

    def define(self) -> None:
        advice = tr("A classified cloud, a DTM raster, or a survey's survey.vpc or dtm.vrt.")
        self.add(TerrainInput("INPUT", tr("Classified cloud, DTM or survey")), advice)
        advice = tr("A point layer in any CRS, or a text file such as CSV, PNEZD or PENZD.")
        self.add(PointsInput("POINTS", tr("Check points")), advice)
        for name, (label, advice, advanced) in FIELDS.items():
            field = QgsProcessingParameterField(name, tr(label), None, "POINTS", optional=True)
            self.add(field, tr(advice), advanced)
        choices = [tr("as the terrain's"), *map(tr, Z_UNITS)]
        label = tr("Unit of the check points' heights")
        unit = QgsProcessingParameterEnum("Z_UNIT", label, choices, defaultValue=0)
        self.add(unit, tr("Heights are never moved to another vertical datum."), advanced=True)
        crs = QgsProcessingParameterCrs("POINTS_CRS", tr("CRS of the check points"), optional=True)
        self.add(crs, tr("If not set: the layer's, or for text the terrain's."), advanced=True)
        self.add_ground_classes(advanced=True)
        self.add_reading()
        self.parameterDefinition("COLUMNS").setHelp(
            tr("Of the check points, such as id,y,x,z,cover; a dash skips one. Only if in doubt.")
        )
        self.add_parameters(Resources)
        RESIDUALS.add_to(self, by_default=True)
        self.add_report(
            tr("Check point report"), tr("One page with a map, a histogram and a table.")
        )
        self.add_numbers(**{name.upper(): tr(label) for name, label in FIGURES.items()})
        self.add_numbers(OUTSIDE=tr("Check points that do not count"))

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        """A table without geometry is read from its text file, as if it had not been loaded."""
        given = parameters.get("POINTS")
        layer = layer_of(given, context)
        self._points_file = file_of(given, context)
        is_text = Path(self._points_file).suffix.lower() in TEXT_ENDINGS
        self._reads_text = is_text and not (layer and layer.isSpatial())
        return super().prepareAlgorithm(parameters, context, feedback)

    def work(self, run: Run) -> dict[str, Any]:
        has_layer = RESIDUALS.is_wanted(run, [run.source().path, self._points_file])
        points, crs = self._points(run)
        fields: dict[str, Any] = {
            name.lower(): run.value("String", name) or None for name in FIELDS
        }
        result = core.check_points(
            points=points,
            points_crs=wkt_of(run.value("Crs", "POINTS_CRS")) or crs,
            report=run.destination("REPORT").path,
            z_unit=(None, *Z_UNITS)[run.value("Enum", "Z_UNIT")],
            ground_classes=run.ground_classes(),
            **fields,
            **run.input_options(),
        )
        figures = {name.upper(): getattr(result, name) for name in FIGURES}
        outputs = {name: None if math.isnan(value) else value for name, value in figures.items()}
        if has_layer:
            layer = RESIDUALS.write(run, result.points, result.frame.wkt, run.loader())
            outputs["RESIDUALS"] = layer
        return {**outputs, "OUTSIDE": len(result.outside), "REPORT": text_of(result.report)}

    def _points(self, run: Run) -> tuple[Any, str | None]:
        """A text file, or a layer's features with their CRS."""
        if self._reads_text:
            if getattr(run.parameters["POINTS"], "selectedFeaturesOnly", False):
                raise core.BareEarthError(
                    tr("A table has no points to select. Add it as a delimited text layer first.")
                )
            return self._points_file, None
        source = run.value("Source", "POINTS")
        if source is None and self._points_file:
            return self._points_file, None
        if source is None or source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            raise core.BareEarthError(tr("The check points must be a point layer or a text file."))
        return features_of(source, None, run.context), wkt_of(source.sourceCrs())
