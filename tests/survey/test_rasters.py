"""A survey's rasters and heights are those of the same points in one file."""

import shutil
from functools import cache

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.scenes import Scene
from scripts.qgis_profile import ROOT
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import Log, assert_same_but_for_class, classes_in, read_raster
from tests.rasters.support import lake_scene, square
from tests.surveys import survey_scene, tile_of_points, write_survey

ALL = {"make_dsm": True, "make_chm": True, "add_heights": True}


@cache
def town(density):
    scene = Scene.bare(150, density).with_house(70, 80, 70, 60).with_house(140, 10, 30, 30)
    for x, y in np.random.default_rng(0).uniform(0, 150, (25, 2)):
        scene = scene.with_tree(x, y)
    return scene


def ell():
    scene = town(3)
    return scene.select((scene.xyz[:, :2] < 61.3).any(axis=1))


SCENES = {
    "sparse": lambda: (town(1), 61.3, {"dtm_resolution": 2}),
    "dense": lambda: (town(10), 61.3, {}),
    "an L": lambda: (ell(), 61.3, {}),
    "a lake that swallows a tile": lambda: (lake_scene(200, 70), 40.7, {}),
    "a lake with returns": lambda: (lake_scene(200, 70, returns=0.2), 70.0, {}),
    "a water polygon": lambda: (
        town(1),
        61.3,
        {"water": square(*np.add(ORIGIN[:2] * 2, (5, 5, 130, 35)))},
    ),
    "a maximum gap": lambda: (town(1), 61.3, {"dtm_max_gap": 20}),
}


