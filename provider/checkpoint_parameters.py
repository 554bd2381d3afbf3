"""Inputs that take a layer, or a file that only the core can read."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMapLayer,
)

from .cloud_parameters import copy_details
from .presentation import tr

TEXT_ENDINGS = (".csv", ".txt", ".tsv", ".xyz", ".pts", ".asc", ".dat", ".pnezd", ".penzd", ".pt")


class TerrainInput(QgsProcessingParameterMapLayer):
    """A point cloud, a raster or a survey."""

    def __init__(self, name: str, description: str) -> None:
        kinds = QgsProcessing.SourceType
        super().__init__(name, description, types=[kinds.TypeRaster, kinds.TypePointCloud])

    def clone(self) -> TerrainInput:
        return copy_details(self, TerrainInput(self.name(), self.description()))

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        return _is_name(value) or super().checkValueIsAcceptable(value, context)

    def createFileFilter(self) -> str:
        patterns = "*.laz *.las *.vpc *.tif *.tiff *.vrt *.asc *.img"
        return f"{tr('Clouds, surveys and rasters')} ({patterns});;{tr('All files')} (*)"


class PointsInput(QgsProcessingParameterFeatureSource):
    """A point layer, or a text file."""

    def __init__(self, name: str, description: str) -> None:
        super().__init__(name, description, [QgsProcessing.SourceType.TypeVector])

    def clone(self) -> PointsInput:
        return copy_details(self, PointsInput(self.name(), self.description()))

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        return _is_name(value) or super().checkValueIsAcceptable(value, context)

    def createFileFilter(self) -> str:
        patterns = " ".join(f"*{ending}" for ending in (*TEXT_ENDINGS, ".gpkg", ".shp", ".geojson"))
        return f"{tr('Text files and point layers')} ({patterns});;{tr('All files')} (*)"


def _is_name(value: Any) -> bool:
    """The run says what is wrong with a file, and better than "incorrect parameter value"."""
    return isinstance(value, str) and bool(value)
