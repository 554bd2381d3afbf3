"""Run, review, fix and check in the real QGIS window; see `checking_screenshots`."""

from typing import Any

import processing
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import QCheckBox, QDockWidget, QTableView, QTextEdit
from qgis.utils import iface

from bareearth.scripts.window import FOLDER, open_dialog, shoot, take_steps, wait

SMOOTH = Qt.TransformationMode.SmoothTransformation


def layer_called(ending: str) -> Any:
    layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    return next(layer for layer in layers if layer.name().endswith(ending))


def run(algorithm: str, values: dict[str, Any]) -> dict[str, Any]:
    """Fill in the dialog, tick the boxes that load its outputs, and press Run."""
    dialog = open_dialog(f"bareearth:{algorithm}", {})
    for name, value in values.items():
        wrapper = dialog.mainWidget().wrappers[name]
        wrapper.setParameterValue(value, processing.tools.dataobjects.createContext())
        if wrapper.parameterDefinition().isDestination():
            for box in wrapper.wrappedWidget().findChildren(QCheckBox):
                box.setChecked(True)
    shoot(dialog, f"{algorithm}_dialog")
    dialog.runButton().click()
    wait(400, dialog.runButton().isEnabled)
    seen = {key: str(value) for key, value in dialog.results().items()}
    seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()[-2500:]
    dialog.close()
    # The main loop would do this, but never runs during a tour. A half-dead dialog crashes QGIS.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return {**seen, "layers": [(node.name(), node.isVisible()) for node in nodes]}


def shoot_map(name: str) -> None:
    iface.mapCanvas().refresh()
    wait(1)
    wait(60, lambda: not iface.mapCanvas().isDrawing())
    iface.messageBar().clearWidgets()
    shoot(iface.mainWindow(), name)


def find_ground() -> dict[str, Any]:
    outputs = {"OUTPUT": "ground.laz", "DTM": "dtm.tif", "REVIEW": "places.gpkg"}
    paths = {name: str(FOLDER / file) for name, file in outputs.items()}
    return run("auto", {"INPUT": str(FOLDER / "delft.laz"), "CRS": "EPSG:28992", **paths})


def review() -> list[list[Any]]:
    places = layer_called("places to check")
    iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox").hide()
    QgsSettings().setValue("qgis/dockAttributeTable", True)
    table = iface.showAttributeTable(places)
    wait(1)
    docks = [
        dock for dock in iface.mainWindow().findChildren(QDockWidget) if dock.widget() is table
    ]
    iface.mainWindow().resizeDocks(docks, [210] * len(docks), Qt.Orientation.Vertical)
    for view in table.findChildren(QTableView):
        view.resizeColumnsToContents()
    wait(0.5)
    iface.mapCanvas().setExtent(layer_called("DTM").extent())
    shoot_map("checking_places")
    places.selectByExpression("kind = 'bridge'")
    for dock in docks:
        dock.close()
    return [[str(value) for value in place.attributes()] for place in places.getFeatures()]


def fix() -> dict[str, Any]:
    places = layer_called("places to check")
    first = min(places.selectedFeatures(), key=lambda place: place["rank"])
    areas = QgsProcessingFeatureSourceDefinition(places.id(), selectedFeaturesOnly=True)
    paths = {"OUTPUT": str(FOLDER / "fixed.laz"), "DTM": str(FOLDER / "fixed.tif")}

    def close_up(name: str) -> None:
        node = QgsProject.instance().layerTreeRoot().findLayer(places)
        node.setItemVisibilityChecked(False)
        iface.mapCanvas().setExtent(first.geometry().boundingBox().buffered(20))
        shoot_map("window")
        iface.mapCanvas().grab().scaledToWidth(480, SMOOTH).save(str(FOLDER / f"{name}.png"))
        node.setItemVisibilityChecked(True)

    close_up("checking_before")
    values = {"INPUT": layer_called("classified").id(), "AREAS": areas, "CLASS": 17, **paths}
    seen = run("fix", values)
    close_up("checking_after")
    places.removeSelection()
    return seen


def check() -> dict[str, Any]:
    values = {"INPUT": layer_called("fixed DTM").id(), "POINTS": str(FOLDER / "points.csv")}
    values.update(COVER_FIELD="cover", REPORT=str(FOLDER / "report.html"))
    seen = run("checkpoints", values)
    iface.mainWindow().findChild(QDockWidget, "ResultsViewer").hide()
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_called("places to check"))
    node.setItemVisibilityChecked(False)
    node.setExpanded(False)
    iface.mapCanvas().setExtent(layer_called("fixed DTM").extent())
    shoot_map("checking_residuals")
    return seen


QTimer.singleShot(500, lambda: take_steps([find_ground, review, fix, check]))
