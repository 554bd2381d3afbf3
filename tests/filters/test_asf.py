"""The adaptive surface filter: the paper's parts, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters.asf import AsfSettings, Level, _levels, _pyramid, _Surface
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import Scene, flat
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAPER = {"variant": "as published"}
classify, lost, kept = measures("asf")


def ridge():
    return Scene.bare(70, 1, lambda x, y: -0.84 * abs(x - 33))


def surface_over(relief, place, smoothing=0.0):
    """Height and threshold at one place, of a level's raster through a lattice of ground."""
    x, y = np.mgrid[-6:7, -6:7].reshape(2, -1) + 0.5
    settings = AsfSettings(slope_gain=0)
    surface = _Surface(np.array([place]), Level(1.0, smoothing, 0.3), settings)
    (cell,) = cells = surface.grid.cells(np.array([place]))
    surface.interpolate(np.column_stack([x, y, relief(x, y)]), cells, Monitor())
    return surface.height[cell], surface.ceiling[cell] - surface.height[cell]


def test_the_bend_mask_gives_the_gain_to_a_ridge_and_not_to_a_valley():
    assert surface_over(lambda x, y: -abs(x - 0.5), [0.5, 0.5])[1] > 0.6
    assert surface_over(lambda x, y: abs(x - 0.5), [0.5, 0.5])[1] == pytest.approx(0.3)


def test_the_gain_grows_with_the_bending_energy():
    gentle, sharp = (
        surface_over(lambda x, y, k=k: -k * abs(x - 0.5), [0.5, 0.5])[1] for k in (0.05, 1)
    )
    assert 0.3 < gentle < 0.5 < sharp <= 0.8


def test_regularisation_keeps_the_surface_off_a_stray_point():
    def spike(x, y):
        return 1.0 * ((x == 0.5) & (y == 0.5))

    assert surface_over(spike, [0.5, 0.5], smoothing=0)[0] == pytest.approx(1, abs=0.01)
    assert surface_over(spike, [0.5, 0.5], smoothing=0.5)[0] < 0.8


def test_down_the_pyramid_the_window_and_the_scale_gain_shrink_and_lambda_grows():
    windows, smoothing, thresholds = np.transpose(
        _levels(AsfSettings(regularization=0.5, min_window=1), 1.0)
    )
    np.testing.assert_allclose(windows[:-1], 30 / 1.2 ** np.arange(19))
    np.testing.assert_allclose(smoothing, np.linspace(0, 0.5, 20))
    np.testing.assert_allclose(thresholds, np.linspace(0.6, 0.3, 20))


def test_each_level_takes_the_lowest_point_left_in_each_window():
    xyz = np.array([[1, 1, 0], [2, 1, 1], [3, 1, 2], [5, 1, 3], [6, 1, -9.0]])
    levels = [Level(window, 0, 0) for window in (8, 4, 1)]
    outlier = xyz[:, 2] < 0
    assert _pyramid(xyz, outlier, np.array([0]), levels, Monitor()).tolist() == [0, 1, 2, 1, 3]


@pytest.mark.parametrize("votes", range(10))
def test_a_point_needs_five_of_the_nine_cells(votes):
    place = np.array([[0.5, 0.5, 1]])
    surface = _Surface(place, Level(1.0, 0, 0.3), AsfSettings())
    surface.ceiling[:] = np.where(np.arange(9) < votes, 1.1, 0.9)
    assert surface.accepts(surface.grid.cells(place), place[:, 2]).tolist() == [votes >= 5]


def test_a_level_is_repeated_while_it_finds_ground():
    assert lost(ridge(), **PAPER) < 0.7 * lost(ridge(), **PAPER, max_passes=1)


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
