"""The BareEarth branch of the Processing toolbox."""

from __future__ import annotations

from qgis.core import Qgis, QgsMessageLog, QgsProcessingAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..algorithms.install_dependencies import InstallDependencies
from . import dependencies
from .look import icon, icon_path, tr


class BareEarthProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "bareearth"

    def name(self) -> str:
        return "BareEarth"

    def longName(self) -> str:
        return tr("BareEarth: ground filters and terrain models for lidar")

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon("bareearth")

    def svgIconPath(self) -> str:
        return icon_path("bareearth")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def warningMessage(self) -> str:
        return dependencies.lacking_from_qgis()

    def loadAlgorithms(self) -> None:
        if self.warningMessage():
            QgsMessageLog.logMessage(self.warningMessage(), "BareEarth", Qgis.MessageLevel.Critical)
        for algorithm in [InstallDependencies] if self.warningMessage() else algorithm_classes():
            self.addAlgorithm(algorithm())


def algorithm_classes() -> list[type[QgsProcessingAlgorithm]]:
    """Imported late: they need scipy, and the plugin must load without it to say so."""
    from ..algorithms import compare, dtm, evaluate, filters, noise, normalize, survey

    tools = [dtm.Dtm, noise.Noise, normalize.Normalize, evaluate.Evaluate, compare.Compare]
    return [*filters.FILTERS, *tools, survey.Survey, InstallDependencies]
