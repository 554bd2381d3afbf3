"""Low noise that comes in numbers."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.filters import FILTER_IDS
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.monitor import Cancelled
from bareearth.core.noise.low import low_noise
from bareearth.core.noise.networks import shipped
from bareearth.core.noise.pyramid import Pyramid
from bareearth.core.noise.scatter_features import ScatterFeatures
from bareearth.core.scenes import HIGH_NOISE, LOW_NOISE, Scene, flat, hills
from bareearth.core.tools.arrays import find_ground


def slope(x, y):
    return hills(x, y) + 0.6 * y


def with_scatter(scene, share, lowest=-3.0, highest=-0.3, seed=7, code=LOW_NOISE):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, scene.xyz[:, 0].max(), (2, int(share * len(scene.xyz))))
    z = scene.relief(x, y) + rng.uniform(lowest, highest, len(x))
    return scene.with_points(np.column_stack([x, y, z]), code)


def shares_marked(scene):
    """Of the low noise, and of the other points."""
    found, noise = low_noise(scene.xyz, point_spacing(scene.xyz)), scene.classes == LOW_NOISE
    return found[noise].mean(), found[~noise].mean()


@pytest.mark.parametrize("relief", [flat, slope])
@pytest.mark.parametrize(("density", "share"), [(1, 0.02), (15, 0.005), (15, 0.05), (200, 0.02)])
def test_scattered_echoes_are_found(relief, density, share):
    scene = Scene.bare(np.sqrt(25_000 / density), density, relief)
    noise, others = shares_marked(with_scatter(scene, share))
    assert noise > (0.97 if density > 1 else 0.9)
    assert others < 0.002


def test_a_pile_of_noise_is_peeled_to_the_top():
    rng, scene = np.random.default_rng(0), with_scatter(Scene.bare(35, 15), 0.02)
    x, y = rng.normal(17, 1.2, (2, 200))
    pile = np.column_stack([x, y, hills(x, y) - rng.uniform(0.3, 3, len(x))])
    noise, others = shares_marked(scene.with_points(pile, LOW_NOISE))
    assert noise > 0.98
    assert others < 0.002


def test_clumps_are_found():
    rng, scene = np.random.default_rng(0), Scene.bare(50, 15)
    for x, y in rng.uniform(2, 48, (20, 2)):
        centre = x, y, hills(x, y) - rng.uniform(1.2, 6)
        scene = scene.with_points(rng.normal(centre, (0.5, 0.5, 0.2), (40, 3)), LOW_NOISE)
    noise, others = shares_marked(scene)
    assert noise > 0.99
    assert others < 0.001


@pytest.mark.parametrize("height", [0.8, 2.5])
@pytest.mark.parametrize("through", [0.005, 0.03])
def test_the_ground_under_a_crop_is_not_noise(height, through):
    rng, xyz = np.random.default_rng(7), Scene.bare(45, 15).xyz
    leaf = rng.random(len(xyz)) > through
    xyz[leaf, 2] += height * np.maximum(1 - rng.exponential(0.05, leaf.sum()), 0.2)
    assert low_noise(xyz, point_spacing(xyz))[~leaf].mean() < 0.01


@pytest.mark.parametrize("cover", ["roof", "canopy"])
def test_noise_far_under_a_cover_is_no_layer_of_ground(cover):
    land = Scene.bare(50, 12, flat).with_house(25, 25, 36, 36, height=14)
    if cover == "canopy":
        land.xyz[~land.ground, 2] += np.random.default_rng(0).normal(0, 1, (~land.ground).sum())
    noise, others = shares_marked(with_scatter(land, 0.03))
    assert noise > 0.95
    assert others < 0.002


def test_sunlight_takes_no_corner_of_ground_beside_a_roof():
    def land(x, y):
        return flat(x, y) + 8.0 * (x + y > 11)

    scene = Scene.bare(70, 12, land)
    corner = np.flatnonzero(scene.xyz[:, :2].sum(axis=1) < 11)
    scene = with_scatter(with_scatter(scene, 0.02, -40), 0.05, 0.3, 60, seed=1, code=HIGH_NOISE)
    assert find_ground(scene.xyz).low_noise[corner].mean() < 0.02


def test_sunlight_is_found_on_both_sides_of_the_land():
    land = Scene.bare(50, 15).with_tree(15, 15).with_tree(35, 30, height=22).with_house(15, 38)
    scene = with_scatter(with_scatter(land, 0.02, -40), 0.03, 0.3, 60, seed=1, code=HIGH_NOISE)
    found = find_ground(scene.xyz)
    far_up = scene.xyz[:, 2] > land.xyz[:, 2].max() + 5
    assert found.low_noise[scene.classes == LOW_NOISE].mean() > 0.99
    assert found.high_noise[far_up].mean() > 0.97
    assert not found.high_noise[: len(land.xyz)].any()


def test_shallow_scatter_makes_no_tree_high_noise():
    scene = with_scatter(Scene.bare(40, 15).with_tree(20, 20, height=25), 0.02)
    assert not find_ground(scene.xyz).high_noise.any()


@pytest.mark.parametrize("method", FILTER_IDS)
def test_every_filter_finds_the_ground_over_scatter(method):
    scene = with_scatter(Scene.bare(40, 8, flat), 0.02)
    ground = core.classify(scene.xyz, method)
    assert ground[scene.ground].mean() > 0.97
    assert ground[~scene.ground].mean() < 0.02


@settings(max_examples=3)
@given(seed=st.integers(0, 999))
def test_order_repeats_and_height_do_not_matter(seed):
    xyz = with_scatter(Scene.bare(35, 10).with_tree(15, 15), 0.02, seed=seed).xyz
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.append(np.arange(len(xyz)), rng.integers(len(xyz), size=9000)))
    noise = low_noise(xyz, 0.3)
    assert noise.sum() > 200
    np.testing.assert_array_equal(low_noise(xyz[order], 0.3), noise[order])
    assert (low_noise(xyz + np.array([0, 0, 128]), 0.3) != noise).sum() <= 1


def test_tiles_agree_with_the_whole():
    scene, said = with_scatter(Scene.bare(330, 2), 0.01), []
    whole = find_ground(scene.xyz)
    tiled = find_ground(scene.xyz, memory=100, monitor=core.Monitor(info=said.append))
    assert any("tiles" in line for line in said)
    assert whole.low_noise.sum() > 2000
    assert (tiled.low_noise != whole.low_noise).sum() <= 2


def test_peeling_answers_a_cancel():
    xyz, asked = with_scatter(Scene.bare(35, 10), 0.02).xyz, itertools.count()
    with pytest.raises(Cancelled):
        low_noise(xyz, 0.3, core.Monitor(cancelled=lambda: next(asked) > 3))


def test_the_weights_are_for_these_features():
    features = ScatterFeatures(Pyramid(Scene.bare(20).xyz, 1.4), np.arange(5)).of(slice(None))
    assert tuple(features) == shipped("peeling").names
    assert np.isfinite(list(features.values())).all()
