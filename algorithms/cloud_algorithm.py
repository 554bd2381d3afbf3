"""What all algorithms on clouds share: parameters, the monitor, errors and outputs."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from .. import core
from ..core.cloud.classes import GROUND_CLASSES, KEEP_CLASSES
from ..core.io import access
from ..core.parameters import Parameter, parameters_of
from ..core.rasters.settings import TerrainSettings
from ..provider.cloud_parameters import CloudInput
from ..provider.compat import mark_advanced, standard_dialog, widget_of
from ..provider.open_layers import OpenLayers
from ..provider.parameters import definition_of, tune_widget
from ..provider.presentation import tr
from .base import BaseAlgorithm
from .run import Run, Sources, find_sources


def mark_optional(definition: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """For a parameter that a released algorithm gains, even if it has a default.

    The modeler calls a saved model invalid if it lacks a parameter that is not optional.
    """
    definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return definition


class CloudAlgorithm(BaseAlgorithm):
    """A subclass adds its parameters in `define`, and does its work in `work`."""

    inputs: ClassVar[tuple[str, ...]] = ("INPUT",)
    takes_rasters: ClassVar[bool] = False

    def __init__(self) -> None:
        super().__init__()
        self.core_parameters: list[Parameter] = []
        self._sources: Sources = {}
        self.open_layers = OpenLayers(None)

    def define(self) -> None:
        raise NotImplementedError

    def work(self, run: Run) -> dict[str, Any]:
        raise NotImplementedError

    def replaces(self, output: Path, file: Path) -> bool:
        """Whether a run with `output` as one of its destinations may replace `file`."""
        return file == output

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.core_parameters = []
        self.define()

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        """Look up the input layers, on the main thread. Errors wait: QGIS would drop their text."""
        self._sources = find_sources(self.inputs, parameters, context, self.takes_rasters)
        if access.OPEN_FILES_ARE_LOCKED:
            run = Run(self, [], parameters, context, QgsProcessingFeedback(), self._sources)
            self._close_output_layers(run)
        return True

    def _close_output_layers(self, run: Run) -> None:
        targets = [run.destination(item.name()) for item in self.destinationParameterDefinitions()]
        outputs = [Path(target.path) for target in targets if target.path]
        self.open_layers = OpenLayers(run.context.project())
        self.open_layers.close(lambda file: any(self.replaces(output, file) for output in outputs))
        # For a task that is cancelled while it waits, and so never comes to `processAlgorithm`.
        weakref.finalize(self, self.open_layers.reopen).atexit = False

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        for name in self.open_layers.closed_names:
            feedback.pushInfo(tr("The layer '{0}' is closed until the run ends.").format(name))
        try:
            return self.work(
                Run(self, self.core_parameters, parameters, context, feedback, self._sources)
            )
        except access.LockedError as error:
            raise QgsProcessingException(self.open_layers.explain(error)) from None
        except core.BareEarthError as error:
            raise QgsProcessingException(str(error)) from None
        except core.Cancelled:
            raise QgsProcessingException(tr("Cancelled.")) from None
        finally:
            self.open_layers.reopen()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        dialog = standard_dialog(self, parent)
        for item in self.core_parameters if dialog else ():
            if (widget := widget_of(dialog, item.name.upper())) is not None:
                tune_widget(widget, item)
        return dialog

    def add(
        self, definition: QgsProcessingParameterDefinition, advice: str, advanced: bool = False
    ) -> None:
        definition.setHelp(advice)
        if advanced:
            mark_advanced(definition)
        self.addParameter(definition)

    def add_input(self, label: str = "", name: str = "INPUT", advice: str = "") -> None:
        advice = advice or tr(
            "A point cloud layer, or a LAS, LAZ, PLY or XYZ text file, even zipped."
        )
        self.add(CloudInput(name, label or tr("Point cloud")), advice)

    def add_parameters(
        self, settings: type, only: Iterable[str] | None = None, optional: bool = False
    ) -> None:
        """Add the parameters of a settings dataclass; see `mark_optional`."""
        for item in parameters_of(settings):
            if only is None or item.name in only:
                self.core_parameters.append(item)
                definition = definition_of(item)
                if optional:
                    mark_optional(definition)
                self.addParameter(definition)

    def add_classes(
        self, name: str, label: str, default: Iterable[int], advice: str, advanced: bool = False
    ) -> None:
        text = ",".join(map(str, default))
        self.add(QgsProcessingParameterString(name, label, text, optional=True), advice, advanced)

    def add_keep_classes(self, advanced: bool = False) -> None:
        advice = tr(
            "The filter neither sees nor changes points with these classes: by default noise "
            "(7, 18), water (9), bridge decks (17) and bathymetry (40 to 45). Empty it to "
            "classify every point anew."
        )
        self.add_classes(
            "KEEP_CLASSES", tr("Classes to leave unchanged"), KEEP_CLASSES, advice, advanced
        )

    def add_ground_classes(self, advanced: bool = False) -> None:
        advice = tr(
            "The classes that make the terrain: by default ground (2), its key points (8) and the "
            "bed under water (40). Some producers also use 11 or 20. After a filter, only its own "
            "ground counts, and those of these classes that it left unchanged."
        )
        self.add_classes("GROUND_CLASSES", tr("Ground classes"), GROUND_CLASSES, advice, advanced)

    def add_terrain_parameters(self, classified: bool = False) -> None:
        """For the DTM. Its classes are advanced unless the input comes `classified`."""
        self.add_parameters(TerrainSettings)
        self.add_ground_classes(advanced=not classified)
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        water = QgsProcessingParameterFeatureSource(
            "WATER", tr("Water polygons"), polygons, optional=True
        )
        advice = tr(
            "Each is flattened to its own Z, in the cloud's unit, or else to its shore. Water "
            "points (class 9) and lakes without returns are level without them."
        )
        self.add(water, advice, advanced=not classified)

    def add_reading(self) -> None:
        """The advanced parameters for files that say too little about themselves."""
        crs = QgsProcessingParameterCrs("CRS", tr("CRS of the cloud"), optional=True)
        advice = tr("Only for a file that states none, or a wrong one. Nothing is reprojected.")
        self.add(crs, advice, advanced=True)
        choices = [tr("as the CRS says"), *map(tr, core.UNITS)]
        units = QgsProcessingParameterEnum(
            "UNITS", tr("Units of the cloud"), choices, defaultValue=0
        )
        advice = tr("Only where the CRS gives none, or wrong ones. Parameters stay in metres.")
        self.add(units, advice, advanced=True)
        columns = QgsProcessingParameterString(
            "COLUMNS", tr("Columns of a text file"), optional=True
        )
        advice = tr(
            "Their names in order, such as id,x,y,z; a dash skips one. Only where in doubt."
        )
        self.add(columns, advice, advanced=True)

    def add_raster(
        self, name: str, label: str, advice: str, by_default: bool = True, skippable: bool = True
    ) -> None:
        self.add(
            QgsProcessingParameterRasterDestination(name, label, None, skippable, by_default),
            advice,
        )

    def add_report(self, label: str, advice: str, by_default: bool = True) -> None:
        kinds = tr("HTML files (*.html)")
        self.add(
            QgsProcessingParameterFileDestination("REPORT", label, kinds, None, True, by_default),
            advice,
        )

    def add_numbers(self, **labels: str) -> None:
        for name, label in labels.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def add_point_counts(self) -> None:
        self.add_numbers(GROUND_POINTS=tr("Ground points"), TOTAL_POINTS=tr("All points"))
