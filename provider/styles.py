"""How results look on the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsPointCloudCategory,
    QgsPointCloudClassifiedRenderer,
    QgsPointCloudLayer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..core.io.crs.spatial_reference import SpatialReference
from .presentation import tr

CLASSES = {
    0: ("#bababa", "Never classified"),
    1: ("#47705c", "Unclassified (not ground)"),
    2: ("#d9a05b", "Ground"),
    3: ("#9bd770", "Low vegetation"),
    4: ("#4fae4a", "Medium vegetation"),
    5: ("#1c7434", "High vegetation"),
    6: ("#d7301f", "Building"),
    7: ("#ff00ff", "Low noise"),
    9: ("#3c8ce6", "Water"),
    17: ("#5555b4", "Bridge deck"),
    18: ("#8c00c8", "High noise"),
}
OTHER_COLOUR = "#5f6b73"
# Heights in metres, and their colours.
CANOPY = ((0, "#f7f4e9"), (2, "#d9f0a3"), (10, "#78c679"), (20, "#238443"), (35, "#00361f"))
DISAGREEMENT = ((0, "#00ffffcc"), (0.1, "#60ffeda0"), (0.5, "#fd8d3c"), (2, "#bd0026"))


def by_class(layer: QgsPointCloudLayer, classes: Sequence[int]) -> None:
    """A category for each class that occurs: points without one would not be drawn."""
    categories = []
    for code in classes:
        colour, label = CLASSES.get(code, (OTHER_COLOUR, ""))
        title = tr(label) if label else tr("Class {0}").format(code)
        categories.append(QgsPointCloudCategory(code, QColor(colour), title))
    renderer = QgsPointCloudClassifiedRenderer()
    renderer.setAttribute("Classification")
    renderer.setCategories(categories)
    renderer.setPointSize(0.8)
    layer.setRenderer(renderer)


def as_relief(layer: QgsRasterLayer, srs: SpatialReference) -> None:
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    renderer.setZFactor(srs.scale[2] / srs.scale[1])
    layer.setRenderer(renderer)
    # Without it, the hillshade turns into a grid of steps when zoomed in.
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())


def by_height(
    layer: QgsRasterLayer, srs: SpatialReference, ramp: Sequence[tuple[float, str]]
) -> None:
    values = [metres / srs.scale[2] for metres, _ in ramp]
    colours = QgsColorRampShader(values[0], values[-1])
    colours.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(value, QColor(colour), f"{metres:g} m")
            for value, (metres, colour) in zip(values, ramp)
        ]
    )
    colours.setSourceColorRamp(colours.createColorRamp())
    shader = QgsRasterShader(values[0], values[-1])
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(values[0])
    renderer.setClassificationMax(values[-1])
    layer.setRenderer(renderer)


def as_outlines(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": CLASSES[6][0], "outline_width": "0.4"}
    layer.renderer().setSymbol(QgsFillSymbol.createSimple(look))
