"""Vector outputs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from .. import core
from ..core.io.atomic import check_distinct, check_target
from ..core.io.files import local_path
from ..provider.compat import field_of
from ..provider.loading import Destination, Hint, Loader
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run, is_blank


@dataclass(frozen=True)
class Sink:
    """An optional layer of polygons, or of points, with the types of its `fields` by name."""

    name: str
    label: str
    advice: str
    layer_suffix: str
    fields: Mapping[str, type]
    style: Callable[[Any], None]
    has_points: bool = False

    def add_to(self, algorithm: CloudAlgorithm, by_default: bool = False) -> None:
        kinds = QgsProcessing.SourceType
        kind = kinds.TypeVectorPoint if self.has_points else kinds.TypeVectorPolygon
        label = tr(self.label)
        sink = QgsProcessingParameterFeatureSink(self.name, label, kind, None, True, by_default)
        algorithm.add(sink, tr(self.advice))

    def is_wanted(self, run: Run, inputs: Iterable[str]) -> bool:
        """Whether the output is set. If it is a file, its path is checked before the work."""
        value: Any = run.parameters.get(self.name)
        if is_blank(value, run.context):
            return False
        text = value.sink.staticValue() if hasattr(value, "sink") else value
        is_file = isinstance(text, str) and Path(text).suffix and not re.match(r"\w\w+:", text)
        if is_file:  # not a database, a memory layer or a temporary output
            target = local_path(text)
            check_target(target, [target.suffix.lower()])
            check_distinct((Path(name) for name in inputs if name), [target])
        return True

    def write(self, run: Run, items: Iterable[Any], wkt: str | None, loader: Loader) -> str:
        """Write GeoJSON features, or objects that give one; return the layer's path or id."""
        fields = QgsFields()
        for name, kind in self.fields.items():
            fields.append(field_of(name, kind))
        shape = QgsWkbTypes.Type.Point if self.has_points else QgsWkbTypes.Type.Polygon
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt or "")
        place = run.parameters, self.name, run.context
        sink, layer = run.algorithm.parameterAsSink(*place, fields, shape, crs)
        for item in (getattr(item, "__geo_interface__", item) for item in items):
            feature = QgsFeature(fields)
            if item["geometry"]:
                feature.setGeometry(self._geometry(item["geometry"]["coordinates"]))
            feature.setAttributes([item["properties"][name] for name in self.fields])
            if not sink.addFeature(feature):
                raise core.BareEarthError(
                    tr("{0} cannot be written: {1}").format(self.name, sink.lastError())
                )
        given = run.parameters[self.name]
        wanted = getattr(given, "destinationProject", None), getattr(given, "destinationName", "")
        loader.add(Destination(layer, *wanted), tr(self.layer_suffix), Hint.Vector, self.style)
        return layer

    def _geometry(self, coordinates: Any) -> QgsGeometry:
        if self.has_points:
            return QgsGeometry.fromPointXY(QgsPointXY(*coordinates))
        return QgsGeometry.fromPolygonXY([[QgsPointXY(*xy) for xy in ring] for ring in coordinates])
