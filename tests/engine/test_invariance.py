"""Labels follow the scene, not the way it is handed over."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.scenes import village

seeds = st.integers(0, 2**31)
few = settings(max_examples=3)


@cache
def rough_village(variant):
    """With undergrowth at every height, so that many points lie near a filter's thresholds."""
    scene = village(size=70, density=(1, 4)[variant], seed=variant)
    random = np.random.default_rng(variant)
    weeds = scene.xyz[scene.ground][::4].copy()
    weeds += random.uniform((-0.3, -0.3, 0), (0.3, 0.3, 1.2), weeds.shape)
    return scene.with_points(weeds, 3)


def ground_of(scene, method, shift=0):
    returns = {"return_number": scene.return_number, "number_of_returns": scene.number_of_returns}
    return core.classify(scene.xyz + shift, method, **returns)


@cache
def baseline(variant, method):
    ground = ground_of(rough_village(variant), method)
    assert 0.3 < ground.mean() < 0.9
    return ground


@few
@given(seed=seeds)
def test_shuffled(method, seed):
    scene = rough_village(seed % 2)
    order = np.random.default_rng(seed).permutation(len(scene.xyz))
    assert (
        ground_of(scene.select(order), method) == baseline(seed % 2, method)[order]
    ).mean() >= 0.99


@few
@given(seed=seeds)
def test_shifted(method, seed):
    shift = np.random.default_rng(seed).uniform((-9e6, -9e6, -400), (9e6, 9e6, 5000))
    assert (
        ground_of(rough_village(seed % 2), method, shift) == baseline(seed % 2, method)
    ).mean() >= 0.99


@few
@given(seed=seeds)
def test_doubled(method, seed):
    scene = rough_village(seed % 2)
    order = np.random.default_rng(seed).permutation(2 * len(scene.xyz)) % len(scene.xyz)
    assert (
        ground_of(scene.select(order), method) == baseline(seed % 2, method)[order]
    ).mean() >= 0.99


@few
@given(seed=seeds)
def test_joined_by_distant_outliers(method, seed):
    scene, random = rough_village(seed % 2), np.random.default_rng(seed)
    angle, distance = random.uniform(0, 7, 20), 10 ** random.uniform(2.3, 6, 20)
    around = np.column_stack(
        [distance * np.cos(angle), distance * np.sin(angle), random.uniform(-900, 900, 20)]
    )
    joined = scene.with_points(np.vstack([around, (30, 30, 2000), (50, 20, -1000)]), 1)
    ground = ground_of(joined, method)
    assert (ground[: len(scene.xyz)] == baseline(seed % 2, method)).mean() >= 0.99
    assert not ground[len(scene.xyz) :].any()


@settings(max_examples=25)
@given(
    points=st.lists(st.tuples(*[st.integers(-3, 3)] * 3), max_size=25),
    scale=st.sampled_from([0.001, 1, 40, 1e5]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_handful_of_points_gets_an_answer(method, points, scale):
    ground = core.classify(np.array(points * 2).reshape(-1, 3) * scale, method)
    assert ground.dtype == bool
    assert np.array_equal(ground[: len(points)], ground[len(points) :])
