"""Press Run on ``tile.laz`` in the QGIS window, and time it. See `speed.window`."""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path

import processing
from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.utils import iface

FOLDER = Path(os.environ["BAREEARTH_TOUR"])
REPEATS = 2


def wait_for(signal: object, start: Callable[[], None]) -> None:
    loop = QEventLoop()
    signal.connect(loop.quit)  # type: ignore[attr-defined]
    QTimer.singleShot(0, start)
    loop.exec()


def timed_run() -> tuple[float, float]:
    iface.newProject(False)
    dialog = processing.createAlgorithmDialog("bareearth:auto", {"INPUT": str(FOLDER / "tile.laz")})
    dialog.show()
    started = time.perf_counter()
    wait_for(dialog.algorithmFinished, dialog.runButton().click)
    loaded = time.perf_counter() - started
    if len(QgsProject.instance().mapLayers()) != 2:
        os._exit(1)
    wait_for(iface.mapCanvas().mapCanvasRefreshed, iface.mapCanvas().refresh)
    dialog.close()
    return loaded, time.perf_counter() - started


def main() -> None:
    loaded, drawn = min(timed_run() for _ in range(REPEATS))
    seen = {"qgis": Qgis.QGIS_VERSION.split("-")[0], "loaded": loaded, "drawn": drawn}
    (FOLDER / "tour.json").write_text(json.dumps(seen))
    os._exit(0)  # no question about saving the project


QTimer.singleShot(500, main)
