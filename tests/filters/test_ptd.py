"""Progressive TIN densification: the paper's tests, and what each departure is for."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.geometry.facets import GrowingTin
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import VEGETATION, Scene, flat, village

PAPER = {"variant": "as published"}


def classify(scene, **parameters):
    returns = {"return_number": scene.return_number, "number_of_returns": scene.number_of_returns}
    return core.classify(scene.xyz, "ptd", **returns, **parameters)


def lost(scene, **parameters):
    return 1 - classify(scene, **parameters)[scene.ground].mean()


def probe_passes(place, **parameters):
    """Whether a point passes against a level TIN with a vertex every 20 m."""
    x, y = 20.0 * np.mgrid[:4, :4].reshape(2, -1)
    xyz = np.vstack([np.column_stack([x, y, 0 * x]), place])
    chosen = {**PAPER, "max_building_size": 20, "remove_outliers": False, **parameters}
    return core.classify(xyz, "ptd", **chosen)[-1]


def terrace():
    return Scene.bare(80, 1, lambda x, y: 5.0 * (x > 37))


@pytest.mark.parametrize(("max_angle", "passes"), [(11, False), (12, True)])
def test_the_angle_is_taken_at_the_nearest_vertex(max_angle, passes):
    assert probe_passes([23, 24, 1], max_angle=max_angle) == passes  # atan(1 / 5) is 11.3°


@pytest.mark.parametrize(("max_distance", "passes"), [(0.9, False), (1.1, True)])
def test_the_distance_is_limited(max_distance, passes):
    assert probe_passes([29, 28, 1], max_distance=max_distance) == passes


def test_mirroring_keeps_the_rim_of_a_terrace():
    assert lost(terrace(), **PAPER, max_terrain_angle=90) > 0.1
    assert lost(terrace(), **PAPER, max_terrain_angle=10) < 0.06


def test_accepted_points_join_the_tin_unless_its_edges_are_short():
    x, y = 20.0 * np.mgrid[:4, :4].reshape(2, -1)
    # The second point is out of reach of the level TIN, but not of one through the first.
    xyz = np.vstack([np.column_stack([x, y, 0 * x]), [29, 28, 1], [32, 27, 1.5]])
    chosen = {**PAPER, "max_building_size": 20, "remove_outliers": False, "max_angle": 20}
    assert core.classify(xyz, "ptd", **chosen)[-2:].tolist() == [True, True]
    assert core.classify(xyz, "ptd", **chosen, min_edge_length=50)[-2:].tolist() == [True, False]


def test_the_corners_are_as_high_as_the_nearest_seed():
    xyz = np.array([[0, 0, 1], [40, 0, 2], [40, 40, 3], [0, 40, 4.0]])
    assert GrowingTin(xyz, np.arange(4), 1.0, False, Monitor()).z[4:].tolist() == [1, 2, 3, 4]


def test_the_papers_windows_are_equal_so_that_none_is_a_sliver():
    scene = Scene.bare(66, 1, flat).with_house(63, 63, 12, 12)
    assert not classify(scene, **PAPER)[~scene.ground].any()
    assert classify(scene, **PAPER, aligned_windows=True)[~scene.ground].any()


def test_the_papers_outlier_test_takes_what_the_confirmed_one_spares():
    scene = Scene.bare(30, 1, flat).with_noise(15, 15, offset=-0.6)
    scene.xyz[-1, 2] = 49.4
    assert not classify(scene, **PAPER)[-1]
    assert classify(scene, **PAPER, confirm_outliers=True)[-1]


def test_first_echoes_are_never_ground():
    scene = Scene.bare(30, relief=flat).with_points([15, 15, 50], VEGETATION, echoes=2)
    assert not classify(scene)[-1]


def test_a_low_outlier_does_not_start_the_ground():
    scene = Scene.bare(60, 1, flat).with_noise(15, 15)
    assert not classify(scene, screen_low_noise=False)[-1]
    assert classify(scene, screen_low_noise=False, remove_outliers=False)[-1]


def test_slope_extension_reaches_the_rim_of_a_terrace():
    assert lost(terrace()) < 0.01 < 0.05 < lost(terrace(), extension_reach=0)


def test_the_surface_tolerance_keeps_ground_beside_a_vertex():
    scene = Scene.bare(30, 16, flat)
    assert lost(scene, max_angle=6) < 0.001 < 0.1 < lost(scene, max_angle=6, surface_tolerance=0)


def test_following_the_edges_keeps_a_slope_that_rises_to_them():
    scene = Scene.bare(55, 1, lambda x, y: 0.8 * x)
    assert lost(scene, extension_reach=0) < 0.02
    assert lost(scene, extension_reach=0, follow_edges=False) > 0.2


def test_one_point_per_facet_keeps_a_car_out():
    scene = Scene.bare(60, 2, flat).with_house(22, 40, 5, 3, height=1.1, pitch=0)
    assert not classify(scene)[~scene.ground].any()
    assert classify(scene, one_point_per_facet=False)[~scene.ground].any()


def test_testing_only_what_changed_misses_nothing(monkeypatch):
    scene = village(70, 1)
    strict = {"surface_tolerance": 0, "max_angle": 4, "max_terrain_angle": 20}
    expected = classify(scene, **strict)
    monkeypatch.setattr(GrowingTin, "take_changes", lambda self: np.ones(self.mesh.count, bool))
    assert np.array_equal(classify(scene, **strict), expected)
