"""The plugin: it adds a Processing provider and a menu, and takes them away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.toolbox import available_algorithms
from .provider import dependencies
from .provider.menu import Menu
from .provider.provider import BareEarthProvider


class BareEarthPlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self.menu: Menu | None = None
        self.provider: BareEarthProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            dependencies.activate()
            self.provider = BareEarthProvider(available_algorithms)
            QgsApplication.processingRegistry().addProvider(self.provider)
            # The example models can be loaded only after the providers of their steps.
            self.provider.refreshAlgorithms()
            QgsApplication.processingRegistry().providerAdded.connect(self._refresh)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            self.menu = Menu(self._iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().providerAdded.disconnect(self._refresh)
            QgsApplication.processingRegistry().removeProvider("bareearth")
            self.provider = None
            dependencies.deactivate()

    def _refresh(self, added: str) -> None:
        if self.provider is not None and added in ("native", "gdal"):
            self.provider.refreshAlgorithms()
