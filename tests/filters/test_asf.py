"""The adaptive surface filter: the paper's parts, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters.asf import AsfSettings
from bareearth.core.scenes import Scene, flat
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAPER = AsfSettings.departures_off()
classify, lost, kept = measures("asf")


def ridge():
    return Scene.bare(70, 1, lambda x, y: -0.84 * abs(x - 33))


def test_the_threshold_decides_on_low_objects():
    scene = Scene.bare(40, 1, flat).with_house(20, 20, 2, 2, height=0.7, pitch=0)
    assert kept(scene, threshold=0.1, max_bend_gain=0) == 0
    assert kept(scene, threshold=0.8, max_bend_gain=0) == 1


@pytest.mark.parametrize("gain", ["max_bend_gain", "slope_gain"])
def test_each_gain_keeps_more_of_a_ridge(gain):
    none = {"max_bend_gain": 0, "slope_gain": 0}
    assert lost(ridge(), **{**none, gain: 1}) < lost(ridge(), **none) / 2


def test_a_small_step_factor_loses_less_ground():
    assert lost(ridge(), step_factor=1.2) < lost(ridge(), step_factor=4) / 2


@pytest.mark.parametrize("density", [1, 6])
@pytest.mark.parametrize("confirm", [True, False])
def test_its_own_outlier_test_finds_low_noise(density, confirm):
    scene = Scene.bare(40, density, flat).with_noise(20, 20)
    found = core.find_ground(scene.xyz, "asf", screen_low_noise=False, confirm_outliers=confirm)
    np.testing.assert_array_equal(found.low_noise, ~scene.ground)
    np.testing.assert_array_equal(found.ground, scene.ground)


def test_isolated_ground_is_won_back_in_the_final_pass():
    scene = Scene.bare(60, 1, flat)
    scene = scene.select(np.hypot(*(scene.xyz[:, :2] - 30).T) > 8).with_points([30, 30, 50], 2)
    assert classify(scene, **PAPER)[-1]


def test_a_sliver_of_a_window_seeds_a_roof_unless_windows_are_whole():
    scene = Scene.bare(66, 1, flat).with_house(63, 63, 12, 12)
    assert kept(scene) == 0
    assert kept(scene, whole_windows=False) > 0


def test_thinning_agrees_with_filtering_every_point():
    scene = Scene.bare(40, 6).with_house(20, 20).with_tree(8, 30)
    assert (classify(scene) == classify(scene, thinning=0)).mean() > 0.995
