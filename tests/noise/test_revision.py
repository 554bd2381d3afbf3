"""Where noise is peeled off, the real points that went with it come back."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.geometry.grid import distinct_points
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.monitor import Monitor
from bareearth.core.noise import scatter
from bareearth.core.noise.columns import distinct_by_strips
from bareearth.core.noise.low import low_noise
from bareearth.core.noise.neighbourhoods import NeighbourSearch
from bareearth.core.noise.networks import shipped
from bareearth.core.noise.revision import revised, shipped_odds
from bareearth.core.scenes import LOW_NOISE, Scene, flat, hills
from tests.noise.test_high import wooded
from tests.noise.test_scatter import slope, with_scatter


def found_in(scene):
    return low_noise(scene.xyz, point_spacing(scene.xyz))


@pytest.mark.parametrize("relief", [flat, slope])
@pytest.mark.parametrize("deepest", [3, 40])
def test_sparse_ground_under_trees_stays(relief, deepest):
    forest = wooded(Scene.bare(50, 12, relief), share=0.95)
    scene = with_scatter(forest, 0.015, lowest=-deepest)
    found = found_in(scene)
    assert found[scene.classes == LOW_NOISE].mean() > 0.95
    assert found[scene.ground].mean() < 0.02


def test_noise_as_common_as_the_ground_under_a_closed_forest():
    scene = with_scatter(wooded(Scene.bare(120, 3), share=0.97), 0.03)
    found = found_in(scene)
    assert found[scene.classes == LOW_NOISE].mean() > 0.8
    assert found[scene.ground].mean() < 0.2


def test_a_sunken_yard_stays_among_stray_echoes():
    def land(x, y):
        return flat(x, y) - 3.0 * ((np.abs(x - 60) < 3) & (np.abs(y - 60) < 4))

    scene = Scene.bare(120, 1, land)
    scene = with_scatter(scene, 0.004, lowest=-20, highest=-3)
    np.testing.assert_array_equal(found_in(scene), scene.classes == LOW_NOISE)


def test_the_bunched_points_at_the_edge_of_a_strip_are_no_clumps():
    rng = np.random.default_rng(0)
    x = np.repeat(np.arange(1, 120, 1.8), 15) + rng.normal(0, 0.02, 67 * 15)
    y = 60 + rng.exponential(0.3, len(x))
    bunches = np.column_stack([x, y, hills(x, y) + rng.normal(0, 0.03, len(x))])
    scene = with_scatter(Scene.bare(120, 1).with_points(bunches, 2), 0.01)
    assert found_in(scene)[scene.ground].sum() <= 3


def test_mistakes_of_either_kind_are_undone():
    scene = with_scatter(Scene.bare(40, 8), 0.03)
    noise, rng = scene.classes == LOW_NOISE, np.random.default_rng(0)
    peeled = noise ^ (rng.random(len(noise)) < np.where(noise, 0.1, 0.005))
    found = revised(scene.xyz, peeled, 0.7, Monitor())
    assert (peeled != noise).sum() > 80
    assert (found != noise).sum() <= 5


def test_only_what_is_near_a_peeled_point_is_revised():
    scene = wooded(Scene.bare(60, 8), share=0.7).with_noise(10, 10)
    asked = []

    def noting(features, points):
        asked.extend(points)
        return shipped_odds(features, points)

    noise = scene.classes == LOW_NOISE
    np.testing.assert_array_equal(revised(scene.xyz, noise, 0.7, Monitor(), noting), noise)
    assert len(asked) > 100
    assert scene.xyz[asked, :2].max() < 21


def test_squares_agree_with_the_whole(monkeypatch):
    scene = with_scatter(wooded(Scene.bare(50, 10), share=0.7), 0.02)
    whole = found_in(scene)
    monkeypatch.setattr(scatter, "SQUARE", 40)
    assert whole.sum() > 450
    assert (found_in(scene) != whole).sum() <= 1


def test_threads_do_not_matter():
    xyz = with_scatter(wooded(Scene.bare(40, 12), share=0.7), 0.02).xyz
    one, two = (low_noise(xyz, 0.3, core.Monitor(threads=count)) for count in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("peeled_share", [0.001, 0.5, 1])
def test_the_weights_are_for_these_features(peeled_share):
    def checked(features, points):
        assert tuple(features) == shipped("revision_noise").names
        assert tuple(features) == shipped("revision_ground").names
        assert np.isfinite(list(features.values())).all()
        passes.append(len(points))
        return shipped_odds(features, points)

    xyz, passes = wooded(Scene.bare(10, 2)).xyz, []
    revised(xyz, np.arange(len(xyz)) < peeled_share * len(xyz), 1.4, Monitor(), checked)
    assert passes


@pytest.mark.parametrize(("members", "expected"), [([], []), ([0, 1, 2, 3], [2, 1]), ([1], [1])])
def test_neighbours_are_other_members_within_the_radius(members, expected):
    xyz = np.array([[0, 0, 0], [2, 0, 0], [0, 0, 9], [50, 0, 0]], dtype=float)
    near = NeighbourSearch(xyz, np.array(members, dtype=int), 10).around(np.array([0]), 3)
    assert near.index[near.present].tolist() == expected


def test_strips_find_the_same_distinct_points():
    xyz = np.random.default_rng(0).integers(40, size=(70_000, 3)).astype(float)
    for found, expected in zip(distinct_by_strips(xyz, Monitor()), distinct_points(xyz)):
        np.testing.assert_array_equal(found, expected)
