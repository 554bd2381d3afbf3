"""The BareEarth branch of the Processing toolbox."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import Qgis, QgsMessageLog, QgsProcessingAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from . import dependencies
from .presentation import icon, icon_path, tr


class BareEarthProvider(QgsProcessingProvider):
    """Offers the algorithms that `make_algorithms` gives each time the toolbox is refreshed."""

    def __init__(self, make_algorithms: Callable[[], Iterable[QgsProcessingAlgorithm]]) -> None:
        super().__init__()
        self._make_algorithms = make_algorithms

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
        for algorithm in self._make_algorithms():
            self.addAlgorithm(algorithm)
