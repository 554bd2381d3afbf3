"""Put results on the map once a run is over."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from ..core import BareEarthError, Monitor
from ..core.io import display
from ..core.io.crs.spatial_reference import SpatialReference
from ..core.io.files import is_copc, suits_pdal
from ..core.io.indexes import indexes_of
from . import styles
from .compat import cloud_source, has_provider
from .display_layers import retire_older_views
from .presentation import tr

Hint = QgsProcessingUtils.LayerHint
STACKING = (Hint.Vector, Hint.PointCloud, Hint.Raster)  # from the top down
TERRAIN_OF = "bareearth/terrain_of"  # a DTM layer's property: the path of its cloud

# QGIS owns a post-processor, but calls it only while its Python half is alive too.
_finishers: list[Finisher] = []


@dataclass(frozen=True)
class Destination:
    """An output's path, and the project to load it into, if any."""

    path: str | None = None
    project: QgsProject | None = None
    layer_name: str = ""
    replaces_file: bool = False


class Loader:
    """Collects the layers of one run. Safe on a worker thread: it touches no project."""

    def __init__(self, context: QgsProcessingContext, title: str) -> None:
        self._context, self._title = context, title
        self._loaded: dict[str, tuple[int, int]] = {}
        self._count = 0

    def add(
        self,
        target: Destination,
        what: str,
        hint: Any,
        style: Callable[[Any], None],
        source: str | None = None,
    ) -> None:
        """Load `target`, or `source` in its place, if the user asked for it."""
        source = source or target.path
        if target.project and source:
            self._count += 1
            rank = STACKING.index(hint), self._count
            finisher = Finisher(target, style, partial(self._arrange, rank))
            self._queue(source, target.layer_name or f"{self._title} {what}", hint, finisher)

    def relief(
        self, target: Destination, what: str, srs: SpatialReference, cloud: str | None = None
    ) -> None:
        """`cloud` is the classified file whose terrain it is; fixing that will hide it."""

        def style(layer: QgsRasterLayer) -> None:
            styles.as_relief(layer, srs)
            layer.setCustomProperty(TERRAIN_OF, cloud or "")

        self.add(target, what, Hint.Raster, style)

    def heights(self, target: Destination, what: str, srs: SpatialReference, ramp: Any) -> None:
        self.add(target, what, Hint.Raster, partial(styles.by_height, srs=srs, ramp=ramp))

    def cloud(
        self,
        target: Destination,
        what: str,
        classes: tuple[int, ...],
        monitor: Monitor,
        as_it_is: bool | None = None,
        style: Callable[[Any], None] | None = None,
    ) -> None:
        """Load a cloud, through a display copy unless QGIS can show it `as_it_is`.

        Without a `style`, it is coloured by its `classes`.
        """
        if not target.project or not target.path or not classes:
            return
        path = Path(target.path)
        if not (_opens_fresh(path, target.replaces_file) if as_it_is is None else as_it_is):
            monitor.info(tr("Making a copy that QGIS can draw, beside the output."))
            kind = display.COPC if has_provider("copc") else display.EPT
            try:
                path = display.make_display_copy(path, kind, monitor)
            except BareEarthError as error:
                monitor.warn(tr("The cloud is written, but cannot be shown. {0}").format(error))
                return
        style = style or partial(styles.by_class, classes=classes)
        self.add(target, what, Hint.PointCloud, style, str(path))

    def _queue(self, source: str, name: str, hint: Any, finisher: Finisher) -> None:
        details = QgsProcessingContext.LayerDetails(name, finisher.target.project, "", hint)
        details.forceName = True
        _finishers[:] = [*(each for each in _finishers if not sip.isdeleted(each)), finisher]
        details.setPostProcessor(finisher)
        if hint == Hint.PointCloud:
            source = cloud_source(Path(source), self._context)
        self._context.addLayerToLoadOnCompletion(source, details)

    def _arrange(self, rank: tuple[int, int], layer: QgsMapLayer, project: QgsProject) -> None:
        """QGIS loads in order of path. Here the first raster asked for ends up in view.

        Vectors and clouds lie above the rasters, and a cloud that would hide one is unticked.
        """
        self._loaded[layer.id()] = rank
        every = project.layerTreeRoot().findLayers()
        nodes = [node for node in every if node.layerId() in self._loaded]
        nodes = [node for node in nodes if node.parent() == nodes[0].parent()]
        if not nodes:
            return
        if any(isinstance(node.layer(), QgsRasterLayer) for node in nodes):
            for node in nodes:
                if isinstance(node.layer(), QgsPointCloudLayer):
                    node.setItemVisibilityChecked(False)
        # The input's layer, say, would hide the results if they were loaded below it.
        above = [node for node in every[: every.index(nodes[0])] if _hides(node, layer)]
        first = next(iter(above), nodes[0])
        ordered = sorted(nodes, key=lambda node: self._loaded[node.layerId()])
        if ordered != nodes or above:
            group, old_group = first.parent(), nodes[0].parent()
            group.insertChildNodes(group.children().index(first), [n.clone() for n in ordered])
            for node in nodes:
                old_group.removeChildNode(node)


