"""One run of an algorithm: its values in the core's terms."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Union

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from .. import core
from ..core.cloud.classes import GROUND_CLASSES
from ..core.io.display import shown_by
from ..core.io.files import crs_of, stem_of
from ..core.parameters import Parameter
from ..provider.loading import Destination, Loader
from ..provider.parameters import is_unset, value_of
from ..provider.polygons import polygons_of
from ..provider.presentation import tr
from ..provider.sources import InputSource, source_of, wkt_of

Sources = dict[str, Union[list[InputSource], core.BareEarthError]]


def find_sources(
    names: Iterable[str],
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    or_raster: bool = False,
) -> Sources:
    """The files behind each input parameter, or the reason why a layer will not do."""
    found: Sources = {}
    for name in names:
        value = parameters.get(name)
        values = value if isinstance(value, (list, tuple)) else [value]
        try:
            found[name] = [
                source_of(item, context, or_raster) for item in values if not is_unset(item)
            ]
        except core.BareEarthError as error:
            found[name] = error
    return found


class Run:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        core_parameters: Sequence[Parameter],
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        sources: Sources,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self._core_parameters, self._sources = core_parameters, sources
        self.monitor = core.Monitor(
            on_progress=lambda done: feedback.setProgress(
                max(feedback.progress(), round(100 * done))
            ),
            cancelled=feedback.isCanceled,
            info=feedback.pushInfo,
            warn=feedback.pushWarning,
        )
        feedback.setProgress(0)

    def sources(self, name: str) -> list[InputSource]:
        found = self._sources[name]
        if isinstance(found, core.BareEarthError):
            raise found
        return found

    def source(self, name: str = "INPUT") -> InputSource:
        if len(self.sources(name)) != 1:
            raise core.BareEarthError(tr("{0} must be one layer or file.").format(name))
        return self.sources(name)[0]

    def value(self, reader: str, name: str) -> Any:
        """A value through one of QGIS's readers, such as "Boolean" for parameterAsBoolean."""
        return getattr(self.algorithm, f"parameterAs{reader}")(self.parameters, name, self.context)

    def classes(self, name: str) -> str:
        """A list of classes. A dialog gives None for a box that was emptied: that is no class."""
        given = self.parameters.get(name, self.algorithm.parameterDefinition(name).defaultValue())
        if isinstance(given, (list, tuple)):
            return ",".join(map(str, given))
        return "" if is_unset(given) else self.value("String", name)

    def options(self) -> dict[str, Any]:
        """The declared parameters, and CRS, UNITS and COLUMNS, as the core's keyword arguments."""
        crs = wkt_of(self.value("Crs", "CRS"))
        given = self.parameters.get("CRS")
        return {
            **{
                item.name: value_of(item, self.algorithm, self.parameters, self.context)
                for item in self._core_parameters
            },
            "crs": crs or (given if isinstance(given, str) and given else None),
            "units": (None, *core.UNITS)[self.value("Enum", "UNITS")],
            "columns": self.value("String", "COLUMNS") or None,
        }

    def input_options(self, share: float = 1.0) -> dict[str, Any]:
        """`options`, with INPUT as `source`, and a monitor for a first `share` of the progress."""
        source, monitor = self.source(), self.monitor.part(0, share)
        return {
            "source": source.path,
            "fallback_crs": source.layer_crs,
            "monitor": monitor,
            **self.options(),
        }

    def ground_classes(self) -> str | tuple[int, ...]:
        return self.classes("GROUND_CLASSES") or GROUND_CLASSES

    def cloud_crs(self, source: InputSource | None = None) -> str | None:
        """The CRS that the core will find for a source, by default for INPUT."""
        source = source or self.source()
        return self.options()["crs"] or crs_of(Path(source.path)) or source.layer_crs

    def terrain_options(self, crs: Callable[[], str | None] | None = None) -> dict[str, Any]:
        """GROUND_CLASSES and WATER as the core's keyword arguments; `crs` gives the cloud's."""
        options: dict[str, Any] = {"ground_classes": self.ground_classes()}
        if not is_unset(self.parameters.get("WATER")):
            source = self.value("Source", "WATER")
            if source is None:
                raise core.BareEarthError(tr("The water polygons cannot be opened."))
            options["water"] = polygons_of(source, (crs or self.cloud_crs)(), self.context)
        return options

    def destination(self, name: str) -> Destination:
        """Where an output goes. Unlike QGIS's readers, this does not yet queue it for loading."""
        value, project, layer_name = self.parameters.get(name), None, ""
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value, project, layer_name = value.sink, value.destinationProject, value.destinationName
        if is_blank(value, self.context):
            return Destination()
        path = self.algorithm.parameterAsFileOutput({name: value}, name, self.context)
        if not os.path.splitext(path)[1] and not os.path.isdir(path):
            path += "." + self.algorithm.parameterDefinition(name).defaultFileExtension()
        path = os.path.abspath(os.path.expanduser(path))
        return Destination(path, project, layer_name, os.path.exists(path))

    def cloud_destination(self, name: str, *rasters: Destination) -> Destination:
        """Like `destination`, but a plain path is loaded if one of the run's rasters is.

        ``runAndLoadResults`` and batches mark only rasters and vectors for loading. In a model,
        a plain path is a step's temporary file.
        """
        target = self.destination(name)
        in_model = self.context.expressionContext().hasVariable("model_name")
        if isinstance(self.parameters.get(name), str) and not in_model:
            return replace(target, project=next((r.project for r in rasters if r.project), None))
        return target

    def warn_if_idle(self, *paths: object) -> None:
        if not any(paths):
            self.monitor.warn(tr("No file is written, since no output is set."))

    def loader(self, suffix: str = "") -> Loader:
        """A loader whose layers are named after INPUT."""
        return Loader(self.context, f"{self.title()} {suffix}".rstrip())

    def title(self) -> str:
        """The name of INPUT's layer or file."""
        path = Path(self.source().path)
        return self.source().layer_name or stem_of(shown_by(path) or path)


def text_of(path: Path | None) -> str | None:
    return str(path) if path else None


def is_blank(output: Any, context: QgsProcessingContext) -> bool:
    """Whether an output is skipped. Batch mode wraps even an empty box in a definition."""
    if isinstance(output, QgsProcessingOutputLayerDefinition):
        output = output.sink
    if isinstance(output, QgsProperty):
        output = output.valueAsString(context.expressionContext())[0]
    return is_unset(output.strip() if isinstance(output, str) else output)
