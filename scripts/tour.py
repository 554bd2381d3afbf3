"""Use the plugin in the real QGIS window. ``qgis --code`` runs this; see `screenshots`.

It opens every dialog, runs the main job from its button and in batch mode, and leaves
screenshots and ``tour.json``, with what it saw, in the folder $BAREEARTH_TOUR. A pattern in
$BAREEARTH_TOUR_STEPS picks some of the steps.
"""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import processing
from qgis.core import NULL, QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QAction,
    QApplication,
    QComboBox,
    QFileDialog,
    QGroupBox,
    QPushButton,
    QScrollArea,
    QTextEdit,
    QToolButton,
)
from qgis.utils import iface

from bareearth.scripts.window import FOLDER, open_dialog, shoot, take_steps, wait

SOURCE = str(FOLDER / "village.laz")
FOLLOWING = ("MAX_ANGLE", "SURFACE_TOLERANCE", "EXTENSION_REACH", "FOLLOW_EDGES")


def look_at_dialogs() -> dict[str, Any]:
    """For each algorithm, the text in its boxes for numbers."""
    seen = {}
    for algorithm in QgsApplication.processingRegistry().providerById("bareearth").algorithms():
        dialog = open_dialog(algorithm.id(), {})
        shoot(dialog, f"dialog_{algorithm.name()}")
        for collapsed in (False, True):  # the state of "Advanced" is remembered
            for group in dialog.findChildren(QGroupBox):
                group.setProperty("collapsed", collapsed)
            if not collapsed:
                shoot(dialog.findChild(QScrollArea).widget(), f"all_{algorithm.name()}")
        seen[algorithm.name()] = [box.text() for box in dialog.findChildren(QAbstractSpinBox)]
        dialog.close()
    return seen


def browse() -> dict[str, str]:
    """The kinds of file that the "…" buttons of the cloud's input and output offer."""
    seen, dialog = {}, open_dialog("bareearth:auto", {})
    widgets = {
        name: dialog.mainWidget().wrappers[name].wrappedWidget() for name in ("INPUT", "OUTPUT")
    }

    def answer(name: str) -> None:
        picker = QApplication.activeModalWidget()
        seen[name] = " ".join(picker.nameFilters()) if isinstance(picker, QFileDialog) else ""
        picker.reject()

    QTimer.singleShot(700, lambda: answer("INPUT"))
    widgets["INPUT"].findChild(QToolButton).click()
    menu = widgets["OUTPUT"].findChild(QToolButton, "mSelectButton").menu()
    menu.aboutToShow.emit()
    QTimer.singleShot(700, lambda: answer("OUTPUT"))
    next(action for action in menu.actions() if action.text().startswith("Save to File")).trigger()
    dialog.close()
    return seen


def press_run() -> dict[str, Any]:
    iface.mainWindow().findChild(QAction, "bareearthFindGround").trigger()
    (dialog,) = (
        each
        for each in QApplication.topLevelWidgets()
        if hasattr(each, "runButton") and each.isVisible()
    )
    dialog.setParameters({"INPUT": SOURCE})
    values, algorithm = dialog.createProcessingParameters(), dialog.algorithm()
    context = processing.tools.dataobjects.createContext()
    seen = {"python": algorithm.asPythonCommand(values, context)}
    if hasattr(algorithm, "asQgisProcessCommand"):  # from 3.24
        seen["command"] = algorithm.asQgisProcessCommand(values, context)[0]
    shoot(dialog, "dialog")
    dialog.runButton().click()
    seen["turns_while_running"] = wait(120, dialog.runButton().isEnabled)
    shoot(dialog, "log")
    dialog.close()
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    seen["layers"] = [node.name() for node in nodes]
    seen["ticked"] = [node.isVisible() for node in nodes]
    for name in ("dtm", "cloud"):
        wait(1)
        wait(30, lambda: not iface.mapCanvas().isDrawing())
        iface.messageBar().clearWidgets()
        shoot(iface.mainWindow(), name)
        nodes[0].setItemVisibilityChecked(True)

    dialog = open_dialog("bareearth:dtm", {})
    offered = dialog.mainWidget().wrappers["INPUT"].wrappedWidget().findChild(QComboBox)
    offered.setCurrentIndex(offered.findText(seen["layers"][0], Qt.MatchFlag.MatchStartsWith))
    dialog.runButton().click()
    wait(120, dialog.runButton().isEnabled)
    seen["next_ground_points"] = dialog.results().get("GROUND_POINTS")
    dialog.close()
    return seen


