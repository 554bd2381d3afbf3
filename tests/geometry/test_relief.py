import numpy as np
import pytest

from bareearth.core.geometry.relief import Relief
from bareearth.core.scenes import Scene


@pytest.mark.parametrize(("east", "north"), [(0, 0), (0.7, -0.2)])
def test_the_slope_of_the_land_shows_through_houses_and_trees(east, north):
    scene = Scene.bare(80, 4, lambda x, y: east * x + north * y)
    scene = scene.with_house(30, 30).with_house(50, 45).with_tree(20, 60, radius=8)
    found = Relief.of(scene.xyz, 0.5).gradient(scene.xyz)
    assert np.abs(found[0] - east).max() < 0.12
    assert np.abs(found[1] - north).max() < 0.12


def test_a_few_points_have_no_slope():
    xyz = np.array([[0.0, 0, 0], [5, 0, 9], [0, 5, 20]])
    assert not np.any(Relief.of(xyz, 1).gradient(xyz))
    assert not Relief.of(xyz, 1).steepness(xyz).any()


def test_steepness_sees_a_hillside_and_a_ridge_but_not_walls():
    x, y = np.mgrid[:120, :120].reshape(2, -1).astype(float)

    def steepness(z):
        xyz = np.column_stack([x, y, z])
        return Relief.of(xyz, 1).steepness(xyz)

    np.testing.assert_allclose(steepness(0.5 * x), 0.5)
    assert steepness(-0.5 * np.abs(x - 60)).min() > 0.25  # over half, even on the crest
    assert not steepness(8.0 * ((x % 60 < 24) & (y % 60 < 24))).any()
