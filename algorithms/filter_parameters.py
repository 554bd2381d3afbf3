"""VARIANT and PARAMETERS, for the tools that run filters of the user's choice."""

from __future__ import annotations

import html
from typing import Any, ClassVar

from qgis.core import QgsProcessingParameterString
from qgis.PyQt.QtWidgets import QBoxLayout, QMessageBox, QPushButton

from .. import core
from ..core.engine.parameter_text import ByFilter, parse_by_filter, write_by_filter
from ..core.filters import get_filter
from ..core.filters.base import VARIANTS, PublishedSettings
from ..core.parameters import parameters_of
from ..provider.compat import widget_of
from ..provider.parameters import definition_of, tune_widget, value_of
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run

VARIANT = next(item for item in parameters_of(PublishedSettings) if item.name == "variant")


class FilterChoosingAlgorithm(CloudAlgorithm):
    """`choice` names the parameter that picks the filters, by their place in `FILTER_IDS`."""

    choice: ClassVar[str]

    def add_filter_parameters(self) -> None:
        definition = definition_of(VARIANT)
        self.add(definition, tr("Of a published filter.") + " " + definition.help())
        text = QgsProcessingParameterString("PARAMETERS", tr("Filter parameters"), optional=True)
        advice = tr(
            "Those that are not to have their defaults, like MAX_WINDOW=40 THRESHOLD=0.2, or "
            "ptd.MAX_ANGLE=8 for one of several filters. The button below the box lists them all, "
            "with their values and help. The common ones are, for {0}."
        )
        self.add(text, advice.format("; ".join(map(_common_names, core.FILTER_IDS))))

    def variant_of(self, run: Run) -> str:
        return value_of(VARIANT, self, run.parameters, run.context)

    def filter_parameters(self, run: Run, methods: list[str]) -> ByFilter:
        return parse_by_filter(methods, run.value("String", "PARAMETERS"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        dialog = super().createCustomParametersWidget(parent)
        if dialog and (variant := widget_of(dialog, "VARIANT")) is not None:
            tune_widget(variant, VARIANT)
            _add_edit_button(dialog.mainWidget().wrappers, self.choice)
        return dialog


def _common_names(method: str) -> str:
    declared = parameters_of(get_filter(method).settings)
    names = [item.name.upper() for item in declared if not item.advanced and item.name != "variant"]
    return f"{method}: {', '.join(names)}"


def _add_edit_button(wrappers: dict[str, Any], choice: str) -> None:
    box = wrappers["PARAMETERS"].wrappedWidget()
    panel = box.parentWidget()
    button = QPushButton(tr("Edit the filter parameters…"), panel)  # or Python would delete it
    button.setObjectName("edit_filter_parameters")
    button.setAutoDefault(False)
    button.clicked.connect(lambda: _edit(wrappers, choice))
    for layout in panel.findChildren(QBoxLayout):
        if layout.indexOf(box) >= 0:
            layout.insertWidget(layout.indexOf(box) + 1, button)


def _edit(wrappers: dict[str, Any], choice: str) -> None:
    from ..provider.parameter_editor import ParameterEditor  # qgis_process needs no qgis.gui

    box, chosen = wrappers["PARAMETERS"].wrappedWidget(), wrappers[choice].parameterValue()
    numbers = chosen if isinstance(chosen, list) else [chosen]
    methods = [method for number, method in enumerate(core.FILTER_IDS) if number in numbers]
    if not methods:
        QMessageBox.information(box, tr("Filter parameters"), tr("Choose a filter first."))
        return
    try:
        parameters = parse_by_filter(methods, box.text())
    except core.BareEarthError as error:
        question = f"<p>{html.escape(str(error))}</p>" + tr("Start again from the defaults?")
        answer = QMessageBox.question(box, tr("Filter parameters"), question)
        if answer != QMessageBox.StandardButton.Yes:
            return
        parameters = parse_by_filter(methods, "")
    variant = VARIANTS[wrappers["VARIANT"].parameterValue() or 0]
    editor = ParameterEditor(methods, variant, parameters, box)
    if editor.exec():
        box.setText(write_by_filter(editor.changed()))
    editor.deleteLater()
