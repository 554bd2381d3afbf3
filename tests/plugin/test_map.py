"""Results land on the canvas."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointCloudLayer,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)

from bareearth.core.scenes import Scene, village
from bareearth.provider.compat import has_provider
from bareearth.provider.styles import CLASSES, OTHER_COLOUR
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import read_raster, small_scene
from tests.plugin.support import layers, render, run_and_load, share_of, to_map
from tests.surveys import write_survey

GROUND, OTHER = CLASSES[2][0], CLASSES[1][0]


@pytest.fixture(autouse=True)
def _empty_project(plugin):
    yield
    QgsProject.instance().clear()


@pytest.mark.parametrize("name", ["out.laz", "out.las", "out.copc.laz"])
def test_the_cloud_is_coloured_by_class_and_the_dtm_shows_relief(tmp_path, name):
    scene = Scene.bare(100, 8).with_house(25, 75, 20, 20).with_noise(70, 30)
    source = write_scene(
        tmp_path / "Sjöbo <b>,1.laz", scene.with_points([(70, 70, 99)], 64), labelled=True
    )
    run_and_load(
        "asf",
        INPUT=str(source),
        KEEP_CLASSES="",
        OUTPUT=to_map(tmp_path / name),
        DTM=to_map(tmp_path / "dtm.tif"),
    )
    cloud, dtm = layers()
    assert (type(cloud), type(dtm)) == (QgsPointCloudLayer, QgsRasterLayer)
    assert (cloud.name(), dtm.name()) == ("Sjöbo <b>,1 ASF classified", "Sjöbo <b>,1 ASF DTM")
    assert cloud.crs().authid() == dtm.crs().authid() == "EPSG:25832"
    assert cloud.pointCount() == len(scene.xyz) + 1
    pixels = render(cloud)
    assert share_of(pixels[205:245, 55:95], CLASSES[6][0]) > 0.9
    assert share_of(pixels[:170], GROUND) > 0.9
    colours = {c.value(): c.color().name() for c in cloud.renderer().categories()}
    assert (colours[7], colours[64]) == (CLASSES[7][0], OTHER_COLOUR)

    shade = render(dtm, 100)[5:-5, 5:-5, 0].ravel()
    north, east = np.gradient(scene.relief(*np.mgrid[0.5:100, 0.5:100][::-1]))
    assert np.corrcoef(shade, (east - north)[5:-5, 5:-5].ravel())[0, 1] > 0.8


def test_a_cloud_of_several_levels_draws_whole(tmp_path):
    source = write_scene(tmp_path / "in.laz", village())
    run_and_load("oba", INPUT=str(source), OUTPUT=to_map(tmp_path / "out.laz"))
    pixels = render(layers()[0], 600)
    assert (pixels != 255).any(axis=-1).mean() > 0.95
    assert share_of(pixels, GROUND) > 0.5
    assert share_of(pixels, OTHER) > 0.05


def test_no_display_copy_unless_a_layer_is_loaded(qgis_run, tile, tmp_path):
    qgis_run("oba", INPUT=tile, OUTPUT=tmp_path / "out.laz", DTM=tmp_path / "dtm.tif")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dtm.tif", "out.laz", "tile.laz"]


def test_run_and_load_results_with_temporary_outputs(tile):
    import processing

    outputs = dict.fromkeys(("OUTPUT", "DTM", "OUTLINES"), "TEMPORARY_OUTPUT")
    processing.runAndLoadResults("bareearth:oba", {"INPUT": str(tile), **outputs})
    assert [layer.name() for layer in layers()] == [
        f"tile OBA {n}" for n in ("objects", "classified", "DTM")
    ]
    outlines = layers()[0]
    (house,) = (
        f
        for f in outlines.getFeatures()
        if f.geometry().boundingBox().contains(ORIGIN[0] + 20, ORIGIN[1] + 35)
    )
    assert outlines.crs().authid() == "EPSG:25832"
    assert house.geometry().isGeosValid()
    assert house["area_m2"] == pytest.approx(house.geometry().area(), abs=0.1)
    assert house["area_m2"] == pytest.approx(12 * 9, rel=0.35)


@pytest.mark.parametrize("name", ["out.laz", "out.copc.laz"])
def test_a_second_run_to_the_same_paths_shows_the_new_result(tmp_path, name):
    outputs = {"OUTPUT": to_map(tmp_path / name), "DTM": to_map(tmp_path / "dtm.tif")}
    for size, x, y in ((60, 15, 15), (80, 60, 60), (60, 15, 15), (80, 60, 60)):
        source = write_scene(tmp_path / "in.laz", Scene.bare(size, 6).with_house(x, y, 16, 16))
        run_and_load("oba", INPUT=str(source), **outputs)
        cloud, dtm = layers()
        pixels, at = render(cloud), int(300 * x / size)
        assert share_of(pixels[at - 15 : at + 15, at - 15 : at + 15], OTHER) > 0.9
        assert dtm.extent().width() == size
        drawn = dtm.dataProvider().sample(dtm.extent().center(), 1)[0]
        assert drawn == pytest.approx(
            np.nanmedian(
                read_raster(dtm.source()).values[size // 2 - 1 : size // 2 + 1, size // 2]
            ),
            abs=0.3,
        )
    assert len(list((tmp_path / f"{name}.display").iterdir())) <= 2


def test_a_loaded_layer_is_the_next_input_with_all_its_attributes(qgis_run, tile, tmp_path):
    run_and_load(
        "em", INPUT=str(tile), WRITE_PROBABILITY=True, OUTPUT=to_map(tmp_path / "first.laz")
    )
    (layer,) = layers()
    assert layer.attributes().indexOf("ground_probability") >= 0
    for value in (layer, layer.id(), layer.name(), layer.source()):
        run_and_load("em", INPUT=value, OUTPUT=str(tmp_path / "second.laz"))
        assert (tmp_path / "second.laz").read_bytes() == (tmp_path / "first.laz").read_bytes()


def test_the_layers_crs_serves_a_file_that_has_none(tmp_path):
    source = write_scene(tmp_path / "in.laz", small_scene(), crs=None)
    run_and_load("oba", INPUT=str(source), OUTPUT=to_map(tmp_path / "out.laz"))
    layers()[0].setCrs(QgsCoordinateReferenceSystem("EPSG:28992"))
    run_and_load("dtm", INPUT=layers()[0].id(), DTM=to_map(tmp_path / "dtm.tif"))
    assert read_raster(tmp_path / "dtm.tif").crs.GetAuthorityCode(None) == "28992"
    assert "in OBA classified DTM" in [layer.name() for layer in layers()]


def test_layers_that_cannot_be_honoured_are_refused_by_name(tile, tmp_path, method):
    run_and_load(
        "oba",
        INPUT=str(tile),
        OUTPUT=to_map(tmp_path / "out.laz"),
        DTM=to_map(tmp_path / "dtm.tif"),
    )
    cloud, dtm = layers()
    with pytest.raises(QgsProcessingException, match="'tile OBA DTM' is not a point cloud"):
        run_and_load(method, INPUT=dtm.id())
    if hasattr(cloud, "setSubsetString"):
        assert cloud.setSubsetString("Classification = 2")
        with pytest.raises(QgsProcessingException, match="'tile OBA classified' has a filter"):
            run_and_load(method, INPUT=cloud.id())


def test_a_saved_project_reopens_even_after_more_runs(tile, tmp_path):
    outputs = {"OUTPUT": to_map(tmp_path / "out.laz"), "DTM": to_map(tmp_path / "dtm.tif")}
    run_and_load("oba", INPUT=str(tile), **outputs)
    before = [render(layer) for layer in layers()]
    assert QgsProject.instance().write(str(tmp_path / "project.qgz"))
    for _ in range(3):
        run_and_load("oba", INPUT=str(tile), **outputs)
    QgsProject.instance().clear()
    assert QgsProject.instance().read(str(tmp_path / "project.qgz"))
    assert [layer.isValid() for layer in layers()] == [True, True]
    assert [share_of(render(layers()[0]), GROUND)] == pytest.approx(
        [share_of(before[0], GROUND)], abs=0.02
    )
    assert np.array_equal(render(layers()[1]), before[1])


@pytest.mark.parametrize("tile_format", [0, 1])
def test_a_survey_lands_on_the_map(tmp_path, tile_format):
    write_survey(tmp_path / "in")
    values = {"FILTER": 6, "FORMAT": tile_format, "LOAD": True, "OUTPUT": str(tmp_path / "out")}
    run_and_load("survey", INPUT=str(tmp_path / "in"), **values)
    cloud, dtm = layers()
    assert (cloud.providerType() == "vpc") == (tile_format == 1 and has_provider("vpc"))
    assert cloud.extent().width() == pytest.approx(120, abs=0.5)
    assert cloud.crs().authid() == dtm.crs().authid() == "EPSG:25832"
    if cloud.providerType() == "vpc":  # it draws outlines until the view is inside a tile
        assert cloud.pointCount() > 20_000
        assert cloud.attributes().indexOf("Classification") >= 0
    else:
        assert share_of(render(cloud), GROUND) > 0.7
    assert Path(dtm.source()).name == "dtm.vrt"
    again = run_and_load("survey", VPC=cloud.id(), FILTER=6, OUTPUT=str(tmp_path / "again"))
    assert again["TILES"] == 4


def test_canopy_and_disagreement_are_coloured(tmp_path):
    source = str(write_scene(tmp_path / "in.laz", small_scene(), labelled=True))
    run_and_load("normalize", INPUT=source, CHM=to_map(tmp_path / "chm.tif"))
    pixels = render(layers()[0], 60).astype(int)
    assert pixels[15, 45, 1] > pixels[15, 45, 0] + 40  # the tree is green
    assert pixels[5, 5].min() > 200
    run_and_load(
        "compare", INPUT=source, FILTERS=[4, 6], DISAGREEMENT=to_map(tmp_path / "spread.tif")
    )
    assert (
        QgsProject.instance().mapLayersByName("in disagreement")[0].renderer().type()
        == "singlebandpseudocolor"
    )
