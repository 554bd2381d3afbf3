"""Every public function, with every choice of method. Each test bed runs this on its own stack."""

import gc
import inspect
import os
import sys

import laspy
import numpy as np
import pytest
import scipy

from bareearth import core
from bareearth.core.filters import get_filter
from bareearth.core.io.spool import Spool
from bareearth.core.noise.detection import NoiseSettings
from bareearth.core.parameters import parameters_of
from bareearth.core.rasters.settings import CanopySettings, TerrainSettings
from bareearth.core.scenes import Scene, village
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import classes_in, error_share, gentle, read_raster, small_scene
from tests.surveys import write_survey


def variants(settings):
    """Keyword arguments that each turn one switch or choice away from its default."""
    for item in parameters_of(settings):
        values = (True, False) if item.kind is bool else item.choices
        yield from ({item.name: value} for value in values if value != item.default)


def assert_is_the_terrain(path, tolerance=0.1):
    raster = read_raster(path)
    errors = raster.values - gentle(raster.x - ORIGIN[0], raster.y - ORIGIN[1])
    assert np.nanmedian(np.abs(errors)) < tolerance
    assert raster.crs.GetAuthorityCode(None) == "25832"


def assert_has_pictures(report):
    assert "data:image/" in report.read_text(encoding="utf-8")


@pytest.fixture
def labelled(tmp_path):
    return write_scene(tmp_path / "labelled.laz", small_scene(), labelled=True)


def test_every_public_function_has_a_test_here():
    functions = [name for name in core.__all__ if inspect.isfunction(getattr(core, name))]
    assert [name for name in functions if f"test_{name}" not in globals()] == []


@pytest.mark.skipif(os.environ.get("BAREEARTH_TEST_BED") != "old-stack", reason="another bed")
def test_the_old_stack_is_what_it_claims():
    from osgeo import gdal

    assert sys.version_info[:2] == (3, 9)
    assert (np.__version__, scipy.__version__, gdal.__version__[:4]) == ("1.20.1", "1.5.4", "3.2.")


def test_classify(method):
    scene = Scene.bare(40, 1, gentle).with_house(20, 20, 10, 8).with_tree(8, 30)
    for options in variants(get_filter(method).settings):
        assert (core.classify(scene.xyz, method, **options) == scene.ground).mean() > 0.7, options


def test_find_ground():
    scene = village(size=120)
    found = core.find_ground(
        scene.xyz, return_number=scene.return_number, number_of_returns=scene.number_of_returns
    )
    assert (found.ground == scene.ground).mean() > 0.97


def test_classify_file(tile, tmp_path, method):
    outputs = {"dtm": tmp_path / "dtm.tif", "report": tmp_path / "report.html"}
    result = core.classify_file(tile, tmp_path / "out.laz", method, **outputs)
    assert error_share(result.output, small_scene()) < 0.03
    assert_is_the_terrain(result.dtm)
    assert_has_pictures(result.report)


@pytest.fixture
def no_collector():
    """Only reference counting frees memory, so that what a cycle holds shows."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def open_spools():
    return sum(type(each) is Spool and each.close.alive for each in gc.get_objects())


def test_a_cloud_that_waits_on_disk(tmp_path, no_collector):
    before = open_spools()
    scene = Scene.bare(300, 1.5, gentle).with_house(150, 150)
    source = write_scene(tmp_path / "large.las", scene)
    result = core.classify_file(
        source, tmp_path / "out.copc.laz", "spwt", dtm=tmp_path / "dtm.tif", memory=16
    )
    assert result.ground_points == pytest.approx(scene.ground.sum(), rel=0.02)
    assert_is_the_terrain(result.dtm)
    assert {path.name for path in tmp_path.iterdir()} == {"large.las", "out.copc.laz", "dtm.tif"}
    assert open_spools() == before


def test_mark_noise(tmp_path):
    source = write_scene(tmp_path / "noisy.laz", small_scene().with_points([(30, 10, 20)], 7))
    for options in ({}, *variants(NoiseSettings)):
        assert core.mark_noise(source, tmp_path / "out.laz", **options).output.exists()
        assert options or classes_in(tmp_path / "out.laz")[-1] == 7


def test_make_dtm(labelled, tmp_path):
    lake = np.add([(0, 0), (9, 0), (9, 9), (0, 9), (0, 0)], ORIGIN[:2]).tolist()
    water = {"type": "Polygon", "coordinates": [lake]}
    for options in ({"water": [water]}, *variants(TerrainSettings)):
        assert_is_the_terrain(core.make_dtm(labelled, tmp_path / "dtm.tif", **options).dtm)


def test_normalize(labelled, tmp_path):
    rasters = {name: tmp_path / f"{name}.tif" for name in ("dtm", "dsm", "chm")}
    core.normalize(labelled, tmp_path / "heights.laz", replace_z=True, **rasters)
    assert np.abs(laspy.read(tmp_path / "heights.laz").z[small_scene().ground]).max() < 0.2
    assert np.nanmax(read_raster(rasters["chm"]).values) > 5
    assert np.nanmax(read_raster(rasters["dsm"]).values) > 55
    for options in variants(CanopySettings):
        core.normalize(labelled, chm=rasters["chm"], **options)
        assert np.nanmax(read_raster(rasters["chm"]).values) > 5


def test_fix_ground(labelled, tmp_path):
    house = np.add([(10, 25), (30, 25), (30, 45), (10, 45)], ORIGIN[:2])
    restored = core.fix_ground(labelled, house, tmp_path / "roof.laz", "restore").output
    review = core.make_dtm(restored, tmp_path / "a.tif", review=tmp_path / "a.geojson").review
    assert_is_the_terrain(core.fix_ground(restored, review, dtm=tmp_path / "b.tif").dtm)


def test_check_points(labelled, tmp_path):
    np.savetxt(tmp_path / "points.txt", [np.add((9, 9, gentle(9, 9)), ORIGIN)], "%.3f")
    for source in (labelled, core.make_dtm(labelled, tmp_path / "dtm.tif").dtm):
        result = core.check_points(source, tmp_path / "points.txt", report=tmp_path / "a.html")
        assert result.rmse < 0.1
    assert_has_pictures(result.report)


def test_evaluate(tile, labelled, tmp_path):
    result = core.classify_file(tile, tmp_path / "out.copc.laz", "oba")  # in another order
    accuracy = core.evaluate(result.output, labelled, report=tmp_path / "report.html")
    assert accuracy.total_error < 3
    assert_has_pictures(tmp_path / "report.html")


def test_compare(labelled, tmp_path):
    outputs = {"report": tmp_path / "report.html", "disagreement": tmp_path / "map.tif"}
    assert core.compare(labelled, ["spwt", "oba"], **outputs).best in ("spwt", "oba")
    assert np.isfinite(read_raster(outputs["disagreement"]).values).any()
    assert_has_pictures(outputs["report"])


def test_classify_survey(tmp_path):
    tiles = write_survey(tmp_path / "in")
    options = dict.fromkeys(("make_dsm", "make_chm", "add_heights", "mark_high_noise"), True)
    result = core.classify_survey(tiles, tmp_path / "out", tile_format="copc.laz", **options)
    assert len(result.tiles) == 4
    for raster in (result.dtm, result.dsm, result.chm):
        assert np.isfinite(read_raster(raster).values).mean() > 0.9
    assert laspy.read(result.tiles[tiles[0]]).HeightAboveGround.max() > 5
    again = core.classify_survey(tiles, tmp_path / "out", tile_format="copc.laz", **options)
    assert again.redone == []
