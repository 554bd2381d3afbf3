"""Drive the real QGIS window, from a script that ``qgis --code`` runs; see `screenshots`."""

import json
import os
import time
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import processing
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QSplitter
from qgis.utils import iface, plugins

FOLDER = Path(os.environ["BAREEARTH_TOUR"])


def wait(seconds: float, until: Callable[[], bool] = lambda: False) -> int:
    """Keep the window alive; return how many turns its event loop made."""
    turns, deadline, loop = 0, time.monotonic() + seconds, QEventLoop()
    while time.monotonic() < deadline and not until():
        QTimer.singleShot(20, loop.quit)
        loop.exec()
        turns += 1
    return turns


def shoot(widget: Any, name: str) -> None:
    wait(0.3)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def open_dialog(algorithm: Any, values: dict[str, Any]) -> Any:
    dialog = processing.createAlgorithmDialog(algorithm, values)
    dialog.resize(980, 760)
    dialog.show()
    dialog.findChild(QSplitter).setSizes([600, 380])
    return dialog


def take_steps(steps: Iterable[Callable[[], Any]]) -> None:
    """Leave what each step gives in ``tour.json``, and end QGIS."""
    seen: dict[str, Any] = {}
    try:
        iface.mainWindow().setGeometry(0, 0, 1360, 860)
        for dock in iface.mainWindow().children():
            if dock.objectName() in ("Browser", "ProcessingToolbox"):
                dock.setVisible(dock.objectName() != "Browser")
        plugins["processing"].toolbox.searchBox.setText("bare earth")
        for step in steps:
            seen[step.__name__] = step()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "tour.json").write_text(json.dumps(seen, indent=1))
    os._exit(0)  # no question about saving the project
