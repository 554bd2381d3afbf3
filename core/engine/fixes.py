"""The user's polygons, each with what is to be done to the ground in it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..cloud.classes import UNCLASSIFIED
from ..cloud.store import Box
from ..errors import BareEarthError
from ..filters import FILTER_IDS
from ..filters.lowest_surface import LOWEST_SURFACE, LowestSurfaceSettings
from ..geometry.polygons import Polygon
from ..io.crs.projection import transformed
from ..io.crs.spatial_reference import SpatialReference
from ..io.geojson import read_features, read_polygons
from .methods import Method, choose_filter, ground_method
from .parameter_text import parse_by_filter

# This order is public: it is the order of the choices in QGIS.
ACTIONS = REMOVE, RESTORE, CLASSIFY = "remove", "restore", "classify"
ACTION_FIELD = "action"  # as in the layer of places to check


@dataclass(frozen=True)
class Edit:
    """An action, with the class that it gives or the filter that it runs."""

    action: str
    new_class: int = UNCLASSIFIED
    filter_id: str = ""
    parameters: tuple[tuple[str, Any], ...] = ()

    def method(self) -> Method | None:
        """What finds the ground; None if it is only removed."""
        if self.action == RESTORE:
            return ground_method(LOWEST_SURFACE, LowestSurfaceSettings())
        if self.action == CLASSIFY:
            return ground_method(*choose_filter(self.filter_id, dict(self.parameters)))
        return None


@dataclass(frozen=True)
class Fix:
    """A polygon in the cloud's units, and its edit. `name` tells the user which feature it is."""

    polygon: Polygon
    edit: Edit
    name: str

    def state(self) -> list[Any]:
        """For a fingerprint."""
        return [[ring[:, :2].tolist() for ring in self.polygon.rings], asdict(self.edit)]

    def touches(self, box: Box) -> bool:
        """Whether the polygon may hold a place in the box."""
        bounds = Box(*self.polygon.bounds)
        if not bounds.meets(box):
            return False
        step = max(bounds.east - bounds.west, bounds.north - bounds.south) / 1000
        crosses = box.grown(step).holds(self.polygon.outline_points(step)).any()
        return bool(crosses or self.polygon.contains(np.array([box[:2]]))[0])

    def reprojected(self, crs: str | None, srs: SpatialReference) -> Fix:
        """For a polygon that was given in `crs`; None is the cloud's own."""
        rings = (transformed(ring[:, :2], crs, srs.crs, "polygons") for ring in self.polygon.rings)
        return replace(self, polygon=Polygon(tuple(rings)))


@dataclass(frozen=True)
class FixOptions:
    """The arguments of `fix_ground` that say what to do where a polygon does not."""

    action: str | int | None
    action_field: str | None
    new_class: int | None
    class_field: str | None
    method: str
    parameters: Mapping[str, Any]
    ground_classes: tuple[int, ...]


def read_fixes(areas: Any, options: FixOptions) -> list[Fix]:
    """The checked polygons of `areas` in their order; see `fix_ground`."""
    features = read_features(areas, "areas to fix")
    choose_filter(options.method, dict(options.parameters))
    usual = _edit(options.action, options.new_class, options)
    for field in filter(None, (options.action_field, options.class_field)):
        if features and not any(field in feature.properties for feature in features):
            raise BareEarthError(f"The areas to fix have no field '{field}'. Check its name.")
    action_field = options.action_field or (ACTION_FIELD if options.action is None else None)
    fixes = []
    for feature in features:
        action, code = (feature.properties.get(f) for f in (action_field, options.class_field))
        try:
            edit = usual
            if not (_is_blank(action) and _is_blank(code)):
                action = options.action if _is_blank(action) else action
                edit = _edit(action, options.new_class if _is_blank(code) else code, options)
            fixes += [Fix(polygon, edit, feature.name) for polygon in _valid(feature.geometry)]
        except BareEarthError as error:
            raise BareEarthError(f"Area {feature.name} cannot be used. {error}") from None
    return fixes


def _is_blank(value: Any) -> bool:
    return value is None or str(value).strip().lower() in ("", "nan")


def _valid(geometry: Any) -> list[Polygon]:
    is_empty = isinstance(geometry, Mapping) and not len(geometry.get("coordinates", [None]))
    polygons = [] if is_empty else read_polygons(geometry, "areas")
    if not polygons:
        raise BareEarthError("Its geometry is empty. Draw it, or delete the feature.")
    for polygon in polygons:
        if fault := polygon.fault():
            raise BareEarthError(
                f"Its geometry is invalid: {fault}. Redraw it, or run Fix geometries."
            )
    return polygons


def _edit(action: Any, code: Any, options: FixOptions) -> Edit:
    """`action` is a number, a word, or a filter's id with its parameters."""
    word, _, rest = str(REMOVE if action is None else action).strip().lower().partition(" ")
    if re.fullmatch(r"[012](\.0*)?", word):
        word = ACTIONS[int(word[0])]
    if word == REMOVE:
        return Edit(REMOVE, _class_number(code, options.ground_classes))
    if word == RESTORE:
        return Edit(RESTORE)
    if word == CLASSIFY:
        method, parameters = options.method, options.parameters
    elif word in FILTER_IDS:
        method, parameters = word, parse_by_filter([word], rest)[word]
    else:
        raise BareEarthError(
            f"'{action}' is no action. Give 0 or {REMOVE}, 1 or {RESTORE}, 2 or {CLASSIFY}, or a "
            "filter with its parameters, such as 'ptd MAX_ANGLE=8'."
        )
    return Edit(CLASSIFY, filter_id=method, parameters=tuple(sorted(parameters.items())))


def _class_number(code: Any, ground_classes: tuple[int, ...]) -> int:
    if code is None:
        return UNCLASSIFIED
    with suppress(TypeError, ValueError):
        if float(code) in range(256) and float(code) not in ground_classes:
            return int(float(code))
    raise BareEarthError(
        f"The class for removed ground must be a number from 0 to 255 that is no ground class, "
        f"such as 6 or 17; '{code}' is not."
    )
