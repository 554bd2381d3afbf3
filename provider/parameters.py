"""QGIS parameters from the core's declarations, and their values back."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProperty,
)
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QSpinBox

from ..core.parameters import Parameter
from .compat import mark_advanced
from .presentation import tr


def label_of(parameter: Parameter) -> str:
    unit = f" [{tr(parameter.unit)}]" if parameter.unit else ""
    symbol = f" ({parameter.symbol})" if parameter.symbol else ""
    return tr(parameter.label) + symbol + unit


def advice_on(parameter: Parameter) -> str:
    automatic = (
        " " + tr("If not set: {0}.").format(tr(parameter.automatic)) if parameter.automatic else ""
    )
    return tr(parameter.help) + automatic + _in_paper(parameter)


def _in_paper(parameter: Parameter) -> str:
    """What a published filter's paper has for the parameter, as a sentence to append."""
    value = parameter.text_of(parameter.published).replace(" °", "°")
    if parameter.paper_note:
        said = " " + tr("Paper: {0}.").format(tr(parameter.paper_note))
        differs = parameter.published != parameter.default
        return said + " " + tr("As published takes {0}.").format(value) if differs else said
    if parameter.is_departure or parameter.paper is not None:
        return " " + tr("Paper: {0}.").format(tr(value))
    return ""


def definition_of(parameter: Parameter) -> QgsProcessingParameterDefinition:
    name, label = parameter.name.upper(), label_of(parameter)
    if parameter.kind is bool:
        definition = QgsProcessingParameterBoolean(name, label, parameter.default)
    elif parameter.kind is str:
        choices, default = (
            [tr(c) for c in parameter.choices],
            parameter.choices.index(parameter.default),
        )
        definition = QgsProcessingParameterEnum(name, label, choices, defaultValue=default)
    else:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if parameter.kind is int else kinds.Double
        limits = float(parameter.low or 0), float(parameter.high or 0)
        definition = QgsProcessingParameterNumber(
            name, label, kind, parameter.default, bool(parameter.automatic), *limits
        )
        # Map units may be degrees, in which a decimetre has six decimals.
        definition.setMetadata(
            {"widget_wrapper": {"decimals": 7 if parameter.unit == "map units" else 2}}
        )
    definition.setHelp(advice_on(parameter))
    if parameter.added:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    if parameter.advanced:
        mark_advanced(definition)
    return definition


def value_of(
    parameter: Parameter,
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> Any:
    """The value in the core's terms; None for an automatic one that is not set."""
    place = parameters, parameter.name.upper(), context
    given: Any = parameters.get(place[1])
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext())[0]
    if is_unset(given):
        return parameter.default
    if parameter.kind is bool:
        return algorithm.parameterAsBoolean(*place)
    if parameter.kind is str:
        return parameter.choices[algorithm.parameterAsEnum(*place)]
    try:
        return float(given)
    except (TypeError, ValueError):  # QGIS would read it as 0; this way the core's check names it
        return given


def is_unset(value: Any) -> bool:
    """None, Qt's NULL, or empty text."""
    is_null = type(value).__name__ == "QVariant" and value.isNull()
    return value is None or is_null or (isinstance(value, str) and not value)


def spin_boxes(widget: Any) -> list[Any]:
    kinds = (QDoubleSpinBox, QSpinBox)
    return [widget] if isinstance(widget, kinds) else widget.findChildren(kinds)


def tune_widget(widget: Any, parameter: Parameter) -> None:
    """What a definition cannot carry: a number's unit and step, and no blank among choices."""
    if isinstance(widget, QComboBox) and widget.count() > len(parameter.choices):
        widget.removeItem(0)
    for box in spin_boxes(widget):
        box.setSuffix(f" {tr(parameter.unit)}".rstrip())
        typical = parameter.default or min(1.0, parameter.high or 1.0)
        step = max(10.0 ** math.floor(math.log10(abs(typical) / 2.5)), 0.01)
        box.setSingleStep(step if isinstance(box, QDoubleSpinBox) else max(int(step), 1))
        if parameter.automatic:
            box.setSpecialValueText(tr("Automatic"))
