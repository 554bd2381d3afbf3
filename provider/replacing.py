"""Show a fixed cloud and its terrain in place of the old ones, which stay in the project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsPointCloudLayer, QgsProcessingContext, QgsProject

from ..core.io.display import shown_by
from .loading import TERRAIN_OF, Loader


class ReplacingLoader(Loader):
    """Unticks the layers of the cloud `old` and of its terrain, and takes their place."""

    def __init__(self, context: QgsProcessingContext, title: str, old: Path) -> None:
        super().__init__(context, title)
        self._old = shown_by(old) or old
        self._shows_cloud = False

    def _arrange(self, rank: tuple[int, int], layer: QgsMapLayer, project: QgsProject) -> None:
        super()._arrange(rank, layer, project)
        every = project.layerTreeRoot().findLayers()
        new = [node for node in every if node.layerId() in self._loaded]
        old = [node for node in every if node not in new and self._is_old(node.layer())]
        if not old or not new:
            return
        for node in (node for node in old if type(node.layer()) is type(layer)):
            self._shows_cloud |= _is_cloud(node) and node.itemVisibilityChecked()
            node.setItemVisibilityChecked(False)
        for node in filter(_is_cloud, new if self._shows_cloud else ()):
            node.setItemVisibilityChecked(True)
        group = old[0].parent()
        group.insertChildNodes(group.children().index(old[0]), [node.clone() for node in new])
        for node in new:
            node.parent().removeChildNode(node)

    def _is_old(self, layer: QgsMapLayer | None) -> bool:
        if layer is None:
            return False
        path = Path(layer.customProperty(TERRAIN_OF) or layer.source())
        return self._old in (path, shown_by(path))


def _is_cloud(node: Any) -> bool:
    return isinstance(node.layer(), QgsPointCloudLayer)
