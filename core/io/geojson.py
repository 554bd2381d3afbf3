"""Features and polygons as Python's GIS libraries hand them over."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import BareEarthError, check_is_file
from ..geometry.polygons import Polygon
from .crs.projection import Crs, epsg_code
from .files import local_path

GEOJSON_ENDINGS = (".geojson", ".json")


class Feature(NamedTuple):
    """A geometry as it was given, its properties, and its id or else its number, from 1."""

    geometry: Any
    properties: Mapping[Any, Any]
    name: str


def read_features(given: Any, what: str) -> list[Feature]:
    """The features in a GeoJSON file, or in whatever `read_polygons` takes."""
    try:
        if isinstance(given, (str, os.PathLike)):
            given = _load(local_path(given))
        return [
            Feature(item["geometry"], item.get("properties") or {}, str(item.get("id", number)))
            for number, item in enumerate(_features(given), 1)
        ]
    except (TypeError, ValueError, LookupError, RecursionError) as error:
        raise BareEarthError(
            f"The {what} must be GeoJSON, shapely geometries or coordinates ({error})."
        ) from error


def write_features(path: Path, features: Iterable[Any], crs: Crs | None) -> None:
    """Write objects with ``__geo_interface__`` as GeoJSON, naming their system as GDAL does."""
    whole: dict[str, Any] = {"type": "FeatureCollection"}
    if crs:
        code = epsg_code(crs.horizontal)
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else crs.wkt
        whole["crs"] = {"type": "name", "properties": {"name": name}}
    whole["features"] = [feature.__geo_interface__ for feature in features]
    path.write_text(json.dumps(whole, allow_nan=False), encoding="utf-8")


def _load(path: Path) -> Any:
    check_is_file(path)
    if path.suffix.lower() not in GEOJSON_ENDINGS:
        raise BareEarthError(f"'{path.name}' is not GeoJSON. Export it so, or use it in QGIS.")
    return dict(json.loads(path.read_text(encoding="utf-8-sig")))


def _features(given: Any) -> Iterator[Mapping[str, Any]]:
    given = getattr(given, "__geo_interface__", given)
    if isinstance(given, (str, bytes)):
        raise TypeError("there is text")
    if isinstance(given, Mapping) and given["type"] == "FeatureCollection":
        yield from _features(given["features"])
    elif isinstance(given, Mapping) and given["type"] == "Feature":
        yield given
    elif isinstance(given, (Mapping, Polygon)):
        yield {"geometry": given}
    elif given is not None:
        items = list(given)
        if items and _is_position(items[0]):
            yield {"geometry": items}
        else:
            for item in items:
                yield from _features(item)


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
