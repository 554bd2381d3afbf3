"""Slope and progressive window thresholding: the paper's parts, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters.spwt import SpwtSettings
from bareearth.core.scenes import Scene, flat
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAPER = SpwtSettings.departures_off()
classify, lost, kept = measures("spwt")


def block(width, height):
    """One point in each square metre of level ground, with a square block in the middle."""
    xy = np.mgrid[:41, :41].reshape(2, -1).T
    on_block = (abs(xy - 20) <= width // 2).all(axis=1)
    return np.column_stack([xy, height * on_block]), on_block


def removed(xyz, **parameters):
    idle = {"small_threshold": 100, "slope_threshold": 90, "large_threshold": 100}
    return ~core.classify(xyz, "spwt", **{**PAPER, "cell_size": 1, **idle, **parameters})


@pytest.mark.parametrize("window", ["small", "large"])
def test_a_window_removes_what_is_above_its_threshold_and_within_its_reach(window):
    xyz, on_block = block(9, 2.0)

    def count(width, threshold):
        sizes = {f"{window}_window": width, f"{window}_threshold": threshold}
        return removed(xyz, lowest_in_cell=True, **sizes).sum()

    assert count(11, 1.9) == on_block.sum()
    assert count(11, 2.1) == 0
    assert count(5, 1.9) == 9 * 9 - 5 * 5


def test_the_slope_test_removes_only_the_upper_side_of_an_edge():
    xyz, on_block = block(9, 1.0)
    edge = removed(xyz, lowest_in_cell=True, slope_threshold=44)
    assert edge.sum() == edge[on_block].sum() == 9 * 9 - 7 * 7
    assert not removed(xyz, lowest_in_cell=True, slope_threshold=46).any()


def test_a_cell_takes_the_point_nearest_to_its_centre():
    level = block(0, 0.0)[0]
    xyz = np.vstack([level, [20.45, 20.45, 5]])
    assert not removed(xyz, highest_z=99)[-1]  # it stands for its cell, and no test is on
    assert removed(xyz, highest_z=99, lowest_in_cell=True)[-1]


def test_a_low_outlier_takes_the_median_and_spares_the_cells_around_it():
    xyz, in_pit = block(1, -10.0)
    tests = {"lowest_in_cell": True, "large_threshold": 3, "lowest_z": -99}
    assert np.array_equal(removed(xyz, **tests), in_pit)
    assert removed(xyz, **tests, outlier_depth=11).mean() > 0.5


def test_the_papers_method_clears_a_level_town():
    scene = Scene.bare(80, 2, flat).with_house(25, 25).with_house(55, 50, 25, 20)
    assert kept(scene, **PAPER) == 0
    assert lost(scene, **PAPER) < 0.05


def test_a_hillside_needs_the_allowance_for_slopes():
    scene = Scene.bare(80, 1, lambda x, y: 0.5 * x)
    assert lost(scene) < 0.005
    assert lost(scene, level_slopes=False, ridge_allowance=0) > 0.5


def test_a_ridge_needs_its_allowance():
    scene = Scene.bare(100, 4, lambda x, y: -0.84 * abs(x - 47))
    assert lost(scene) < 0.02
    assert lost(scene, ridge_allowance=0) > 0.1


def test_a_low_shed_needs_the_middle_windows():
    scene = Scene.bare(60, 2, flat).with_house(30, 30, 7, 7, height=2, pitch=0)
    assert kept(scene) == 0
    assert kept(scene, middle_windows=0) > 0.3


def test_its_own_outlier_test_finds_low_noise():
    scene = Scene.bare(40, 2, flat).with_noise(20, 20)
    found = core.find_ground(scene.xyz, "spwt", screen_low_noise=False)
    np.testing.assert_array_equal(found.low_noise, ~scene.ground)
    np.testing.assert_array_equal(found.ground, scene.ground)
