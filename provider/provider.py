"""The BareEarth branch of the Processing toolbox."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import Qgis, QgsMessageLog, QgsProcessingAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from . import dependencies
from .presentation import icon, icon_path, tr

RASTER_FORMAT = "GTiff"
RASTER_EXTENSIONS = ("tif", "tiff")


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

    # QGIS 3 asks the first two of these, and QGIS 4 the other two.
    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(RASTER_EXTENSIONS)

    def defaultRasterFileExtension(self) -> str:
        return RASTER_EXTENSIONS[0]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [(RASTER_FORMAT, extension) for extension in RASTER_EXTENSIONS]

    def defaultRasterFileFormat(self) -> str:
        return RASTER_FORMAT

    def warningMessage(self) -> str:
        return dependencies.lacking_from_qgis()

    def loadAlgorithms(self) -> None:
        for algorithm in self._make_algorithms():
            self.addAlgorithm(algorithm)
        if self.warningMessage():
            QgsMessageLog.logMessage(self.warningMessage(), "BareEarth", Qgis.MessageLevel.Critical)
