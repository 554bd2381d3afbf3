"""How results look on the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointCloudAttributeByRampRenderer,
    QgsPointCloudCategory,
    QgsPointCloudClassifiedRenderer,
    QgsPointCloudLayer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..core.io.crs.spatial_reference import SpatialReference
from ..core.quality.review import places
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
    8: ("#b07a35", "Ground (key point)"),
    9: ("#3c8ce6", "Water"),
    17: ("#5555b4", "Bridge deck"),
    18: ("#8c00c8", "High noise"),
    40: ("#b08850", "Bed under water"),
    41: ("#7fc4ff", "Water surface"),
    45: ("#1f5fa8", "Water column"),
}
OTHER_COLOUR = "#5f6b73"
POINT_SIZE = 0.8  # mm
# Heights in metres, and their colours.
Ramp = Sequence[tuple[float, str]]
POINT_HEIGHTS = ((0, "#d9a05b"), (1, "#e6e68a"), (5, "#78c679"), (15, "#238443"), (35, "#00361f"))
CANOPY = ((0, "#f7f4e9"), (2, "#d9f0a3"), (10, "#78c679"), (20, "#238443"), (35, "#00361f"))
DISAGREEMENT = ((0, "#00ffffcc"), (0.1, "#60ffeda0"), (0.5, "#fd8d3c"), (2, "#bd0026"))
# Warm where the terrain may be too high, and blue where it may be too low.
PLACE_COLOURS = {
    places.BRIDGE: "#d7191c",
    places.PATCH: "#e66101",
    places.BUMP: "#e69f00",
    places.SPIKE: "#cc3399",
    places.PIT: "#5e3c99",
    places.CREST: "#0072b2",
    places.GAP: "#009e73",
    places.UNSURE: "#f0e442",
}
LABELLED_PLACES = 20
# Filter, label, colour and size in mm.
RESIDUALS = (
    ("error_m > 0.3", "Terrain over 0.3 m too high", "#b2182b", 4.4),
    ("error_m > 0.1 and error_m <= 0.3", "0.1 to 0.3 m too high", "#ef8a62", 3.4),
    ("abs(error_m) <= 0.1", "Within 0.1 m", "#ffffff", 2.6),
    ("error_m < -0.1 and error_m >= -0.3", "0.1 to 0.3 m too low", "#67a9cf", 3.4),
    ("error_m < -0.3", "Over 0.3 m too low", "#2166ac", 4.4),
    ("error_m is null", "Not counted", "#333333", 2.0),
)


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
    renderer.setPointSize(POINT_SIZE)
    layer.setRenderer(renderer)


# Zoomed out farther, QGIS resamples in a faster way, which blends no-data into a black rim.
MOST_CELLS_IN_PIXEL = 64


def as_relief(layer: QgsRasterLayer, srs: SpatialReference) -> None:
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    renderer.setZFactor(srs.scale[2] / srs.scale[1])
    layer.setRenderer(renderer)
    # Heights are resampled before they are shaded. Resampled afterwards, as by default, the
    # hillshade is a grid of steps, and of lines whenever the project has another CRS.
    provider, methods = layer.dataProvider(), QgsRasterDataProvider.ResamplingMethod
    provider.enableProviderResampling(True)
    provider.setZoomedInResamplingMethod(methods.Bilinear)
    provider.setZoomedOutResamplingMethod(methods.Bilinear)
    provider.setMaxOversampling(MOST_CELLS_IN_PIXEL)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)
    elevation = layer.elevationProperties()
    if elevation and hasattr(elevation, "setEnabled"):  # profiles came in 3.26
        elevation.setEnabled(True)


def by_height(layer: QgsRasterLayer, srs: SpatialReference, ramp: Ramp) -> None:
    colours = _colours(srs, ramp)
    shader = QgsRasterShader(colours.minimumValue(), colours.maximumValue())
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(shader.minimumValue())
    renderer.setClassificationMax(shader.maximumValue())
    layer.setRenderer(renderer)


def cloud_by_height(layer: QgsPointCloudLayer, srs: SpatialReference, attribute: str) -> None:
    """`attribute` holds the heights above the ground."""
    colours, renderer = _colours(srs, POINT_HEIGHTS), QgsPointCloudAttributeByRampRenderer()
    renderer.setAttribute(attribute)
    renderer.setMinimum(colours.minimumValue())
    renderer.setMaximum(colours.maximumValue())
    renderer.setColorRampShader(colours)
    renderer.setPointSize(POINT_SIZE)
    if hasattr(renderer, "setDrawOrder2d"):  # from 3.24; crowns are drawn over the ground
        renderer.setDrawOrder2d(Qgis.PointCloudDrawOrder.BottomToTop)
    layer.setRenderer(renderer)


def _colours(srs: SpatialReference, ramp: Ramp) -> QgsColorRampShader:
    values = [metres / srs.scale[2] for metres, _ in ramp]
    colours = QgsColorRampShader(values[0], values[-1])
    colours.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(value, QColor(colour), f"{metres:g} m")
            for value, (metres, colour) in zip(values, ramp)
        ]
    )
    colours.setSourceColorRamp(colours.createColorRamp())
    return colours


def as_outlines(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": CLASSES[6][0], "outline_width": "0.4"}
    layer.renderer().setSymbol(QgsFillSymbol.createSimple(look))


def as_places(layer: QgsVectorLayer) -> None:
    """Outlines by kind, through which the relief shows; the first are labelled with their rank."""
    present, categories = layer.uniqueValues(layer.fields().indexOf("kind")), []
    for kind, colour in PLACE_COLOURS.items():
        look = {"color": "#30" + colour[1:], "outline_color": colour, "outline_width": "0.45"}
        if kind in present:
            symbol = QgsFillSymbol.createSimple(look)
            categories.append(QgsRendererCategory(kind, symbol, tr(kind)))
    drawn = QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.45"})
    categories.append(QgsRendererCategory("", drawn, tr("drawn by you")))
    layer.setRenderer(QgsCategorizedSymbolRenderer("kind", categories))
    layer.setDisplayExpression("concat(lpad(rank, 4, ' '), '. ', reason)")
    _label(layer, f"if(rank <= {LABELLED_PLACES}, rank, null)")


def as_residuals(layer: QgsVectorLayer) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for condition, label, colour, size in RESIDUALS:
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "size": str(size)})
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, tr(label)))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    _label(layer, "format_number(if(abs(error_m) < 0.005, 0, error_m), 2)")


def _label(layer: QgsVectorLayer, expression: str) -> None:
    settings, text = QgsPalLayerSettings(), QgsTextFormat()
    halo = text.buffer()
    halo.setEnabled(True)
    text.setBuffer(halo)
    text.setSize(9)
    settings.setFormat(text)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
