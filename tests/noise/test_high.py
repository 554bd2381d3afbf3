"""Haze, clouds and birds are noise; what people and rivers have built is not."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.monitor import Monitor
from bareearth.core.noise.detection import NoiseSettings, find_noise
from bareearth.core.scenes import HIGH_NOISE, VEGETATION, Scene, flat, hills
from bareearth.core.tools.arrays import find_ground
from scripts.scene_files import write_scene
from tests.helpers import classes_in

WIRE = 14


def marked(scene):
    """By *Mark noise*, which finds all that the filters do."""
    last = np.ones(len(scene.xyz), dtype=bool)
    settings = NoiseSettings(mark_low=False)
    return find_noise(scene.xyz, last, point_spacing(scene.xyz), settings, Monitor())[1]


def with_haze(scene, count=1500):
    rng = np.random.default_rng(7)
    xy = rng.uniform(0, scene.xyz[:, 0].max(), (count, 2))
    return scene.with_points(np.column_stack([xy, rng.normal(200, 3, count)]), HIGH_NOISE)


def with_cloud(scene, centre, rim, height=350):
    rng = np.random.default_rng(7)
    away = np.hypot(*(scene.xyz[:, :2] - centre).T)
    stopped = rng.random(len(away)) * rim < 30 - away
    cloud = scene.xyz[stopped]
    cloud[:, 2] = height - 0.2 * away[stopped] - rng.exponential(4, len(cloud))
    return scene.select(~stopped).with_points(cloud, HIGH_NOISE)


def wooded(scene, share=0.8):
    rng = np.random.default_rng(1)
    stopped = rng.random(len(scene.xyz)) < share
    crowns = scene.xyz[stopped] + rng.uniform((-2, -2, 5), (2, 2, 30), (stopped.sum(), 3))
    return scene.select(~stopped).with_points(crowns, VEGETATION)


def with_wires(scene, height, step, count):
    rng = np.random.default_rng(7)
    for number in range(count):
        x = np.arange(0, 100, step)
        x = x + rng.uniform(0, 0.6 * step, len(x))
        z = 50 + height + 4 * (number // 2) + 0.001 * (x - 50) ** 2
        wire = np.column_stack([x, 40 + 0.1 * x + 6 * (number % 2), z])
        scene = scene.with_points(wire + rng.normal(0, 0.03, wire.shape), WIRE)
    return scene


@pytest.mark.parametrize("density", [0.5, 4])
def test_haze_and_birds(density):
    scene = with_haze(wooded(Scene.bare(100, density))).with_noise(30, 30, 90, count=3)
    np.testing.assert_array_equal(marked(scene), scene.classes == HIGH_NOISE)


def test_camera_positions_over_the_sea_are_not_ground():
    flight = [(106, y, 170 + 0.3 * (y % 4)) for y in range(5, 100, 29)] + [(140, 90, 170)]
    scene = Scene.bare(100, 2, flat).with_points(np.array(flight), HIGH_NOISE)
    np.testing.assert_array_equal(find_ground(scene.xyz).high_noise, scene.classes == HIGH_NOISE)


@pytest.mark.parametrize(("step", "start", "rise"), [(30, 200, 60), (9, 110, 120)])
def test_thinly_sampled_hills_beside_the_data_are_not_noise(step, start, rise):
    xy = np.mgrid[start : start + 90 : step, 0:100:step].reshape(2, -1).T
    z = 50 + rise + np.random.default_rng(7).normal(0, 1, len(xy))
    scene = Scene.bare(100, 2, flat).with_points(np.column_stack([xy, z]), VEGETATION)
    assert not find_ground(scene.xyz).high_noise.any()


@pytest.mark.parametrize("centre", [(50, 50), (98, 98)], ids=["middle", "corner"])
@pytest.mark.parametrize(("rim", "height"), [(14, 350), (14, 170), (0.01, 350)])
def test_a_cloud_that_hides_the_land(centre, rim, height):
    scene = with_cloud(Scene.bare(100, 3), centre, rim, height)
    found = find_ground(scene.xyz)
    np.testing.assert_array_equal(found.high_noise, scene.classes == HIGH_NOISE)
    assert not found.low_noise.any()


@pytest.mark.parametrize("height", [20, 90])
@pytest.mark.parametrize(("step", "count"), [(0.3, 1), (1.5, 6), (6, 1), (5, 4)])
def test_power_lines_stay(height, step, count):
    assert not marked(with_wires(Scene.bare(100, 3, flat), height, step, count)).any()


@pytest.mark.parametrize("step", [0.5, 7])
def test_a_mast_stays(step):
    z = np.arange(50, 200, step)
    mast = np.column_stack([np.full_like(z, 30), np.full_like(z, 30), z])
    assert not marked(Scene.bare(60, 3, flat).with_points(mast, WIRE)).any()


@pytest.mark.parametrize("width", [8, 40])
@pytest.mark.parametrize("height", [70, 250])
def test_a_high_roof_stays(width, height):
    assert not marked(Scene.bare(100, 3, flat).with_house(50, 50, width, width, height)).any()


def test_a_high_deck_with_ground_under_it_stays():
    scene = Scene.bare(100, 3, flat)
    deck = scene.xyz[np.abs(scene.xyz[:, 1] - 50) < 6] + [0.1, 0.1, 80]
    assert not marked(scene.with_points(deck, 17)).any()


@pytest.mark.parametrize("height", [80, 300])
@pytest.mark.parametrize("share", [0, 0.8], ids=["bare", "wooded"])
@pytest.mark.parametrize(
    "top", [lambda x, y: x + 0.3 * y > 70, lambda x, y: np.hypot(x - 50, y - 50) < 25]
)
def test_cliffs_stay(height, share, top):
    scene = Scene.bare(100, 3, lambda x, y: hills(x, y) + height * top(x, y))
    assert not marked(wooded(scene, share)).any()


def test_the_only_point_on_a_tree_in_a_sparse_cloud_stays():
    assert not marked(Scene.bare(200, 0.3).with_noise(100, 100, 25)).any()


def test_a_low_bird_is_found_by_mark_noise_only():
    scene = Scene.bare(50, 10).with_noise(25, 25, 15)
    np.testing.assert_array_equal(marked(scene), scene.classes == HIGH_NOISE)
    assert not find_ground(scene.xyz).high_noise.any()


def test_order_and_repeats_do_not_matter():
    scene = with_wires(with_cloud(Scene.bare(100, 2), (70, 70), 14), 60, 2, 2).with_noise(9, 9, 70)
    count = len(scene.xyz)
    order = np.random.default_rng(7).permutation(np.r_[:count, : count // 2, [count - 1] * 500])
    np.testing.assert_array_equal(marked(scene.select(order)), marked(scene)[order])


def test_a_filter_writes_and_counts_class_18_unless_the_screen_is_off(tmp_path):
    scene, said = with_haze(Scene.bare(50, 2), 100), []
    source, monitor = write_scene(tmp_path / "in.laz", scene), core.Monitor(info=said.append)
    result = core.classify_file(source, tmp_path / "out.laz", "asf", monitor=monitor)
    np.testing.assert_array_equal(classes_in(result.output) == 18, scene.classes == HIGH_NOISE)
    assert result.high_noise_points == 100
    assert any("100 are high noise" in line for line in said)
    assert not find_ground(scene.xyz, "asf", screen_low_noise=False).high_noise.any()
