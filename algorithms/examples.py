"""The example models, as entries of the toolbox."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

from ..provider.manual import help_url

FOLDER = Path(__file__).resolve().parents[1] / "models"


def example_models() -> Iterator[QgsProcessingModelAlgorithm]:
    """Those whose steps are all registered by now."""
    for path in sorted(FOLDER.glob("*.model3")):
        model = QgsProcessingModelAlgorithm()
        if model.fromFile(str(path)) and model.canExecute()[0]:
            model.setSourceFilePath(str(path))  # a model may use files beside it
            model.setHelpContent({**model.helpContent(), "HELP_URL": help_url("models")})
            yield model
