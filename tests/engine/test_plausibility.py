"""An unlikely result gets one warning that names its cause, and a sound one gets none."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.cloud.classes import Label
from bareearth.core.engine import plausibility
from bareearth.core.scenes import LOW_NOISE, Scene, flat, hills, village
from bareearth.core.tools.arrays import local_points
from scripts.scene_files import write_scene
from tests.noise.test_high import with_cloud, wooded
from tests.noise.test_scatter import with_scatter


def warning_for(xyz, ground):
    check = plausibility.Plausibility()
    labels = np.where(ground, Label.GROUND, Label.OTHER)
    check.add(local_points(xyz), labels, np.ones(len(xyz), dtype=bool))
    return check.warning()


def warnings_of(work, *arguments, **options):
    said = []
    work(*arguments, monitor=core.Monitor(warn=said.append), **options)
    return said


def test_a_sound_result_gets_no_warning(method):
    assert warnings_of(core.classify, village(80, 2).xyz, method) == []


@pytest.mark.parametrize(
    "scene",
    [
        wooded(Scene.bare(100, 4, lambda x, y: hills(x, y) + x), share=0.98),
        Scene.bare(100, 2, lambda x, y: 60.0 * (x + y > 150)),
        Scene.bare(100, 2, flat).with_house(50, 50, 80, 80),
    ],
    ids=["steep forest", "cliff", "large roof"],
)
def test_hard_land_gets_no_warning(scene):
    assert warning_for(scene.xyz, scene.ground) is None


@pytest.mark.parametrize(
    ("height", "expected"),
    [(30, plausibility.TOWER_IN_GROUND), (-30, plausibility.SHAFT_IN_GROUND)],
)
def test_towers_and_shafts(height, expected):
    xyz = Scene.bare(80).with_house(40, 40, height=height).xyz
    assert warning_for(xyz, np.ones(len(xyz), dtype=bool)) == expected


def test_noise_in_place_of_the_ground():
    scene = with_scatter(Scene.bare(50, 10), 0.02)
    assert warning_for(scene.xyz, ~scene.ground) == plausibility.OPEN_LAND_MISSED


def test_noise_among_the_ground():
    xyz = with_scatter(Scene.bare(80, 4), 0.005).xyz
    assert warning_for(xyz, np.ones(len(xyz), dtype=bool)) == plausibility.SPIKY_GROUND


def test_noise_in_place_of_the_sparse_ground_under_a_forest():
    forest = wooded(Scene.bare(150, 2, lambda x, y: hills(x, y) + 0.5 * x), share=0.98)
    assert warning_for(forest.xyz, forest.ground) is None
    scene = with_scatter(forest, 0.02)
    assert warning_for(scene.xyz, scene.classes == LOW_NOISE) == plausibility.ROUGH_GROUND


def test_no_ground():
    xyz = wooded(Scene.bare(50, 4), share=1).xyz
    assert warning_for(xyz, np.zeros(len(xyz), dtype=bool)) == plausibility.NO_GROUND


def test_heights_in_centimetres():
    xyz = Scene.bare(80, 2).xyz * [1, 1, 100]
    assert warnings_of(core.classify, xyz) == [plausibility.TOO_STEEP]


@pytest.mark.parametrize(("canopy", "expected"), [(0, []), (0.8, [plausibility.MUCH_LOW_NOISE])])
def test_low_noise_is_weighed_against_the_ground(canopy, expected):
    xyz = with_scatter(wooded(Scene.bare(40, 10), canopy), 0.02).xyz
    assert warnings_of(core.classify, xyz) == expected


def test_files_and_surveys_warn_once_and_mark_noise_does_not(tmp_path):
    scene, options = with_cloud(Scene.bare(100, 1.5), (50, 50), 14), {"crs": "EPSG:25832"}
    source = write_scene(tmp_path / "in.laz", scene)
    said = warnings_of(core.classify_file, source, tmp_path / "out.laz", **options)
    assert said == [plausibility.MUCH_HIGH_NOISE]
    assert warnings_of(core.mark_noise, source, tmp_path / "marked.laz", **options) == []
    for name, half in (("west", scene.xyz[:, 0] < 50), ("east", scene.xyz[:, 0] >= 50)):
        write_scene(tmp_path / "tiles" / f"{name}.laz", scene.select(half))
    said = warnings_of(core.classify_survey, tmp_path / "tiles", tmp_path / "survey", **options)
    assert sum(plausibility.MUCH_HIGH_NOISE in warning for warning in said) == 1


@pytest.mark.parametrize(
    ("height", "jitter", "expected"),
    [(4, 0, plausibility.MOUNDS_IN_RASTER), (1, 0, None), (4, 0.1, None)],
    ids=["smeared house", "low barrow", "heap in a cloud"],
)
def test_mounds_in_a_raster(height, jitter, expected):
    xy = np.mgrid[0:80:0.5, 0:80:0.5].reshape(2, -1).T
    xy += np.random.default_rng(0).normal(0, jitter, xy.shape)
    z = 0.4 * xy[:, 0] + height * np.exp(-((np.hypot(*(xy - 40).T) / 6) ** 4))
    assert warning_for(np.column_stack([xy, z]), np.ones(len(z), dtype=bool)) == expected


@pytest.mark.parametrize(
    ("sharpness", "jitter", "expected"),
    [(4, 0, plausibility.SMEARED_RASTER), (200, 0, None), (4, 0.1, None)],
    ids=["smeared house", "sharp house", "bush in a cloud"],
)
def test_objects_that_fade_into_the_ground_of_a_raster(sharpness, jitter, expected):
    xy = np.mgrid[0:80:0.5, 0:80:0.5].reshape(2, -1).T
    xy += np.random.default_rng(0).normal(0, jitter, xy.shape)
    height = 4 * np.exp(-((np.hypot(*(xy - 40).T) / 8) ** sharpness))
    assert warning_for(np.column_stack([xy, 0.1 * xy[:, 0] + height]), height < 0.2) == expected
