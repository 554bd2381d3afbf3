"""The expectation-maximisation filter: the paper's parts, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters.em import EmSettings, _Model, _quadratic_surface, _shifted_grid_seeds
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import Scene, flat, village
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAPER = {"variant": "as published"}
classify, lost, kept = measures("em")


def test_the_papers_method_clears_a_site_that_a_quadratic_fits():
    scene = Scene.bare(150, 0.5, lambda x, y: 0.2 * x + 0.001 * (y - 75) ** 2)
    scene = scene.with_house(40, 40, 30, 20).with_house(100, 110, 20, 30).with_tree(100, 30)
    assert lost(scene, **PAPER, confirm_outliers=True) < 0.01
    assert lost(scene, **PAPER) < 0.04  # the bare outlier test takes the rest
    assert kept(scene, **PAPER) == 0


def test_the_grid_is_shifted_by_thirds_for_more_seeds():
    x, y = np.mgrid[:120, :120].reshape(2, -1) + 0.5
    model = _Model(EmSettings(local_surface=False), 1.0, 1.0, Monitor())
    seeds = _shifted_grid_seeds(np.column_stack([x, y, x + y]), model)
    corners = 20 * np.mgrid[:6, :6].reshape(2, -1).T + 0.5
    assert sorted(seeds[:, :2].tolist()) == corners.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_slope_narrower_than_the_grid_is_kept(seed):
    xy = np.random.default_rng(seed).uniform(0, 38, (3000, 2))
    assert core.classify(xy[:, [0, 1, 0]], "em").mean() > 0.99


def test_the_surface_has_all_six_terms():
    x, y = np.random.default_rng(0).uniform(0, 50, (2, 40))
    xyz = np.column_stack([x, y, 3 + x - 2 * y + 0.1 * x * y - 0.2 * x * x + 0.3 * y * y])
    np.testing.assert_allclose(_quadratic_surface(xyz, xyz[:10])[0], xyz[:, 2], atol=1e-6)


def test_the_opening_removes_a_spike_that_the_mixture_would_keep():
    scene = Scene.bare(60, 1, lambda x, y: np.sin(x / 9)).with_house(40, 40, 20, 20, height=20)
    spike = scene.with_points([14, 10, 1.8], 5)
    assert not classify(spike, **PAPER)[-1]
    assert classify(spike, **PAPER, confirm_outliers=True)[-1]


def test_more_neighbours_find_a_cluster_of_low_noise():
    scene = Scene.bare(40, 1, flat).with_noise(20, 20, count=3)

    def found(neighbours):
        chosen = {**PAPER, "outlier_neighbours": neighbours}
        return core.find_ground(scene.xyz, "em", **chosen).low_noise.sum()

    assert (found(5), found(40)) == (0, 3)


@pytest.mark.parametrize(
    "switch", ["local_surface", "refine_surface", "local_mixture", "allow_for_slope"]
)
def test_each_departure_keeps_more_of_rugged_ground(switch):
    scene = Scene.bare(120, 0.5, lambda x, y: 6 * np.sin(x / 11) * np.cos(y / 14))
    assert lost(scene) < lost(scene, **{switch: False}) / 2


@pytest.mark.parametrize("density", [1, 6])
def test_the_probability_explains_the_labels(density):
    xyz = village(60, density).xyz
    assert core.find_ground(xyz, "em").dimensions == {}
    found = core.find_ground(xyz, "em", write_probability=True)
    probability = found.dimensions["ground_probability"]
    assert probability.dtype == np.float32
    assert 0 <= probability.min() < 0.01 < 0.9 < probability.max() <= 1
    np.testing.assert_array_equal(probability > 0.5, found.ground)


@pytest.mark.parametrize("density", [1, 6])
def test_its_own_outlier_test_finds_low_noise(density):
    scene = Scene.bare(40, density, flat).with_noise(20, 20)
    found = core.find_ground(scene.xyz, "em", screen_low_noise=False)
    np.testing.assert_array_equal(found.low_noise, ~scene.ground)
    assert found.ground[scene.ground].mean() > 0.995


def test_a_handful_of_points_around_a_deep_pit_are_ground():
    xyz = np.array([[x, y, 0.0] for x in range(5) for y in range(2)] + [[2, 0.5, -100]])
    assert core.classify(xyz, "em", screen_low_noise=False).tolist() == [True] * 10 + [False]
