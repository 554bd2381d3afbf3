"""What differs between QGIS builds. docs/architecture.md has the table."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module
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

# Module and class of Processing's dialog: from QGIS 4.2, and before.
DIALOGS = (("algorithm_widget", "AlgorithmWidget"), ("AlgorithmDialog", "AlgorithmDialog"))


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


def field_of(name: str, kind: type) -> QgsField:
    """QVariant's types gave way to QMetaType's in 3.38, and Qt 6 has only those."""
    is_new = Qgis.QGIS_VERSION_INT >= 33800
    names = {int: "Int", float: "Double", str: "QString" if is_new else "String"}
    return QgsField(
        name, getattr(QtCore.QMetaType.Type if is_new else QtCore.QVariant, names[kind])
    )


def standard_dialog(algorithm: Any, parent: Any) -> Any:
    """Processing's own dialog for an algorithm; None where its private module has moved again."""
    for module, name in DIALOGS:
        with suppress(ImportError, AttributeError):
            return getattr(import_module(f"processing.gui.{module}"), name)(
                algorithm, parent=parent
            )
    return None


def widget_of(dialog: Any, name: str) -> Any:
    """A parameter's widget in a `standard_dialog`; None where the dialog keeps them to itself."""
    wrapper = getattr(dialog.mainWidget(), "wrappers", {}).get(name)
    return wrapper.wrappedWidget() if wrapper else None


def show_dialog(dialog: Any) -> None:
    """From 4.2 it is a widget inside a dialog or a dock, which ``show`` alone would not raise."""
    getattr(dialog, "showWidget", dialog.show)()


def close_dialog(dialog: Any) -> None:
    """From 4.2 it has no ``accept``."""
    getattr(dialog, "accept", dialog.reject)()
