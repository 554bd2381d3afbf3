"""The file behind the value of an input parameter."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
)

from ..core import BareEarthError
from .presentation import tr


@dataclass(frozen=True)
class InputSource:
    """A path, with the name and the CRS of its layer if it came as one."""

    path: str
    layer_name: str | None = None
    layer_crs: str | None = None


def source_of(value: Any, context: QgsProcessingContext, or_raster: bool = False) -> InputSource:
    """Call this on the main thread: it looks at the project. It never loads a layer."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    layer = value
    if not isinstance(value, QgsMapLayer):
        text = str(value)
        for provider in ("pdal://", "copc://", "ept://", "vpc://"):  # as in a copied command
            text = text.removeprefix(provider)
        layer = (
            None
            if os.path.exists(text)
            else QgsProcessingUtils.mapLayerFromString(text, context, False)
        )
        if layer is None:
            return InputSource(text)
    if or_raster and isinstance(layer, QgsRasterLayer):
        return InputSource(layer.source(), layer.name(), wkt_of(layer.crs()))
    if not isinstance(layer, QgsPointCloudLayer):
        raise BareEarthError(tr("The layer '{0}' is not a point cloud.").format(layer.name()))
    if getattr(layer, "subsetString", str)():  # filters came in 3.26
        raise BareEarthError(
            tr(
                "The layer '{0}' has a filter ({1}), which BareEarth cannot apply. Clear the "
                "filter, or export the filtered points to a file."
            ).format(layer.name(), layer.subsetString())
        )
    if getattr(layer, "isModified", bool)():  # editing came in 3.42
        raise BareEarthError(
            tr("The layer '{0}' has unsaved edits. Save them first.").format(layer.name())
        )
    return InputSource(layer.source(), layer.name(), wkt_of(layer.crs()))


def layer_of(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The loaded layer that a vector input's value stands for, if any. For the main thread."""
    value = _plain(value, context)
    if isinstance(value, str) and value:
        return QgsProcessingUtils.mapLayerFromString(value, context, False)
    return value if isinstance(value, QgsMapLayer) else None


def file_of(value: Any, context: QgsProcessingContext) -> str:
    """The file behind a vector input's value; empty if it has none. For the main thread."""
    layer, value = layer_of(value, context), _plain(value, context)
    if layer is None:
        return value.partition("|")[0] if isinstance(value, str) else ""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return parts.get("path") or ""


def _plain(value: Any, context: QgsProcessingContext) -> Any:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        return value.valueAsString(context.expressionContext())[0]
    return value


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str | None:
    """A system as the core takes it: its code if it has a public one, else its WKT."""
    if not crs.isValid():
        return None
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
