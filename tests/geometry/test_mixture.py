"""Two-Gaussian mixtures of heights."""

import numpy as np
from scipy import special, stats

from bareearth.core.geometry.mixture import local_log_odds, overall_log_odds
from bareearth.core.monitor import Monitor


def local(xy, heights):
    return local_log_odds(xy, heights, 10, (0.05, 0.5), Monitor())


def test_the_posterior_of_a_known_mixture_is_recovered_with_equal_priors():
    random = np.random.default_rng(0)
    heights = np.append(random.normal(0, 0.5, 14_000), random.normal(4, 2, 6_000))
    ground, objects = stats.norm.pdf(heights, 0, 0.5), stats.norm.pdf(heights, 4, 2)
    found = special.expit(overall_log_odds(heights, Monitor()))
    np.testing.assert_allclose(found, ground / (ground + objects), atol=0.04)


def test_the_likeliest_of_several_starts_is_taken():
    # Ground and two levels of roofs: a start in the middle splits the roofs.
    random = np.random.default_rng(0)
    parts = random.normal(0, 0.1, 1500), random.normal(8, 1, 3000), random.normal(20, 2, 4000)
    ground = overall_log_odds(np.concatenate(parts), Monitor()) > 0
    assert ground[:1500].mean() > 0.99
    assert not ground[1500:].any()


def test_equal_heights_are_all_ground():
    assert (overall_log_odds(np.full(9, 3.0), Monitor()) > 0).all()


def test_each_place_learns_the_roughness_of_its_own_ground():
    random = np.random.default_rng(0)
    xy = random.uniform(0, [200, 30], (12_000, 2))
    heights = random.normal(0, np.where(xy[:, 0] < 100, 0.05, 0.4))
    heights[::4] = random.uniform(3, 20, 3000)
    odds = local(np.vstack([xy, [[20, 15], [180, 15]]]), np.append(heights, [0.6, 0.6]))
    assert (odds[-2:] > 0).tolist() == [False, True]
    assert ((odds[:-2] > 0) == (heights < 3)).mean() > 0.98


def test_bare_ground_is_not_split_in_two():
    random = np.random.default_rng(0)
    assert (local(random.uniform(0, 50, (5000, 2)), random.normal(0, 0.1, 5000)) > 0).mean() > 0.99


def test_the_odds_never_rise_with_height():
    heights = np.concatenate([[-np.inf], np.linspace(-5, 60, 500), [np.inf]])
    odds = local(np.ones((len(heights), 2)), heights)
    assert (np.diff(odds) <= 0).all()
    assert odds[0] > 0 > odds[-1]
