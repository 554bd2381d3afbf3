"""The papers' outlier methods find noise, and spare real ground."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth.core.monitor import Monitor
from bareearth.core.noise import outliers
from bareearth.core.scenes import HIGH_NOISE, LOW_NOISE, Scene

METHODS = {
    "radius": partial(outliers.radius_outliers, radius=4, min_neighbours=3),
    "statistical": partial(outliers.statistical_outliers, neighbours=10, deviations=3),
    "morphological": partial(outliers.morphological_outliers, neighbours=10, deviations=3),
    "rank": partial(outliers.rank_outliers, cell_size=1, window=9, depth=3),
}
every_method = pytest.mark.parametrize("method", METHODS)


def find(method, xyz):
    return np.array(METHODS[method](xyz, monitor=Monitor()))


@every_method
@pytest.mark.parametrize("gradient", [0, 0.7])
def test_exactly_the_noise_is_found(method, gradient):
    scene = Scene.bare(50, 2, lambda x, y: gradient * x).with_noise(15, 15).with_noise(35, 30, 40)
    low, high = find(method, scene.xyz)
    np.testing.assert_array_equal(low, scene.classes == LOW_NOISE)
    np.testing.assert_array_equal(high, scene.classes == HIGH_NOISE)


@every_method
@pytest.mark.parametrize(
    "relief",
    [lambda x, y: 2.0 * x, lambda x, y: 1.5 * abs(x - 25), lambda x, y: 20.0 * (x > 25)],
    ids=["slope", "gully", "cliff"],
)
def test_steep_ground_is_not_noise(method, relief):
    assert not find(method, Scene.bare(50, 2, relief).xyz).any()


@every_method
def test_the_floor_of_a_dense_forest_is_not_low_noise(method):
    random = np.random.default_rng(0)
    xyz = random.uniform([0, 0, 5], [50, 50, 25], (5000, 3))
    xyz[:100, 2] = 0
    assert find(method, xyz)[0].sum() <= 2


@every_method
@settings(derandomize=True, max_examples=25, deadline=None)
@given(count=st.integers(0, 300), width=st.sampled_from([1, 3, 20]), seed=st.integers(0, 999))
def test_order_and_repeats_change_nothing(method, count, width, seed):
    random = np.random.default_rng(seed)
    xy = random.integers(0, width, (count, 2))  # many equal distances and shared positions
    xyz = np.column_stack([xy, random.standard_cauchy(count).round(1)])
    again = random.permutation(np.append(np.arange(count), np.arange(count // 2)))
    np.testing.assert_array_equal(find(method, xyz[again]), find(method, xyz)[:, again])


def test_a_point_is_not_its_own_neighbour_however_often_it_repeats():
    xyz = np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0], [9, 0, 0], [9, 0, 0], [9, 0, 0]], dtype=float)
    isolated = outliers.isolated_points(xyz, 1.5, 2, Monitor())
    assert isolated.tolist() == [True, False, True, True, True, True]
