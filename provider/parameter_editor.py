"""A window with the widgets of some filters' parameters, for tools that take those as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsProcessingContext
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..core.engine.methods import choose_filter, parameters_by_filter
from ..core.engine.parameter_text import ByFilter
from ..core.parameters import parameters_of
from .parameters import definition_of, is_unset, tune_widget
from .presentation import tr


class ParameterEditor(QDialog):
    """A tab for each filter, with the values that a run of this variant would use."""

    def __init__(
        self, methods: Sequence[str], variant: str, parameters: ByFilter, parent: Any = None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Filter parameters ({0})").format(tr(variant)))
        self.resize(560, 620)
        self.pages: dict[str, _Page] = {}
        tabs = QTabWidget()
        for method, shared in parameters_by_filter(methods, variant, {}).items():
            self.pages[method] = _Page(choose_filter(method, shared)[1], parameters[method])
            area = QScrollArea()
            area.setWidgetResizable(True)
            area.setWidget(self.pages[method])
            tabs.addTab(area, method)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel | kinds.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(kinds.RestoreDefaults).clicked.connect(self._restore_defaults)
        layout = QVBoxLayout(self)
        layout.addWidget(tabs)
        layout.addWidget(buttons)

    def changed(self) -> ByFilter:
        """For each filter, the values that are not the variant's defaults."""
        return {method: page.changed() for method, page in self.pages.items()}

    def _restore_defaults(self) -> None:
        for page in self.pages.values():
            page.show_values({})


class _Page(QWidget):
    def __init__(self, defaults: Any, values: Mapping[str, Any]) -> None:
        super().__init__()
        self._defaults, self._context = defaults, QgsProcessingContext()
        self._items = [item for item in parameters_of(defaults) if item.name != "variant"]
        self._definitions = [definition_of(item) for item in self._items]  # wrappers own none
        self.wrappers: dict[str, Any] = {}
        layout = QFormLayout(self)
        for item, definition in zip(self._items, self._definitions):
            wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
                definition, QgsProcessingGui.WidgetType.Standard
            )
            widget, label = wrapper.createWrappedWidget(self._context), wrapper.createWrappedLabel()
            tune_widget(widget, item)
            if label:
                layout.addRow(label, widget)
            else:
                layout.addRow(widget)
            self.wrappers[item.name] = wrapper
        self.show_values(values)

    def show_values(self, values: Mapping[str, Any]) -> None:
        for item in self._items:
            value = item.checked(values.get(item.name, getattr(self._defaults, item.name)))
            if item.choices:
                value = item.choices.index(value)
            self.wrappers[item.name].setParameterValue(value, self._context)

    def changed(self) -> dict[str, Any]:
        found = {}
        for item in self._items:
            value = self.wrappers[item.name].parameterValue()
            if item.choices:
                value = item.choices[value]
            value = None if is_unset(value) else value
            if value != getattr(self._defaults, item.name):
                found[item.name] = value
        return found
