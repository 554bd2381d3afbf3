"""Layers whose files a run replaces. On Windows, a layer's open files cannot be replaced."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtXml import QDomDocument

from ..core import BareEarthError
from ..core.io.access import LockedError
from ..core.io.crs.projection import quiet_gdal
from ..core.io.vpc import read_vpc
from .loading import MainThreadCall
from .presentation import tr

# Added to the source of a closed layer, so that it leads nowhere. QGIS shows it as a tooltip.
CLOSED = " (closed while BareEarth replaces it)"


class OpenLayers:
    """A project's layers during one run. Create it where the project may be looked at."""

    def __init__(self, project: QgsProject | None) -> None:
        self._project = project
        self._layers = list(project.mapLayers().values()) if project else []
        self._open = {layer.id(): (_file_of(layer), layer.name()) for layer in self._layers}
        self._reopeners: list[Callable[[], None]] = []
        self.closed_names: list[str] = []

    def close(self, is_replaced: Callable[[Path], bool]) -> None:
        """Have rasters and clouds let go of the files that `is_replaced` names, until `reopen`.

        Layers in edit mode stay open, and so do all if this is not the project's thread.
        """
        if self._project is None or self._project.thread() != QThread.currentThread():
            return
        for layer in self._layers:
            can_close = isinstance(layer, (QgsRasterLayer, QgsPointCloudLayer))
            if can_close and not layer.isEditable() and is_replaced(_file_of(layer)):
                self.closed_names.append(layer.name())
                self._reopeners.append(_close(layer, self._project))
                del self._open[layer.id()]

    def reopen(self) -> None:
        """May be called from any thread, and more than once."""
        while self._reopeners:
            MainThreadCall(self._reopeners.pop())

    def explain(self, error: LockedError) -> str:
        """The error's text, with the names of the layers that hold its files, if any do."""
        locked = {path.resolve() for path in error.paths}
        names = [
            f"'{name}'"
            for file, name in self._open.values()
            if locked & {path.resolve() for path in _files_behind(file)}
        ]
        if not names:
            return str(error)
        layers = tr("the layer {0}") if len(names) == 1 else tr("the layers {0}")
        return tr(
            "{0} cannot be replaced while open. Remove {1} from the project, or choose another "
            "output."
        ).format(error.subject(), layers.format(", ".join(names)))


def _close(layer: QgsMapLayer, project: QgsProject) -> Callable[[], None]:
    """Leave a layer in the project, with its style, but without data; give what undoes that."""
    key, source, crs = layer.id(), layer.source(), layer.crs()
    # What QGIS saves of a layer that has no data, should the user save during the run.
    if layer.isValid():
        layer.setOriginalXmlProperties(_as_saved(layer, project))
    _set_source(layer, source + CLOSED)

    def reopen() -> None:
        closed = None if sip.isdeleted(project) else project.mapLayer(key)
        if closed is not None and closed.source() == source + CLOSED:
            _set_source(closed, source)
            if not closed.crs().isValid():  # the user may have assigned one
                closed.setCrs(crs)
            closed.triggerRepaint()

    return reopen


def _set_source(layer: QgsMapLayer, source: str) -> None:
    options = QgsDataProvider.ProviderOptions()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


def _as_saved(layer: QgsMapLayer, project: QgsProject) -> str:
    document, context = QDomDocument("qgis"), QgsReadWriteContext()
    context.setPathResolver(project.pathResolver())
    element = document.createElement("maplayer")
    layer.writeLayerXml(element, document, context)
    document.appendChild(element)
    return document.toString()


def _file_of(layer: QgsMapLayer) -> Path:
    """A vector layer's source goes on with options, as in ``file.gpkg|layername=a``."""
    return Path(layer.source().split("|")[0])


def _files_behind(file: Path) -> list[Path]:
    """A layer's file, and the tiles that it joins; none if the layer is not a local file."""
    with suppress(OSError, ValueError, RuntimeError, BareEarthError):
        if not file.is_file():
            return []
        if file.suffix.lower() in (".vpc", ".vpz"):
            return [file, *read_vpc(file)]
        if file.suffix.lower() == ".vrt":
            with quiet_gdal() as gdal:
                raster = gdal.Open(str(file))
                return [file, *map(Path, raster.GetFileList() if raster else [])]
        return [file]
    return []