def run_batch() -> list[str]:
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("bareearth:oba")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    dialog.show()
    panel, context = dialog.mainWidget(), processing.tools.dataobjects.createContext()
    panel.addRow()
    for row in range(2):  # the second row's DTM is left blank
        panel.wrappers[row][panel.parameter_to_column["INPUT"]].setParameterValue(SOURCE, context)
        for name, ending in (("OUTPUT", "laz"), ("DTM", "tif"))[: 2 - row]:
            cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name])
            cell.setValue(str(FOLDER / f"batch{row}.{ending}"))
    shoot(dialog, "batch")
    dialog.runButton().click()
    wait(120, dialog.runButton().isEnabled)
    shoot(dialog, "batch_log")
    dialog.close()
    return sorted(path.name for path in FOLDER.glob("batch?.???"))


def edit_model() -> dict[str, bool]:
    """Whether each step keeps its source when its dialog in the modeler is opened and accepted."""
    from processing.modeler.ModelerDialog import ModelerDialog
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    import bareearth

    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(Path(bareearth.__file__).parent / "models" / "terrain.model3"))
    designer = ModelerDialog.create(model)
    designer.resize(1300, 860)
    designer.show()
    shoot(designer, "model")
    kept = {}
    for name in ("noise", "ground", "dtm"):
        step = model.childAlgorithm(name)
        dialog = ModelerParametersDialog(step.algorithm().create(), model, name)
        kept[name] = (
            dialog.createAlgorithm().parameterSources()["INPUT"] == step.parameterSources()["INPUT"]
        )
    designer.hide()
    return kept


def variant_in_dialog() -> dict[str, Any]:
    """PTD's values as the variant is switched to and fro, and the log of a run."""
    dialog = open_dialog("bareearth:ptd", {"INPUT": SOURCE, "EXTENSION_REACH": 7})
    wrappers = dialog.mainWidget().wrappers
    seen = {}
    for number, variant in ((1, "as published"), (0, "improved"), (1, "again")):
        wrappers["VARIANT"].wrappedWidget().setCurrentIndex(number)
        seen[variant] = [dialog.createProcessingParameters()[name] for name in FOLLOWING]
    wrappers["FOLLOW_EDGES"].wrappedWidget().setChecked(True)
    shoot(dialog, "variant")
    dialog.runButton().click()
    wait(120, dialog.runButton().isEnabled)
    seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    return seen


def variant_in_batch() -> list[list[Any]]:
    """The values of two rows, of which the second is switched to the published variant."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("bareearth:ptd")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    columns = panel.parameter_to_column
    panel.wrappers[1][columns["VARIANT"]].wrappedWidget().setCurrentText("as published")
    shoot(dialog, "variant_batch")
    rows = [[row[columns[name]].parameterValue() for name in FOLLOWING] for row in panel.wrappers]
    dialog.close()
    return rows[:2]


def variant_in_model() -> list[list[Any]]:
    """What a step stores after the variant is chosen, and again after it is reopened."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model, stored, step_id = QgsProcessingModelAlgorithm(), [], None
    for _ in range(2):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("bareearth:ptd")
        dialog = ModelerParametersDialog(algorithm, model, step_id)
        dialog.show()
        for box in dialog.findChildren(QComboBox):
            if box.findText("as published") > 0:
                box.setCurrentText("as published")
        shoot(dialog, "variant_model")
        step = dialog.createAlgorithm()
        step_id = step_id or model.addChildAlgorithm(step)
        stored.append([step.parameterSources()[name][0].staticValue() for name in FOLLOWING])
        dialog.close()
    return [[None if value == NULL else value for value in values] for values in stored]


def edit_filter_parameters() -> dict[str, Any]:
    """What the window of filter parameters shows, and the text that it leaves, for each tool."""
    seen: dict[str, Any] = {}

    def answer(tool: str) -> None:
        editor = QApplication.activeModalWidget()
        wrappers = editor.pages["ptd"].wrappers
        seen[tool] = [wrappers[name].parameterValue() for name in ("max_angle", "max_distance")]
        wrappers["follow_edges"].wrappedWidget().setChecked(True)
        shoot(editor, f"editor_{tool}")
        editor.accept()

    for tool, choice in (("compare", {"FILTERS": [0, 3, 6]}), ("survey", {"FILTER": 3})):
        values = {**choice, "VARIANT": 1, "PARAMETERS": "max_distance=2"}
        dialog = open_dialog(f"bareearth:{tool}", values)
        QTimer.singleShot(700, partial(answer, tool))
        dialog.findChild(QPushButton, "edit_filter_parameters").click()
        seen[tool].append(dialog.mainWidget().wrappers["PARAMETERS"].parameterValue())
        shoot(dialog, f"edited_{tool}")
        dialog.close()
    return seen


STEPS = (
    *(look_at_dialogs, browse, press_run, run_batch, edit_model),
    *(variant_in_dialog, variant_in_batch, variant_in_model, edit_filter_parameters),
)


WANTED = os.environ.get("BAREEARTH_TOUR_STEPS", "")
QTimer.singleShot(500, lambda: take_steps(s for s in STEPS if re.search(WANTED, s.__name__)))
