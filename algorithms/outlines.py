"""The polygon layer of the objects that a filter traces."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from .. import core
from ..core.io.atomic import check_distinct, check_target
from ..core.io.files import local_path
from ..provider import styles
from ..provider.compat import real_field
from ..provider.loading import Destination, Hint, Loader
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run, is_blank

NAME = "OUTLINES"


def add_outlines(algorithm: CloudAlgorithm) -> None:
    polygons = QgsProcessing.SourceType.TypeVectorPolygon
    sink = QgsProcessingParameterFeatureSink(
        NAME, tr("Object outlines"), polygons, None, True, False
    )
    algorithm.add(sink, tr("Buildings and other objects, with their area and height in metres."))


def wants_outlines(run: Run) -> bool:
    """Whether the output is set. If it is a file, its path is checked before the work."""
    value: Any = run.parameters.get(NAME)
    if is_blank(value, run.context):
        return False
    text = value.sink.staticValue() if hasattr(value, "sink") else value
    is_file = isinstance(text, str) and Path(text).suffix and not re.match(r"\w\w+:", text)
    if is_file:  # not a database, a memory layer or a temporary output
        source, target = local_path(run.source().path), local_path(text)
        check_target(target, [target.suffix.lower()])
        check_distinct([source], [target])
    return True


def write_outlines(run: Run, result: core.Result, loader: Loader) -> str:
    """Write the result's outlines; return the layer's path or id."""
    fields = QgsFields()
    for name in ("area_m2", "height_m"):
        fields.append(real_field(name))
    crs = QgsCoordinateReferenceSystem.fromWkt(result.frame.wkt or "")
    place = run.parameters, NAME, run.context
    sink, layer = run.algorithm.parameterAsSink(*place, fields, QgsWkbTypes.Type.Polygon, crs)
    for outline in result.outlines:
        outer, *holes = (QgsLineString(*ring.T.tolist()) for ring in outline.rings)
        polygon = QgsPolygon()
        polygon.setExteriorRing(outer)
        for hole in holes:
            polygon.addInteriorRing(hole)
        feature = QgsFeature(fields)
        feature.setGeometry(QgsGeometry(polygon))
        feature.setAttributes([round(float(outline.area), 2), round(float(outline.height), 2)])
        if not sink.addFeature(feature):
            raise core.BareEarthError(
                tr("The outlines cannot be written: {0}").format(sink.lastError())
            )
    given = run.parameters[NAME]
    wanted = getattr(given, "destinationProject", None), getattr(given, "destinationName", "")
    loader.add(Destination(layer, *wanted), tr("objects"), Hint.Vector, styles.as_outlines)
    return layer
