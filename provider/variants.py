"""The variant of a published filter in QGIS: which values count as set, and widgets that follow it.

QGIS gives a parameter one default, and its dialogs pass on every value. So the widgets must hold
the chosen variant's defaults, while a script or a command gets them by leaving a parameter out.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext
from qgis.core import QgsProcessingModelChildParameterSource as ModelValue
from qgis.PyQt.QtWidgets import QComboBox

from ..core.filters import get_filter
from ..core.filters.base import AS_PUBLISHED, VARIANTS
from ..core.parameters import Parameter, parameters_of
from .parameters import is_unset, spin_boxes
from .presentation import tr


def varying_parameters(method: str) -> dict[str, Parameter]:
    """By their names in QGIS, a filter's parameters whose default depends on the variant."""
    declared = parameters_of(get_filter(method).settings)
    return {item.name.upper(): item for item in declared if item.published != item.default}


def without_unset(
    method: str, options: dict[str, Any], given: Mapping[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """The core's keyword arguments, less those that are to take the variant's defaults.

    `options` has the improved default for each parameter that is not among the `given` values.
    """
    if options.get("variant") != AS_PUBLISHED:
        return options
    varying = varying_parameters(method)
    unset = {item.name for name, item in varying.items() if is_unset(given.get(name))}
    # A step whose variant is an input of the model has stored every one of the improved defaults.
    in_model = context.expressionContext().hasVariable("model_name")
    switches = [item for item in varying.values() if item.is_departure and item.kind is bool]
    if in_model and all(item.name not in unset and options[item.name] for item in switches):
        unset |= {item.name for item in varying.values() if options[item.name] == item.default}
    return {name: value for name, value in options.items() if name not in unset}


def link_widgets(algorithm: QgsProcessingAlgorithm) -> None:
    """Have Processing make the widgets of a filter's variant through `LinkedWidget`."""
    varying = varying_parameters(algorithm.name())
    for name in ("VARIANT", *varying) if varying else ():
        definition = algorithm.parameterDefinition(name)
        options = definition.metadata().get("widget_wrapper", {})
        link = {"class": f"{__name__}.{LinkedWidget.__name__}", "method": algorithm.name()}
        definition.setMetadata({"widget_wrapper": {**options, **link}})


class LinkedWidget:
    """Processing calls this for a widget in the dialog, a row of a batch, or a model's step.

    It gets QGIS's own widget back, which has joined the `VariantForm` that is being built.
    """

    def __new__(cls, definition: Any, dialog: Any, row: int, column: int, **options: Any) -> Any:
        from processing.gui.wrappers import WidgetWrapperFactory

        linked = definition.metadata()
        method = options.pop("method")
        definition.setMetadata({"widget_wrapper": options})
        try:
            widget = WidgetWrapperFactory.create_wrapper(definition, dialog, row, column)
        finally:
            definition.setMetadata(linked)
        forms = vars(dialog).setdefault("bareearth_forms", [])
        if definition.name() == "VARIANT":  # it comes before the parameters that follow it
            forms.append(VariantForm(method, widget))
        else:
            forms[-1].widgets[definition.name()] = widget
        return widget


class VariantForm:
    """When the variant changes, each widget that still has the old default takes the new one."""

    def __init__(self, method: str, variant_widget: Any) -> None:
        self.widgets: dict[str, Any] = {}
        self._varying, self._variant_widget = varying_parameters(method), variant_widget
        self._as_published = False
        if _is_in_model(variant_widget):
            for box in variant_widget.findChildren(QComboBox):
                box.currentIndexChanged.connect(self._follow)
        else:
            variant_widget.widgetValueHasChanged.connect(self._follow)

    def _follow(self, *_: Any) -> None:
        as_published = _read(self._variant_widget) == VARIANTS.index(AS_PUBLISHED)
        if as_published == self._as_published:
            return
        self._as_published = as_published
        for name, widget in self.widgets.items():
            item = self._varying[name]
            old, new = item.default, item.published
            if not as_published:
                old, new = new, old
            for box in spin_boxes(widget if _is_in_model(widget) else widget.wrappedWidget()):
                if item.automatic:  # an emptied box takes the variant's default
                    box.setSpecialValueText(tr("As published") if as_published else tr("Automatic"))
                else:
                    box.setClearValue(new)
            if _read(widget) == old:
                _write(widget, new)


def _is_in_model(widget: Any) -> bool:
    return not hasattr(widget, "parameterValue")


def _read(widget: Any) -> Any:
    """A widget's value; in a model, the link itself where the value comes from elsewhere."""
    if _is_in_model(widget):
        value = widget.value()
        if value.source() == ModelValue.fromStaticValue(0).source():
            value = value.staticValue()
    else:
        value = widget.parameterValue()
    return None if is_unset(value) else value


def _write(widget: Any, value: Any) -> None:
    if _is_in_model(widget):
        widget.setWidgetValue(ModelValue.fromStaticValue(value))
    else:
        widget.setParameterValue(value, QgsProcessingContext())
