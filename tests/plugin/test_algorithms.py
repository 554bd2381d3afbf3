"""The algorithms as a script or a model calls them."""

import html
import subprocess
import sys
from pathlib import Path

import laspy
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsProperty,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from bareearth import core
from bareearth.core.scenes import village
from scripts.qgis_profile import ROOT
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import classes_in, read_raster, small_scene
from tests.plugin.support import Feedback, layers, run_and_load, to_map
from tests.surveys import write_survey

TOOLS = (
    "dtm",
    "noise",
    "normalize",
    "evaluate",
    "fix",
    "checkpoints",
    "compare",
    "survey",
    "installdependencies",
)
EXAMPLES = ("Canopy height", "Terrain with hillshade and contours")
WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
from qgis.core import QgsApplication
application = QgsApplication([], False)
import bareearth
plugin = bareearth.classFactory(None)
plugin.initProcessing()
ours = [a for a in plugin.provider.algorithms() if a.group() != "Example models"]
print(len(ours), plugin.provider.warningMessage())
plugin.unload()
"""


def test_loads_and_unloads_cleanly(plugin):
    registry, path = QgsApplication.processingRegistry(), list(sys.path)
    plugin.unload()
    assert registry.providerById("bareearth") is None
    assert len(sys.path) == len(path) - 1
    plugin.initProcessing()
    plugin.initGui()
    assert {a.name() for a in registry.providerById("bareearth").algorithms()} == {
        *core.FILTER_IDS,
        *TOOLS,
        *EXAMPLES,
    }


@pytest.mark.parametrize(
    ("absent", "expected"),
    [(["laspy", "lazrs", "matplotlib"], "16 \n"), (["scipy"], "1 BareEarth needs scipy")],
)
def test_the_toolbox_fills_without_the_packages(absent, expected):
    done = subprocess.run([sys.executable, "-c", WITHOUT, *absent], capture_output=True, text=True)
    assert done.stdout.startswith(expected), done.stderr


def test_every_algorithm_explains_itself(plugin):
    algorithms = sorted(plugin.provider.algorithms(), key=lambda a: (a.group(), a.displayName()))
    assert algorithms[0].name() == "auto"
    for algorithm in algorithms:
        page = Path(QUrl(algorithm.helpUrl()).toLocalFile())
        assert "<h1 id=" in page.read_text(encoding="utf-8"), algorithm.name()
        if algorithm.name() in EXAMPLES:
            continue
        assert not algorithm.icon().pixmap(24).isNull()
        assert "lidar" in algorithm.tags()
        assert html.escape(algorithm.citation) in algorithm.shortHelpString()
        for parameter in algorithm.parameterDefinitions():
            assert parameter.help(), (algorithm.name(), parameter.name())
            copy = parameter.clone()
            assert (type(copy), copy.toVariantMap()) == (type(parameter), parameter.toVariantMap())
            if isinstance(parameter, QgsProcessingParameterNumber):
                assert -1e6 <= parameter.minimum() < parameter.maximum() <= 1e6


def test_only_the_input_is_required(qgis_run, tile, method):
    result = qgis_run(method, INPUT=tile)
    assert len(small_scene().xyz) == result.TOTAL_POINTS
    assert pytest.approx(small_scene().ground.sum(), rel=0.02) == result.GROUND_POINTS
    assert "No file is written" in result.warnings[0]


def test_values_reach_the_core(qgis_run, tile, tmp_path):
    values = {
        "MAX_WINDOW": QgsProperty.fromExpression("2 + 2"),
        "DTM_RESOLUTION": "3",
        "DTM_INTERPOLATION": 2,
    }
    result = qgis_run(
        "asf",
        INPUT=tile,
        OUTPUT=tmp_path / "a.laz",
        DTM=tmp_path / "a.tif",
        REPORT=tmp_path / "a.html",
        **values,
    )
    options = {"max_window": 4, "dtm_resolution": 3, "dtm_interpolation": "nearest point"}
    core.classify_file(tile, tmp_path / "b.laz", "asf", dtm=tmp_path / "b.tif", **options)
    assert Path(result.OUTPUT).read_bytes() == (tmp_path / "b.laz").read_bytes()
    assert Path(result.DTM).read_bytes() == (tmp_path / "b.tif").read_bytes()
    assert (
        classes_in(result.OUTPUT)[small_scene().classes == 6] == 2
    ).any()  # the window is too small
    assert "nearest point" in Path(result.REPORT).read_text(encoding="utf-8")


def test_a_cancel_stops_the_run_and_writes_nothing(qgis_run, tile, tmp_path):
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: percent > 20 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        qgis_run("asf", feedback=feedback, INPUT=tile, OUTPUT=tmp_path / "out.laz")
    assert feedback.progress() < 60
    assert list(tmp_path.iterdir()) == [tile]


def test_the_path_of_the_outlines_is_checked_before_the_work(qgis_run, tile, tmp_path):
    with pytest.raises(QgsProcessingException, match="does not exist"):
        qgis_run(
            "oba", INPUT=tile, OUTPUT=tmp_path / "out.laz", OUTLINES=tmp_path / "no" / "a.gpkg"
        )
    with pytest.raises(QgsProcessingException, match="same file as an input"):
        qgis_run("oba", INPUT=tile, OUTLINES=tile)
    assert list(tmp_path.iterdir()) == [tile]


def test_a_mistyped_number_is_not_taken_for_automatic(qgis_run, tile):
    with pytest.raises(QgsProcessingException, match=r"DTM_RESOLUTION|dtm_resolution.*not '0,5'"):
        qgis_run("oba", INPUT=tile, DTM_RESOLUTION="0,5")


def test_outputs_without_an_ending_get_the_usual_one(qgis_run, tile, tmp_path):
    result = qgis_run("oba", INPUT=tile, OUTPUT=tmp_path / "ground", DTM=tmp_path / "dtm")
    assert [Path(path).name for path in (result.OUTPUT, result.DTM)] == ["ground.laz", "dtm.tif"]


def test_evaluate_gives_numbers(qgis_run, tile, tmp_path):
    reference = write_scene(tmp_path / "reference.laz", small_scene(), labelled=True)
    ground = int(small_scene().ground.sum())
    result = qgis_run("evaluate", INPUT=tile, REFERENCE=reference, REPORT=tmp_path / "report.html")
    assert (result.TYPE1_ERROR, result.TYPE2_ERROR, result.KAPPA, result.DTM_RMSE) == (
        100,
        0,
        0,
        None,
    )
    assert (0, ground, 0) == (result.GROUND_KEPT, result.GROUND_LOST, result.OBJECT_KEPT)
    assert 100 * ground / (ground + result.OBJECT_REMOVED) == result.TOTAL_ERROR
    assert Path(result.REPORT).exists()


def test_compare_takes_an_extent_in_another_crs(qgis_run, tile, tmp_path):
    own, other = (QgsCoordinateReferenceSystem(code) for code in ("EPSG:25832", "EPSG:4326"))
    box = QgsRectangle(ORIGIN[0] + 30, ORIGIN[1] + 30, ORIGIN[0] + 50, ORIGIN[1] + 50)
    drawn = QgsCoordinateTransform(own, other, QgsProject.instance()).transformBoundingBox(box)
    extent = QgsReferencedRectangle(drawn, other)
    result = qgis_run("compare", INPUT=tile, EXTENT=extent, DISAGREEMENT=tmp_path / "spread.tif")
    assert read_raster(result.DISAGREEMENT).corner == pytest.approx(
        (box.xMinimum(), box.yMaximum()), abs=2
    )
    assert sum(line.startswith("Running") for line in result.log) == len(core.FILTER_IDS)


def test_survey_takes_files_and_parameters_and_fails_for_a_bad_tile(qgis_run, tmp_path):
    files = [str(path) for path in write_survey(tmp_path / "in")]
    values = {"FILES": files[:3], "FILTER": 6, "OUTPUT": tmp_path / "out"}
    result = qgis_run("survey", PARAMETERS="WRITE_SEGMENTS = true", **values)
    assert (result.TILES, result.TILES_REDONE) == (3, 3)
    assert laspy.read(tmp_path / "out" / "tiles" / "tile 0.laz").segment_id.any()
    with pytest.raises(QgsProcessingException, match="'SEGMENTS' is not a parameter and its value"):
        qgis_run("survey", PARAMETERS="SEGMENTS", **values)
    Path(files[0]).write_text("oops")
    with pytest.raises(QgsProcessingException, match=r"tile 0\.laz.*not a LAS"):
        qgis_run("survey", **values)


def run_model(name, source, folder, options=(), **endings):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "models" / name))
    model.setSourceFilePath(str(ROOT / "models" / name))
    assert model.validate() == (True, [])
    outputs = {p.description(): p.name() for p in model.destinationParameterDefinitions()}
    values = {outputs[key]: to_map(folder / f"{key}.{ending}") for key, ending in endings.items()}
    run_and_load(model, INPUT=str(source), INTERVAL=1, **values, **dict(options))
    labelled = [layer.labelsEnabled() for layer in layers() if layer.name() == "contours"]
    loaded = {layer.name(): layer.isValid() for layer in layers()}
    QgsProject.instance().clear()
    assert loaded == dict.fromkeys(endings, True)
    assert all(labelled)


def test_the_terrain_model(plugin, tmp_path):
    scene = village(size=90, density=2)
    source = write_scene(tmp_path / "in.laz", scene)
    run_model(
        "terrain.model3",
        source,
        tmp_path,
        {"CELL_SIZE": 1.5},
        classified="laz",
        dtm="tif",
        hillshade="tif",
        contours="gpkg",
    )
    classes = classes_in(tmp_path / "classified.laz")
    assert classes[-7:].tolist() == [7] * 6 + [18]
    assert ((classes == 2) != scene.ground).mean() < 0.01
    assert (
        read_raster(tmp_path / "hillshade.tif").corner == read_raster(tmp_path / "dtm.tif").corner
    )
    levels = {
        feature["ELEV"] for feature in QgsVectorLayer(str(tmp_path / "contours.gpkg")).getFeatures()
    }
    assert {51, 52, 53, 54} <= levels
    assert read_raster(tmp_path / "dtm.tif").size == 1.5


def test_the_canopy_model(plugin, tile, tmp_path):
    run_model("canopy.model3", tile, tmp_path, heights="laz", canopy="tif")
    tallest = laspy.read(tmp_path / "heights.laz").HeightAboveGround.max()
    assert 12 < tallest < 14.2
    assert read_raster(tmp_path / "canopy.tif").values[5:-5, 5:-5].max() == pytest.approx(
        tallest, abs=0.2
    )
