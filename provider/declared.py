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
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QSpinBox

from ..core.filters.parameters import Parameter
from .compat import mark_advanced
from .look import tr


def label_of(declared: Parameter) -> str:
    unit = f" [{tr(declared.unit)}]" if declared.unit else ""
    symbol = f" ({declared.symbol})" if declared.symbol else ""
    return tr(declared.label) + symbol + unit


def advice_on(declared: Parameter) -> str:
    automatic = (
        " " + tr("If not set: {0}.").format(tr(declared.automatic)) if declared.automatic else ""
    )
    return tr(declared.help) + automatic


def definition_of(declared: Parameter) -> QgsProcessingParameterDefinition:
    name, label = declared.name.upper(), label_of(declared)
    if declared.kind is bool:
        definition = QgsProcessingParameterBoolean(name, label, declared.default)
    elif declared.kind is str:
        choices, default = (
            [tr(c) for c in declared.choices],
            declared.choices.index(declared.default),
        )
        definition = QgsProcessingParameterEnum(name, label, choices, defaultValue=default)
    else:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if declared.kind is int else kinds.Double
        limits = float(declared.low or 0), float(declared.high or 0)
        definition = QgsProcessingParameterNumber(
            name, label, kind, declared.default, bool(declared.automatic), *limits
        )
        # Map units may be degrees, in which a decimetre has six decimals.
        definition.setMetadata(
            {"widget_wrapper": {"decimals": 7 if declared.unit == "map units" else 2}}
        )
    definition.setHelp(advice_on(declared))
    if declared.advanced:
        mark_advanced(definition)
    return definition


def value_of(
    declared: Parameter,
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> Any:
    """The value in the core's terms; None for an automatic one that is not set."""
    place = parameters, declared.name.upper(), context
    given: Any = parameters.get(place[1])
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext())[0]
    if is_unset(given):
        return declared.default
    if declared.kind is bool:
        return algorithm.parameterAsBoolean(*place)
    if declared.kind is str:
        return declared.choices[algorithm.parameterAsEnum(*place)]
    try:
        return float(given)
    except (TypeError, ValueError):  # QGIS would read it as 0; this way the core's check names it
        return given


def is_unset(value: Any) -> bool:
    """None, Qt's NULL, or empty text."""
    is_null = type(value).__name__ == "QVariant" and value.isNull()
    return value is None or is_null or (isinstance(value, str) and not value)


def tune_spin_box(widget: Any, declared: Parameter) -> None:
    """Give a number's widget its unit and a fitting step, which a definition cannot carry."""
    kinds = (QDoubleSpinBox, QSpinBox)
    for box in [widget] if isinstance(widget, kinds) else widget.findChildren(kinds):
        box.setSuffix(f" {tr(declared.unit)}".rstrip())
        typical = declared.default or min(1.0, declared.high or 1.0)
        step = max(10.0 ** math.floor(math.log10(abs(typical) / 2.5)), 0.01)
        box.setSingleStep(step if isinstance(box, QDoubleSpinBox) else max(int(step), 1))
        if declared.automatic:
            box.setSpecialValueText(tr("Automatic"))
