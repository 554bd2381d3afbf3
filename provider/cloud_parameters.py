"""Point cloud parameters that behave alike on every QGIS build."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterPointCloudLayer,
    QgsProperty,
)

from ..core.io.files import CLOUD_ENDINGS
from ..core.io.formats import ENDINGS
from .compat import cloud_destination_class, cloud_output
from .presentation import tr


def copy_details(source: Any, copy: Any) -> Any:
    copy.setFlags(source.flags())
    copy.setHelp(source.help())
    copy.setDefaultValue(source.defaultValue())
    return copy


class CloudInput(QgsProcessingParameterPointCloudLayer):
    """A layer, or the path of any file that the core reads, whether or not QGIS can open it."""

    def clone(self) -> CloudInput:
        return copy_details(self, CloudInput(self.name(), self.description()))

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        # The run says what is wrong with a file, and better than "incorrect parameter value".
        is_name = isinstance(value, str) and bool(value)
        return is_name or super().checkValueIsAcceptable(value, context)

    def createFileFilter(self) -> str:
        endings = [ending for endings in ENDINGS.values() for ending in endings]
        patterns = " ".join(f"*{ending} *{ending.upper()}" for ending in endings)
        return f"{tr('Point clouds')} ({patterns} ept.json);;{tr('All files')} (*)"


class CloudOutput(cloud_destination_class()):  # type: ignore[misc]
    """A LAZ, LAS or COPC file; optional if `skippable`."""

    def __init__(self, name: str, description: str, skippable: bool = True) -> None:
        super().__init__(name, description, optional=skippable, createByDefault=True)

    def clone(self) -> CloudOutput:
        copy = copy_details(self, CloudOutput(self.name(), self.description()))
        copy.setCreateByDefault(self.createByDefault())
        return copy

    def toOutputDefinition(self) -> Any:
        return cloud_output(self.name(), self.description())

    def defaultFileExtension(self) -> str:
        return "laz"

    def createFileFilter(self) -> str:
        return ";;".join(["LAZ (*.laz)", "LAS (*.las)", "COPC (*.copc.laz)"])

    def isSupportedOutputValue(self, value: Any, context: QgsProcessingContext) -> tuple[bool, str]:
        value = value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        name = str(value.staticValue() if isinstance(value, QgsProperty) else value)
        if "." in name.replace("\\", "/").rsplit("/", 1)[-1] and not name.lower().endswith(
            CLOUD_ENDINGS
        ):
            return False, tr("A point cloud's name must end in .laz, .las or .copc.laz.")
        return True, ""
