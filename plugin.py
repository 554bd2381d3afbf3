"""The plugin: it adds one Processing provider, and takes it away again."""

from __future__ import annotations

from qgis.core import QgsApplication

from .algorithms.toolbox import available_algorithms
from .provider import dependencies
from .provider.provider import BareEarthProvider


class BareEarthPlugin:
    def __init__(self) -> None:
        self.provider: BareEarthProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            dependencies.activate()
            self.provider = BareEarthProvider(available_algorithms)
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("bareearth")
            self.provider = None
            dependencies.deactivate()
