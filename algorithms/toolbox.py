"""The list of the algorithms."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsProcessingAlgorithm

from ..provider import dependencies
from .examples import example_models
from .install_dependencies import InstallDependencies


def available_algorithms() -> Iterator[QgsProcessingAlgorithm]:
    """All algorithms; without numpy or scipy, only the one that says what to do."""
    if dependencies.lacking_from_qgis():
        yield InstallDependencies()
        return
    yield from (algorithm() for algorithm in algorithm_classes())
    yield from example_models()


def algorithm_classes() -> list[type[QgsProcessingAlgorithm]]:
    """Imported late: they need scipy, and the plugin must load without it to say so."""
    from . import compare, dtm, evaluate, filters, noise, normalize, survey

    tools = [dtm.Dtm, noise.Noise, normalize.Normalize, evaluate.Evaluate, compare.Compare]
    return [*filters.FILTERS, *tools, survey.Survey, InstallDependencies]
