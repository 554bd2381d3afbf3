"""A regression guard for the shipped weights, not a measure of accuracy.

The shipped model was trained on all of these files but the cliff, so its errors here are
in-sample, and lower than a user will see. `benchmarks.auto_holdout` gives the honest figures.
"""

from statistics import mean

import pytest

from bareearth import core
from benchmarks.datasets import isprs_samples, survey_tile

pytestmark = pytest.mark.data


def test_in_sample_isprs_mean():
    assert mean(sample.total_error(sample.classify("auto")) for sample in isprs_samples()) < 2.4


@pytest.mark.parametrize(
    ("name", "most", "most_without"),
    [
        ("fr_ign_urban", 1.1, 1.1),
        ("fr_ign_mountain_forest", 1.8, 1.8),
        ("nl_ahn3_dike_bridge_water", 3.9, 8.5),  # the model for sparse clouds has hardly seen it
    ],
)
def test_in_sample_total_error_with_and_without_return_numbers(name, most, most_without):
    tile = survey_tile(name)
    assert tile.total_error(tile.classify("auto")) < most
    assert tile.total_error(core.classify(tile.xyz, "auto")) < most_without


def test_in_sample_terrain_under_steep_forest():
    tile = survey_tile("nz_westport_steep_forest")
    assert tile.score(tile.classify("auto"))["dtm_rmse"] < 0.62


def test_the_cliff_that_no_model_is_trained_on():
    tile = survey_tile("fr_ign_corsica_cliff")
    assert tile.total_error(tile.classify("auto")) < 12
