"""Polygons as Python's GIS libraries hand them over."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import BareEarthError
from ..geometry.polygons import Polygon


def read_polygons(given: Any, what: str) -> list[Polygon]:
    """The polygons in GeoJSON mappings, objects with ``__geo_interface__``, or rings.

    `given` is one of those, a list of them, or None. A ring is a sequence of (x, y) or (x, y, z).
    `what` names the argument in an error.

    >>> len(read_polygons([[(0, 0), (1, 0), (0, 1)]], "water")[0].rings[0])
    4
    """
    try:
        return _polygons(given)
    except (TypeError, ValueError, LookupError) as error:
        raise BareEarthError(
            f"The {what} must be polygons: GeoJSON mappings, shapely geometries, or rings of "
            f"(x, y) or (x, y, z). Here, {error}."
        ) from error


def _polygons(given: Any) -> list[Polygon]:
    given = getattr(given, "__geo_interface__", given)
    if given is None or isinstance(given, Polygon):
        return [given] if given else []
    if isinstance(given, Mapping):
        return _from_geojson(given)
    if isinstance(given, (str, bytes)):
        raise TypeError("there is text")
    items = list(given)
    if items and _is_position(items[0]):
        return [_polygon([items])]
    return [polygon for item in items for polygon in _polygons(item)]


def _is_position(item: Any) -> bool:
    return isinstance(item, (list, tuple, np.ndarray)) and len(item) > 0 and np.isscalar(item[0])


def _from_geojson(given: Mapping[str, Any]) -> list[Polygon]:
    kind = given["type"]
    if kind == "Polygon":
        return [_polygon(given["coordinates"])]
    if kind == "MultiPolygon":
        return [_polygon(rings) for rings in given["coordinates"]]
    members = {
        "Feature": "geometry",
        "FeatureCollection": "features",
        "GeometryCollection": "geometries",
    }
    if kind not in members:
        raise ValueError(f"there is a {kind}")
    return _polygons(given[members[kind]])


def _polygon(rings: Any) -> Polygon:
    arrays = [np.asarray(ring, dtype=float) for ring in rings]
    if not arrays or any(ring.ndim != 2 or len(ring) < 3 or ring.shape[1] < 2 for ring in arrays):
        raise ValueError("a polygon has fewer than three corners")
    has_z = all(ring.shape[1] > 2 and np.isfinite(ring[:, 2]).all() for ring in arrays)
    arrays = [ring[:, : 3 if has_z else 2] for ring in arrays]
    if not all(np.isfinite(ring).all() for ring in arrays):
        raise ValueError("a corner is not a number")
    return Polygon(tuple(r if (r[0] == r[-1]).all() else np.vstack([r, r[:1]]) for r in arrays))
