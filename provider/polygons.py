"""The polygons of a vector layer, as the core takes them."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
)

from ..core import BareEarthError
from .parameters import is_unset
from .presentation import tr


def geojson_in(
    geometry: QgsGeometry, source: Any, crs: str | None, context: QgsProcessingContext
) -> dict[str, Any]:
    """A geometry of a feature `source` as a GeoJSON mapping, with x and y in the cloud's `crs`."""
    geometry, target = QgsGeometry(geometry), QgsCoordinateReferenceSystem(crs or "")
    geometry.convertToStraightSegment()
    geometry.get().dropMValue()
    if target.isValid() and source.sourceCrs().isValid():
        transform = QgsCoordinateTransform(source.sourceCrs(), target, context.transformContext())
        try:
            geometry.transform(transform)
        except QgsCsException:
            raise BareEarthError(
                tr("The layer '{0}' cannot be transformed to the cloud's CRS.").format(
                    source.sourceName()
                )
            ) from None
    return json.loads(geometry.asJson())


def polygons_of(source: Any, crs: str | None, context: QgsProcessingContext) -> list[Any]:
    """All geometries of a feature source; see `geojson_in`."""
    geometries = [feature.geometry() for feature in source.getFeatures()]
    return [geojson_in(each, source, crs, context) for each in geometries if not each.isEmpty()]


def features_of(source: Any, crs: str | None, context: QgsProcessingContext) -> list[Any]:
    """All features of a source as GeoJSON, empty and invalid ones too: the core names those."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    names, features = source.fields().names(), []
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        shape = feature.geometry()
        values = (None if is_unset(value) else value for value in feature.attributes())
        features.append(
            {
                "type": "Feature",
                "id": feature.id(),
                "geometry": None if shape.isEmpty() else geojson_in(shape, source, crs, context),
                "properties": dict(zip(names, values)),
            }
        )
    # Features that are not saved yet count down from -1, and are the latest.
    return sorted(features, key=lambda feature: (feature["id"] < 0, abs(feature["id"])))
