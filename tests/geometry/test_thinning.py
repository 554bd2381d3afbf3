"""Thinning a dense cloud, and heights above the ground found in it."""

import numpy as np
import pytest

from bareearth.core.geometry.thinning import height_above, thin_if_dense
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import Scene, flat


def test_the_lowest_point_of_its_cell_stands_for_each_point():
    xyz = Scene.bare(20, 16).xyz.clip(0, [19.99, 19.99, 999])
    candidates = thin_if_dense(xyz, 0.25, 1)
    stand_in = candidates.spread(xyz[candidates.index])
    assert len(candidates.index) == 400
    np.testing.assert_array_equal(np.floor(stand_in[:, :2]), np.floor(xyz[:, :2]))
    assert (stand_in[:, 2] <= xyz[:, 2]).all()


@pytest.mark.parametrize(("spacing", "cell_size"), [(1, 1), (0.25, 0)])
def test_without_thinning_only_repeats_are_dropped(spacing, cell_size):
    xyz = np.tile(Scene.bare(10, 1).xyz, (2, 1))
    candidates = thin_if_dense(xyz, spacing, cell_size)
    assert len(candidates.index) == 100
    np.testing.assert_array_equal(candidates.spread(xyz[candidates.index]), xyz)


def test_heights_follow_a_slope_within_each_cell():
    scene = Scene.bare(20, 16, lambda x, y: 0.8 * x - 0.4 * y)
    ground = scene.xyz[thin_if_dense(scene.xyz, 0.25, 1).index]
    raised = scene.xyz + np.array([0, 0, 1])
    heights = height_above(np.vstack([scene.xyz, raised]), ground, 1, Monitor()).reshape(2, -1)
    assert heights[0].std() < 0.04
    assert -0.4 < heights[0].min() < heights[0].max() < 0
    np.testing.assert_allclose(heights[1] - heights[0], 1)


def test_there_is_no_surface_far_from_the_ground():
    xyz = Scene.bare(20, 16, flat).xyz
    heights = height_above(xyz, xyz[xyz[:, 0] < 5][::16], 1, Monitor())
    assert np.isposinf(heights[xyz[:, 0] > 6]).all()
    assert np.abs(heights[xyz[:, 0] < 4]).mean() < 0.05
