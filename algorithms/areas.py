"""The polygons to fix and their actions, as parameters of the fix and the survey tools."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
)

from .. import core
from ..core.engine.fixes import ACTION_FIELD
from ..provider.parameters import is_unset
from ..provider.polygons import features_of
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm, mark_optional
from .run import Run

# In the order of the core's `ACTIONS`.
ACTION_LABELS = (
    "Remove the ground here (a roof, a bridge)",
    "Restore the ground here (a bank, a heap, a rock)",
    "Classify again here",
)


def add_areas(algorithm: CloudAlgorithm, advice: str, optional: bool = False) -> None:
    """AREAS and what to do in them. If they are `optional`, the latter is advanced."""
    polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
    areas = QgsProcessingParameterFeatureSource(
        "AREAS", tr("Areas to fix"), polygons, None, optional
    )
    algorithm.add(areas, advice)
    labels, title = [tr(label) for label in ACTION_LABELS], tr("Action, where no field gives one")
    action = QgsProcessingParameterEnum("ACTION", title, labels, defaultValue=0)
    advice = tr(
        "For the polygons whose action field is empty, or all if there is none. Restoring makes "
        "the lowest surface ground, but not the plants on it."
    )
    algorithm.add(mark_optional(action) if optional else action, advice, optional)
    field = _field("ACTION_FIELD", tr("Field with each polygon's action"))
    field.setGuiDefaultValueOverride(ACTION_FIELD)
    advice = tr(
        "With 0 or remove, 1 or restore, 2 or classify, or a filter and its parameters, such as "
        "ptd MAX_ANGLE=8. The places to check have one, called action."
    )
    algorithm.add(field, advice, optional)
    whole = QgsProcessingParameterNumber.Type.Integer
    code = QgsProcessingParameterNumber(
        "CLASS", tr("Class for removed ground"), whole, None, True, 0, 255
    )
    advice = tr("Such as 6 for a building, 17 for a bridge deck or 7 for low noise. If not set: 1.")
    algorithm.add(code, advice, optional)
    field = _field("CLASS_FIELD", tr("Field with each polygon's class"))
    algorithm.add(field, tr("Where it is not empty, it overrules the class above."), advanced=True)


def _field(name: str, label: str) -> QgsProcessingParameterField:
    return QgsProcessingParameterField(name, label, None, "AREAS", optional=True)


def area_options(run: Run, crs: Callable[[], str | None]) -> dict[str, Any]:
    """The core's keyword arguments; none without AREAS. `crs` gives the cloud's."""
    if is_unset(run.parameters.get("AREAS")):
        return {}
    source = run.value("Source", "AREAS")
    if source is None:
        raise core.BareEarthError(tr("The areas to fix cannot be opened."))
    features, names = features_of(source, crs(), run.context), source.fields().names()
    action_field = run.value("String", "ACTION_FIELD") or None
    if action_field == ACTION_FIELD and action_field not in names:  # the dialog's suggestion
        action_field = None

    def number(reader: str, name: str) -> int | None:
        return None if is_unset(run.parameters.get(name)) else run.value(reader, name)

    is_review = {"reason", ACTION_FIELD} <= set(names)  # which may well be empty
    return {
        "areas": {"type": "FeatureCollection", "features": features} if is_review else features,
        "action": number("Enum", "ACTION"),
        "action_field": action_field,
        "new_class": number("Int", "CLASS"),
        "class_field": run.value("String", "CLASS_FIELD") or None,
    }
