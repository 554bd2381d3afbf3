"""The list of the algorithms."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsProcessingAlgorithm

from ..provider import dependencies
from .examples import example_models
from .install_dependencies import InstallDependencies


def available_algorithms() -> Iterator[QgsProcessingAlgorithm]:
    """All algorithms; if they cannot be loaded, only the one that says what to do."""
    if dependencies.lacking_from_qgis() or not _can_load():
        yield InstallDependencies()
        return
    yield from (algorithm() for algorithm in algorithm_classes())
    yield from example_models()


def _can_load() -> bool:
    """A trial. An error that reaches QGIS ends ``qgis_process``, whatever it was asked to run."""
    try:
        for algorithm in algorithm_classes():
            algorithm().initAlgorithm()
    except Exception as error:
        dependencies.note_failure(error)
        return False
    return True


def algorithm_classes() -> list[type[QgsProcessingAlgorithm]]:
    """Imported late: they need scipy, and the plugin must load without it to say so."""
    from . import checkpoints, compare, dtm, evaluate, filters, fix, noise, normalize, survey

    tools = [dtm.Dtm, noise.Noise, normalize.Normalize, evaluate.Evaluate, compare.Compare]
    return [
        *filters.FILTERS,
        *tools,
        fix.FixGround,
        checkpoints.CheckPoints,
        survey.Survey,
        InstallDependencies,
    ]
