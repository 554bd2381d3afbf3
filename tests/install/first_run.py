"""In the QGIS window, without laspy: press the button, agree to install, and press Run."""

import json
import os
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QAction, QApplication, QMessageBox
from qgis.utils import iface

FOLDER = Path(os.environ["BAREEARTH_TOUR"])
seen = {}


def answer():
    box = QApplication.activeModalWidget()
    seen["question"] = box.text()
    box.button(QMessageBox.StandardButton.Yes).click()


def finish():
    seen["layers"] = sorted(layer.name() for layer in QgsProject.instance().mapLayers().values())
    (FOLDER / "tour.json").write_text(json.dumps(seen))
    os._exit(0)


def start():
    QTimer.singleShot(0, answer)
    iface.mainWindow().findChild(QAction, "bareearthFindGround").trigger()
    for dialog in QApplication.topLevelWidgets():
        if hasattr(dialog, "runButton") and dialog.isVisible():
            dialog.setParameters({"INPUT": str(FOLDER / "tile.laz")})
            dialog.algorithmFinished.connect(lambda *_: QTimer.singleShot(0, finish))
            dialog.runButton().click()
            return
    finish()


QTimer.singleShot(500, start)
