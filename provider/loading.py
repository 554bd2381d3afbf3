"""Put results on the map once a run is over."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip

from ..core import BareEarthError, Monitor
from ..core.io import display
from ..core.io.crs.spatial_reference import SpatialReference
from ..core.io.files import is_copc, stem_of
from . import styles
from .compat import cloud_source, has_provider
from .presentation import tr

Hint = QgsProcessingUtils.LayerHint
STACKING = (Hint.Vector, Hint.PointCloud, Hint.Raster)  # from the top down

# QGIS owns a post-processor, but calls it only while its Python half is alive too.
_finishers: list[Finisher] = []
# Display copies made since QGIS started, with their project's last save at the time.
_recent_copies: dict[Path, Any] = {}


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
        self._loaded: dict[str, int] = {}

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
        if not target.project or not source:
            return
        name = target.layer_name or f"{self._title} {what}"
        details = QgsProcessingContext.LayerDetails(name, target.project, "", hint)
        details.forceName = True
        _finishers[:] = [finisher for finisher in _finishers if not sip.isdeleted(finisher)]
        _finishers.append(Finisher(target, style, partial(self._stack, STACKING.index(hint))))
        details.setPostProcessor(_finishers[-1])
        self._context.addLayerToLoadOnCompletion(source, details)

    def relief(self, target: Destination, what: str, srs: SpatialReference) -> None:
        self.add(target, what, Hint.Raster, partial(styles.as_relief, srs=srs))

    def heights(self, target: Destination, what: str, srs: SpatialReference, ramp: Any) -> None:
        self.add(target, what, Hint.Raster, partial(styles.by_height, srs=srs, ramp=ramp))

    def cloud(
        self,
        target: Destination,
        what: str,
        classes: tuple[int, ...],
        monitor: Monitor,
        as_it_is: bool | None = None,
    ) -> None:
        """Load a cloud, through a display copy unless QGIS can show it `as_it_is`."""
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
        source = cloud_source(path, self._context)
        self.add(target, what, Hint.PointCloud, partial(styles.by_class, classes=classes), source)

    def _stack(self, rank: int, layer: QgsMapLayer, project: QgsProject) -> None:
        """Keep clouds above rasters, which would hide them. QGIS loads in order of path."""
        self._loaded[layer.id()] = rank
        root = project.layerTreeRoot()
        nodes = [node for node in root.findLayers() if node.layerId() in self._loaded]
        nodes = [node for node in nodes if node.parent() == nodes[0].parent()]
        ordered = sorted(nodes, key=lambda node: self._loaded[node.layerId()])
        if ordered != nodes:
            group = nodes[0].parent()
            group.insertChildNodes(
                group.children().index(nodes[0]), [node.clone() for node in ordered]
            )
            for node in nodes:
                group.removeChildNode(node)


def _opens_fresh(path: Path, replaces_file: bool) -> bool:
    """Whether QGIS can open the file, and would not show cached points or an old index."""
    if replaces_file:
        return False
    if is_copc(path.name):
        return has_provider("copc")
    indexes = (f"{stem_of(path)}.copc.laz", f"ept_{stem_of(path)}")
    return has_provider("pdal") and not any(path.with_name(name).exists() for name in indexes)


class Finisher(QgsProcessingLayerPostProcessorInterface):
    """Styles one layer, on the main thread, and retires the layers that it outdates."""

    def __init__(
        self,
        target: Destination,
        style: Callable[[Any], None],
        stack: Callable[[QgsMapLayer, QgsProject], None],
    ) -> None:
        super().__init__()
        self._target, self._style, self._stack = target, style, stack

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        project = self._target.project
        if isinstance(layer, QgsRasterLayer) and self._target.replaces_file:
            # Processing reuses a layer that shows this path, and GDAL its handle on the old file.
            layer.reload()
            layer.setDataSource(
                layer.source(), layer.name(), "gdal", QgsDataProvider.ProviderOptions()
            )
        self._style(layer)
        layer.triggerRepaint()
        if project:
            self._stack(layer, project)
            _retire_older_views(layer, project)


def _retire_older_views(layer: QgsMapLayer, project: QgsProject) -> None:
    """Remove layers that show an earlier version of the file of which `layer` is a copy.

    Their copies are deleted one run later, when QGIS has surely let go of them, and only if no
    project has been saved since they were made, for that project may refer to them.
    """
    copy = Path(layer.source())
    shown = display.shown_by(copy)
    if shown is None:
        return
    paths = {other.id(): Path(other.source()) for other in project.mapLayers().values()}
    state = project.fileName(), project.lastSaveDateTime()
    for old in [old for old in _recent_copies if display.shown_by(old) == shown]:
        if old not in paths.values() and _recent_copies.pop(old) == state:
            shutil.rmtree(old.parent, ignore_errors=True)
    _recent_copies[copy] = state
    older = [
        key
        for key, path in paths.items()
        if path != copy and shown in (path, display.shown_by(path))
    ]
    project.removeMapLayers(older)
