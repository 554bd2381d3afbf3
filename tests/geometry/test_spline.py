"""Local thin plate splines, against scipy's and against the textbook system."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.special import xlogy

from bareearth.core.geometry.spline import local_splines
from bareearth.core.monitor import Monitor


def rough(count, seed=0):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, np.sqrt(count) * 2, (2, count))
    return np.column_stack([x, y, np.sin(x / 3) + 0.2 * y + random.normal(0, 0.1, count)])


@pytest.mark.parametrize("smoothing", [0.5, 20])
def test_height_and_gradient_are_those_of_scipy(smoothing):
    controls, places = rough(400), rough(300, seed=1)[:, :2]
    exact = RBFInterpolator(controls[:, :2], controls[:, 2], neighbors=12, smoothing=smoothing)
    fit = local_splines(controls, places, smoothing, Monitor())
    np.testing.assert_allclose(fit.height, exact(places), atol=0.003)
    for slope, step in zip((fit.slope_x, fit.slope_y), 1e-6 * np.eye(2)):
        np.testing.assert_allclose(slope, (exact(places + step) - exact(places)) / 1e-6, atol=0.003)


def test_bending_energy_is_that_of_the_bordered_system():
    controls = rough(12)
    distance = np.linalg.norm(controls[:, None, :2] - controls[:, :2], axis=2)
    kernel, plane = xlogy(distance**2, distance), np.column_stack([np.ones(12), controls[:, :2]])
    system = np.block([[kernel + 0.5 * np.eye(12), plane], [plane.T, np.zeros((3, 3))]])
    weights = np.linalg.solve(system, np.append(controls[:, 2], np.zeros(3)))[:12]
    fit = local_splines(controls, np.array([[3.0, 3.0]]), 0.5, Monitor())
    assert fit.bending[0] == pytest.approx(weights @ kernel @ weights, rel=0.03)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(0, 100), st.integers(0, 99))
def test_a_plane_is_reproduced_at_any_smoothing(east, north, smoothing, seed):
    controls = rough(100, seed)
    controls[:, 2] = 900 + controls[:, :2] @ [east, north]
    places = np.random.default_rng(seed).uniform(5, 15, (20, 2))
    fit = local_splines(controls, places, smoothing, Monitor())
    np.testing.assert_allclose(fit.height, 900 + places @ [east, north], atol=0.02)


@pytest.mark.parametrize(
    "controls",
    [[[0, 0, 7]], [[1, 1, 6], [1, 1, 8]], [[x, x, 7] for x in range(20)]],
    ids=["one point", "one position", "a line"],
)
def test_points_that_span_no_plane_give_a_level_surface(controls):
    fit = local_splines(np.array(controls, dtype=float), np.array([[2.0, 5.0]]), 0, Monitor())
    assert fit.height[0] == pytest.approx(7, abs=0.01)


def test_only_the_nearest_control_has_to_be_within_reach():
    controls, places = rough(100), np.array([[-1.0, 10.0], [-50.0, 10.0]])
    bounded = local_splines(controls, places, 0.5, Monitor(), within=4)
    assert bounded.radius[0] > 4
    assert bounded.height[0] == pytest.approx(local_splines(controls, places, 0.5, Monitor())[0][0])
    assert np.isnan(np.array(bounded)[:, 1]).all()
