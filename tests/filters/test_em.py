"""The expectation-maximisation filter: the paper's parts, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters.em import EmSettings
from bareearth.core.scenes import Scene, flat, village
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAPER = EmSettings.departures_off()
classify, lost, kept = measures("em")


def test_the_papers_method_clears_a_site_that_a_quadratic_fits():
    scene = Scene.bare(150, 0.5, lambda x, y: 0.2 * x + 0.001 * (y - 75) ** 2)
    scene = scene.with_house(40, 40, 30, 20).with_house(100, 110, 20, 30).with_tree(100, 30)
    assert lost(scene, **PAPER) < 0.01
    assert kept(scene, **PAPER) == 0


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
