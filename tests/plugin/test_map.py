"""Results land on the canvas."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointCloudLayer,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from bareearth.core.scenes import Scene, village
from bareearth.provider.compat import has_provider
from bareearth.provider.styles import CLASSES, OTHER_COLOUR
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import edit_display_copy, read_raster, small_scene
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
        tmp_path / "Sjöbo <b>,1.laz", scene.with_points([(70, 70, 75)], 64), labelled=True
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


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:25832+7837"])
@pytest.mark.parametrize("project_crs", ["EPSG:25832", "EPSG:3857"])
def test_the_hillshade_is_smooth_in_any_project_crs(tmp_path, crs, project_crs):
    scene = Scene.bare(60, 1, lambda x, y: 50 + 0.5 * x + 0.2 * y)
    scene.xyz[:, 2] = scene.relief(*scene.xyz[:, :2].T)
    source = write_scene(tmp_path / "in.laz", scene, crs=crs, labelled=True)
    run_and_load("dtm", INPUT=str(source), DTM=to_map(tmp_path / "dtm.tif"))
    (dtm,) = layers()
    shade = render(dtm, 600, QgsCoordinateReferenceSystem(project_crs))[100:-100, 100:-100, 0]
    assert 190 < np.median(shade) < 230  # a slope that faces the light
    assert np.ptp(np.percentile(shade, [1, 99])) < 15
    if hasattr(dtm.elevationProperties(), "isEnabled"):
        assert dtm.elevationProperties().isEnabled()


def test_the_relief_is_in_view_and_the_cloud_one_click_away(tile, tmp_path):
    run_and_load("oba", INPUT=str(tile), OUTPUT=to_map(tmp_path / "first.laz"))
    root = QgsProject.instance().layerTreeRoot()
    assert root.checkedLayers() == layers()
    outputs = {"OUTPUT": to_map(tmp_path / "out.laz"), "DTM": to_map(tmp_path / "dtm.tif")}
    run_and_load("spwt", INPUT=str(tile), **outputs)
    assert [(node.name(), node.isVisible()) for node in root.findLayers()] == [
        ("tile SPWT classified", False),
        ("tile SPWT DTM", True),
        ("tile OBA classified", True),
    ]


@pytest.mark.parametrize("replace_z", [False, True])
def test_a_cloud_with_heights_is_coloured_by_them(tmp_path, replace_z):
    scene = Scene.bare(60, 8).with_house(15, 15, 20, 20, height=15, pitch=0)
    source = str(write_scene(tmp_path / "in.laz", scene, labelled=True))
    run_and_load(
        "normalize", INPUT=source, REPLACE_Z=replace_z, OUTPUT=to_map(tmp_path / "out.laz")
    )
    pixels = render(layers()[0]).astype(int)
    roof, ground = (np.median(pixels[at : at + 50, at : at + 50], axis=(0, 1)) for at in (50, 200))
    assert roof[1] > roof[0] + 50
    assert ground == pytest.approx([0xD9, 0xA0, 0x5B], abs=5)


def test_blank_outputs_of_a_batch_are_skipped(tile, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_and_load("oba", INPUT=str(tile), OUTPUT="out.laz", DTM=to_map(""), OUTLINES=to_map(""))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.laz", "tile.laz"]
    assert layers() == []


def test_a_survey_with_a_failed_tile_shows_the_others(tmp_path):
    write_survey(tmp_path / "in", labelled=True)[0].write_text("oops")
    values = {"FILTER": 7, "MAKE_CHM": True, "LOAD": True, "OUTPUT": str(tmp_path / "out")}
    for _ in range(2):
        with pytest.raises(QgsProcessingException, match="1 of the survey's tiles failed"):
            run_and_load("survey", INPUT=str(tmp_path / "in"), **values)
        assert [(layer.name(), layer.isValid()) for layer in layers()] == [
            (f"out {name}", True) for name in ("classified", "canopy height", "DTM")
        ]
    assert layers()[2].renderer().type() == "hillshade"


def test_water_polygons_and_a_terrain_come_from_layers(qgis_run, tmp_path):
    source = write_scene(tmp_path / "in.laz", small_scene(), labelled=True)
    lakes, lake = QgsVectorLayer("PolygonZ?crs=EPSG:4326", "lakes", "memory"), QgsFeature()
    corners = ", ".join(
        f"{ORIGIN[0] + x} {ORIGIN[1] + y} 49" for x, y in ((5, 5), (25, 5), (5, 25), (5, 5))
    )
    shape = QgsGeometry.fromWkt(f"PolygonZ (({corners}))")
    utm = QgsCoordinateReferenceSystem("EPSG:25832")
    shape.transform(QgsCoordinateTransform(utm, lakes.crs(), QgsProject.instance()))
    lake.setGeometry(shape)
    lakes.dataProvider().addFeature(lake)
    dtm = qgis_run("dtm", INPUT=source, WATER=lakes, DTM_RESOLUTION=1, DTM=tmp_path / "dtm.tif").DTM
    assert (read_raster(dtm).values == 49).sum() == pytest.approx(200, abs=12)
    survey = qgis_run(
        "survey",
        FILES=[str(source)],
        FILTER=7,
        WATER=lakes,
        DTM_RESOLUTION=1,
        OUTPUT=tmp_path / "out",
    )
    assert np.array_equal(read_raster(survey.DTM).values, read_raster(dtm).values)
    chm = qgis_run(
        "normalize", INPUT=source, TERRAIN=dtm, DTM_RESOLUTION=1, CHM=tmp_path / "chm.tif"
    ).CHM
    assert read_raster(chm).values[-10, 10] == pytest.approx(2, abs=0.3)


def test_an_edited_display_copy_is_never_deleted(tile, tmp_path):
    output = to_map(tmp_path / "out.laz")
    run_and_load("oba", INPUT=str(tile), OUTPUT=output)
    copy = Path(layers()[0].source())
    if copy.name == "ept.json":
        pytest.skip("this QGIS shows EPT copies, which none can edit")
    QgsProject.instance().clear()
    edit_display_copy(copy, tmp_path)
    edited = copy.read_bytes()
    for _ in range(3):
        run_and_load("oba", INPUT=str(tile), OUTPUT=output)
    assert copy.read_bytes() == edited


def test_a_hillshade_seen_from_afar_has_no_black_rim(tmp_path):
    scene = Scene.bare(60, 4, lambda x, y: 50 + 0 * x)
    is_round = np.hypot(*(scene.xyz[:, :2] - 30).T) < 28
    source = tmp_path / "in.xyz"
    np.savetxt(source, scene.xyz[is_round] + ORIGIN, fmt="%.2f")
    run_and_load("oba", INPUT=str(source), DTM_RESOLUTION=0.2, DTM=to_map(tmp_path / "dtm.tif"))
    shade = render(layers()[0], 50)[..., 0]
    assert (shade == 255).mean() > 0.1  # the corners have no data
    assert shade.min() > 150
