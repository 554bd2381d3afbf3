"""What all algorithms on clouds share: parameters, the monitor, errors and outputs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from .. import core
from ..core.cloud.classes import KEEP_CLASSES
from ..core.parameters import Parameter, parameters_of
from ..provider.cloud_parameters import CloudInput
from ..provider.compat import mark_advanced, standard_dialog
from ..provider.parameters import definition_of, tune_spin_box
from ..provider.presentation import tr
from .base import BaseAlgorithm
from .run import Run, Sources, find_sources


class CloudAlgorithm(BaseAlgorithm):
    """A subclass adds its parameters in `define`, and does its work in `work`."""

    inputs: ClassVar[tuple[str, ...]] = ("INPUT",)

    def __init__(self) -> None:
        super().__init__()
        self.core_parameters: list[Parameter] = []
        self._sources: Sources = {}

    def define(self) -> None:
        raise NotImplementedError

    def work(self, run: Run) -> dict[str, Any]:
        raise NotImplementedError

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
        self._sources = find_sources(self.inputs, parameters, context)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        try:
            return self.work(
                Run(
                    self,
                    self.core_parameters,
                    parameters,
                    context,
                    feedback or QgsProcessingFeedback(),
                    self._sources,
                )
            )
        except core.BareEarthError as error:
            raise QgsProcessingException(str(error)) from None
        except core.Cancelled:
            raise QgsProcessingException(tr("Cancelled.")) from None

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        dialog = standard_dialog(self, parent)
        for item in self.core_parameters if dialog else ():
            tune_spin_box(dialog.mainWidget().wrappers[item.name.upper()].wrappedWidget(), item)
        return dialog

    def add(
        self, definition: QgsProcessingParameterDefinition, advice: str, advanced: bool = False
    ) -> None:
        definition.setHelp(advice)
        if advanced:
            mark_advanced(definition)
        self.addParameter(definition)

    def add_input(self, label: str = "", name: str = "INPUT", advice: str = "") -> None:
        advice = advice or tr("A point cloud layer, or a LAS, LAZ, COPC or XYZ text file.")
        self.add(CloudInput(name, label or tr("Point cloud")), advice)

    def add_parameters(self, settings: type, only: Iterable[str] | None = None) -> None:
        """Add the parameters of a settings dataclass."""
        for item in parameters_of(settings):
            if only is None or item.name in only:
                self.core_parameters.append(item)
                self.addParameter(definition_of(item))

    def add_classes(
        self, name: str, label: str, default: Iterable[int], advice: str, advanced: bool = False
    ) -> None:
        text = ",".join(map(str, default))
        self.add(QgsProcessingParameterString(name, label, text, optional=True), advice, advanced)

    def add_keep_classes(self, advanced: bool = False) -> None:
        advice = tr(
            "Points with these classes stay as they are and are never ground: by default noise "
            "(7, 18), water (9) and bridge decks (17). Empty it to classify every point anew."
        )
        self.add_classes(
            "KEEP_CLASSES", tr("Classes to leave unchanged"), KEEP_CLASSES, advice, advanced
        )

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
