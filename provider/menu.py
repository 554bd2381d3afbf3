"""The menu entry and the toolbar button, which open the main job."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QMessageBox

from . import dependencies
from .compat import close_dialog, show_dialog
from .manual import help_url
from .presentation import icon, tr

MENU = "&BareEarth"
NEEDED = ("laspy", "lazrs")


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface, window = iface, iface.mainWindow()
        self._dialog: Any = None  # Python would collect a dialog that nothing refers to
        self.find_ground = QAction(icon("bareearth"), tr("Find ground (automatic)…"), window)
        self.find_ground.setObjectName("bareearthFindGround")
        self.find_ground.triggered.connect(self._open)
        self._manual = QAction(tr("Manual"), window)
        self._manual.triggered.connect(
            lambda: QDesktopServices.openUrl(QUrl(help_url("../README")))
        )
        iface.addToolBarIcon(self.find_ground)
        for action in (self.find_ground, self._manual):
            iface.addPluginToMenu(MENU, action)

    def remove(self) -> None:
        self._iface.removeToolBarIcon(self.find_ground)
        for action in (self.find_ground, self._manual):
            self._iface.removePluginMenu(MENU, action)
            action.deleteLater()

    def _open(self) -> None:
        from qgis.utils import isPluginLoaded

        advice = dependencies.lacking_from_qgis()
        if not advice and not isPluginLoaded("processing"):
            advice = tr("Tick Processing in Plugins > Manage and Install Plugins first.")
        if advice:
            QMessageBox.warning(self._iface.mainWindow(), "BareEarth", advice)
        elif not dependencies.missing(NEEDED) or self._install():
            self._dialog = _dialog("auto")
            show_dialog(self._dialog)

    def _install(self) -> bool:
        """Offer to install what is missing; say whether all is there afterwards."""
        question = tr(
            "BareEarth needs the Python packages {0} to read LAS and LAZ. Download them into your "
            "QGIS profile now?"
        ).format(", ".join(dependencies.missing(NEEDED)))
        answer = QMessageBox.question(self._iface.mainWindow(), "BareEarth", question)
        if answer != QMessageBox.StandardButton.Yes:
            return False
        dialog = _dialog("installdependencies")

        def finished(succeeded: bool, _results: Any) -> None:
            if succeeded:
                close_dialog(dialog)

        dialog.algorithmFinished.connect(finished)
        QTimer.singleShot(0, dialog.runButton().click)
        dialog.exec()
        return not dependencies.missing(NEEDED)


def _dialog(algorithm: str) -> Any:
    import processing

    return processing.createAlgorithmDialog(f"bareearth:{algorithm}")