def _hides(node: Any, layer: QgsMapLayer) -> bool:
    other = node.layer()
    is_cloud = isinstance(other, QgsPointCloudLayer) and node.isVisible()
    return is_cloud and other.extent().intersects(layer.extent())


class FailedRunLoader(Loader):
    """For a run that ends with an error, after which Processing loads nothing."""

    def _queue(self, source: str, name: str, hint: Any, finisher: Finisher) -> None:
        def load() -> None:
            project: Any = finisher.target.project
            same = [each for each in project.mapLayers().values() if each.source() == source]
            if same:
                layer = same[0]
            elif hint == Hint.Raster:
                layer = project.addMapLayer(QgsRasterLayer(source, name))
            else:
                layer = project.addMapLayer(QgsPointCloudLayer(source, name, _provider_of(source)))
            if layer:
                finisher.postProcessLayer(layer, QgsProcessingContext(), QgsProcessingFeedback())

        MainThreadCall(load)


class MainThreadCall(QObject):
    """Calls a function on the main thread: at once if this is it, else when that is free."""

    _asked = pyqtSignal()
    _waiting: ClassVar[set[MainThreadCall]] = set()

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function = function
        self._waiting.add(self)
        self.moveToThread(QCoreApplication.instance().thread())
        self._asked.connect(self._call)
        self._asked.emit()

    @pyqtSlot()
    def _call(self) -> None:
        self._waiting.discard(self)
        self._function()


def _provider_of(source: str) -> str:
    endings = {"ept.json": "ept", ".copc.laz": "copc", ".vpc": "vpc"}
    return next((key for ending, key in endings.items() if source.endswith(ending)), "pdal")


def _opens_fresh(path: Path, replaces_file: bool) -> bool:
    """Whether QGIS can open the file, and would not show cached points or an old index."""
    if replaces_file:
        return False
    if is_copc(path.name):
        return has_provider("copc")
    return has_provider("pdal") and not indexes_of(path) and suits_pdal(path)


class Finisher(QgsProcessingLayerPostProcessorInterface):
    """Styles one layer, on the main thread, and retires the layers that it outdates."""

    def __init__(
        self,
        target: Destination,
        style: Callable[[Any], None],
        arrange: Callable[[QgsMapLayer, QgsProject], None],
    ) -> None:
        super().__init__()
        self.target, self._style, self._arrange = target, style, arrange

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        project = self.target.project
        if isinstance(layer, QgsRasterLayer) and self.target.replaces_file:
            # Processing reuses a layer that shows this path, and GDAL its handle on the old file.
            layer.reload()
            layer.setDataSource(
                layer.source(), layer.name(), "gdal", QgsDataProvider.ProviderOptions()
            )
        self._style(layer)
        layer.triggerRepaint()
        if project:
            retire_older_views(layer, project)
            self._arrange(layer, project)