@pytest.mark.parametrize("name", SCENES)
def test_rasters_and_heights_equal_those_of_one_file(tmp_path, name):
    scene, width, options = SCENES[name]()
    tile = (scene.xyz[:, :2] // width @ [1, 10]).astype(int)
    for number in np.unique(tile):
        write_scene(
            tmp_path / "in" / f"{number:02}.las", scene.select(tile == number), labelled=True
        )
    survey = core.classify_survey(
        tmp_path / "in", tmp_path / "out", None, tile_format="las", **ALL, **options
    )
    paths = {raster: tmp_path / f"{raster}.tif" for raster in ("dtm", "dsm", "chm")}
    source = write_scene(tmp_path / "one.las", scene, labelled=True)
    one = core.normalize(source, tmp_path / "heights.las", **paths, **options)
    for raster, path in paths.items():
        found, expected = read_raster(getattr(survey, raster)), read_raster(path)
        assert (found.corner, found.size) == (expected.corner, expected.size)
        np.testing.assert_allclose(found.values, expected.values, atol=1e-4, rtol=0, err_msg=raster)
    heights = np.concatenate([laspy.read(p).HeightAboveGround for p in survey.tiles.values()])
    expected = laspy.read(one.output).HeightAboveGround[np.argsort(tile, kind="stable")]
    assert np.abs(heights - expected).max() < 1e-4
    assert survey.ground_points == one.ground_points


def times_in(folder):
    files = (path for name in ("tiles", "dtm", "dsm", "chm") for path in folder.glob(f"{name}/*"))
    return {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in files}


def test_classified_tiles_are_copied_and_only_what_is_missing_is_made(tmp_path):
    tiles, out = write_survey(tmp_path / "in", labelled=True), tmp_path / "out"

    def written_by(**options):
        before = times_in(out)
        core.classify_survey(tmp_path / "in", out, None, **options)
        return {name for name, time in times_in(out).items() if before.get(name) != time}

    def all_of(*folders):
        return {
            f"{name}/tile {n}.{'laz' if name == 'tiles' else 'tif'}"
            for name in folders
            for n in range(4)
        }

    assert written_by() == all_of("tiles", "dtm")
    assert np.array_equal(classes_in(out / "tiles" / tiles[0].name), classes_in(tiles[0]))
    assert written_by(**ALL) == all_of("tiles", "dsm", "chm")
    assert written_by(**ALL) == set()
    (out / "chm" / "tile 2.tif").unlink()
    shutil.rmtree(out / ".bareearth" / "samples")
    assert written_by(**ALL) == {"chm/tile 2.tif"}
    assert written_by(**ALL, chm_method="highest return") == all_of("dsm", "chm")


def test_heights_are_no_edit_but_follow_one(tmp_path):
    tiles, log = write_survey(tmp_path / "in"), Log()

    def run(**options):
        return core.classify_survey(
            tmp_path / "in", tmp_path / "out", "oba", monitor=log.monitor, **options
        )

    output = run(add_heights=True).tiles[tiles[0]]
    assert (run(add_heights=True).redone, log.warnings) == ([], [])
    cloud = laspy.read(output)
    assert cloud.HeightAboveGround.max() > 5
    cloud.classification = np.full(len(cloud.points), 2)
    cloud.write(output)
    for _ in range(2):
        assert run(add_heights=True).redone == []
        assert (classes_in(output) == 2).all()
        assert laspy.read(output).HeightAboveGround.max() == 0
    run(write_segments=True)
    assert (classes_in(next((tmp_path / "out" / "edited").iterdir())) == 2).all()


@pytest.mark.parametrize("method", ["oba", None])
def test_high_noise_is_marked_and_kept_out_of_the_surface(tmp_path, method):
    scene = survey_scene().select(tile_of_points() == 0).with_points([(30, 30, 140)], 1)
    source = write_scene(tmp_path / "in" / "a.laz", scene, labelled=True)
    options = {"make_dsm": True, "chm_method": "highest return", "mark_high_noise": True}
    result = core.classify_survey(source, tmp_path / "out", method, **options)
    assert classes_in(result.tiles[source])[-1] == 18
    assert np.nanmax(read_raster(result.dsm).values) < 80
    assert_same_but_for_class(source, result.tiles[source])


def test_tiles_without_ground_get_no_terrain(tmp_path):
    write_survey(tmp_path / "in")
    log = Log()
    result = core.classify_survey(
        tmp_path / "in", tmp_path / "out", None, monitor=log.monitor, **ALL
    )
    assert (result.dtm, result.chm, result.dsm.name) == (None, None, "dsm.vrt")
    assert "Choose a filter" in log.warnings[0]


def test_the_place_of_a_failed_tile_is_no_lake(tmp_path):
    scene = Scene.bare(180, 0.5)
    tile = (scene.xyz[:, :2] // 60 @ [1, 3]).astype(int)
    for number in range(9):
        write_scene(tmp_path / "in" / f"{number}.las", scene.select(tile == number), labelled=True)
    (tmp_path / "in" / "4.las").write_text("oops")
    with pytest.raises(core.SurveyError) as caught:
        core.classify_survey(tmp_path / "in", tmp_path / "out", None)
    dtm = read_raster(caught.value.result.dtm)
    middle = np.maximum(abs(dtm.x - ORIGIN[0] - 90), abs(dtm.y - ORIGIN[1] - 90))
    assert np.isnan(dtm.values[middle < 20]).all()
    assert np.isfinite(dtm.values[middle > 31]).all()


def test_a_folder_of_version_1_0_0_resumes_and_keeps_its_edits(tmp_path):
    """The stored folder was written by that version. Never write it anew."""
    folder = shutil.copytree(ROOT / "tests" / "stored" / "survey-1.0.0", tmp_path / "survey")
    west, log = folder / "out" / "tiles" / "w.laz", Log()
    cloud = laspy.read(west)
    cloud.classification = np.full(len(cloud.points), 2)
    cloud.write(west)
    edited = west.read_bytes()

    def run(method):
        return core.classify_survey(
            folder / "in", folder / "out", method, make_chm=True, monitor=log.monitor
        )

    first = run("oba")
    assert (first.redone, west.read_bytes()) == ([folder / "in" / "e.laz"], edited)
    assert "'w' has been edited. It is kept" in log.warnings[0]
    assert np.nanmax(read_raster(first.dtm).values) > 55
    assert (run("oba").redone, west.read_bytes()) == ([], edited)
    run("spwt")
    assert [path.read_bytes() for path in (folder / "out" / "edited").iterdir()] == [edited]
