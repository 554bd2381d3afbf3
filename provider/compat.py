"""What differs between QGIS builds. docs/architecture.md has the table."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import qgis.core
from qgis.core import (
    Qgis,
    QgsField,
    QgsPointCloudLayer,
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProviderRegistry,
)
from qgis.PyQt import QtCore

from .presentation import on_command_line


def has_provider(key: str) -> bool:
    """Whether this build has the data provider "pdal", "copc" or "vpc"."""
    return key in QgsProviderRegistry.instance().providerList()


def cloud_destination_class() -> Any:
    """The class that a cloud output derives from.

    Before 3.24 QGIS has none for point clouds, and a plain file gets no "Open output file" box in
    dialogs, batches or models. A raster destination does, and all that is about rasters in it can
    be overridden. ``qgis_process`` shows the class in its help, so there it is a plain file.
    """
    older = (
        QgsProcessingParameterFileDestination
        if on_command_line()
        else QgsProcessingParameterRasterDestination
    )
    return getattr(qgis.core, "QgsProcessingParameterPointCloudDestination", older)


def cloud_output(name: str, description: str) -> Any:
    kind = getattr(qgis.core, "QgsProcessingOutputPointCloudLayer", QgsProcessingOutputFile)
    return kind(name, description)


def cloud_source(path: Path, context: QgsProcessingContext) -> str:
    """What to give Processing to load a cloud. Old versions try only PDAL on a path."""
    if path.name != "ept.json":
        return str(path)
    layer = QgsPointCloudLayer(str(path), path.parent.name, "ept")
    context.temporaryLayerStore().addMapLayer(layer)
    return layer.id()


def mark_advanced(parameter: QgsProcessingParameterDefinition) -> None:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)


def real_field(name: str) -> QgsField:
    """QVariant's types gave way to QMetaType's in 3.38, and Qt 6 has only those."""
    kinds = QtCore.QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QtCore.QVariant
    return QgsField(name, kinds.Double)


def standard_dialog(algorithm: Any, parent: Any) -> Any:
    """Processing's own dialog for an algorithm; None where its private module has moved."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    return AlgorithmDialog(algorithm, parent=parent)
