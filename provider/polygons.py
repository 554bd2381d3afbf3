"""The polygons of a vector layer, as the core takes them."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProcessingContext,
)

from ..core import BareEarthError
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
