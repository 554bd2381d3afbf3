"""Run algorithms as the toolbox does, and look at the map."""

import numpy as np
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def to_map(path):
    """An output with "Open output file after running algorithm" ticked."""
    return QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())


def run_and_load(algorithm, **parameters):
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    name = f"bareearth:{algorithm}" if isinstance(algorithm, str) else algorithm
    return processing.run(name, parameters, handleAlgorithmResults, Feedback(), context)


def layers():
    """The project's layers, from the top down."""
    return [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def render(layer, size=300, crs=None):
    """RGB pixels (size, size, 3) of a layer's whole extent on white, row 0 in the south."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(crs or layer.crs())
    settings.setOutputSize(QSize(size, size))
    settings.setOutputDpi(192)
    settings.setExtent(settings.layerExtentToOutputExtent(layer, layer.extent()))
    settings.setBackgroundColor(QColor("white"))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    data = image.constBits().asstring(size * size * 4)
    return np.frombuffer(data, np.uint8).reshape(size, size, 4)[::-1, :, 2::-1]


def share_of(pixels, colour):
    """Share of the drawn pixels that have this colour."""
    drawn = (pixels != 255).any(axis=-1)
    return (pixels == QColor(colour).getRgb()[:3]).all(axis=-1).sum() / max(drawn.sum(), 1)
