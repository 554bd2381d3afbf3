"""No published filter gets worse than docs/published.md says. ``make benchmark`` renews that."""

import json
from statistics import mean

import pytest

from benchmarks.accuracy import PUBLISHED, STORED, isprs_mean, paper_of, totals
from benchmarks.datasets import isprs_samples, survey_tile

pytestmark = pytest.mark.data

BARS = {"asf": 3.31, "sbf": 5.1, "ptd": 3.9, "spwt": 4.91, "em": 4.4, "oba": 5.91}
REPRODUCED = ("asf", "ptd", "spwt", "oba")
SLACK = 0.05  # percentage points, for rounding that differs between numpy builds


@pytest.mark.parametrize("method", PUBLISHED)
def test_isprs_mean_with_defaults(method):
    found = mean(totals(method, {sample.name: {} for sample in isprs_samples()}).values())
    stated = isprs_mean(json.loads(STORED.read_text())[method]["defaults"])
    assert found <= min(BARS[method], stated) + SLACK


@pytest.mark.parametrize("method", PUBLISHED)
def test_isprs_mean_as_published(method):
    """It may not improve either: that would be a departure that is still switched on."""
    paper, stated = paper_of(method), json.loads(STORED.read_text())[method]["paper"]
    found = totals(method, {name: paper.paper_settings(name) for name in paper.PAPER_TOTAL})
    assert mean(found.values()) == pytest.approx(mean(stated[name] for name in found), abs=0.25)
    if method in REPRODUCED:
        assert mean(found.values()) == pytest.approx(mean(paper.PAPER_TOTAL.values()), abs=2)


@pytest.mark.parametrize(("method", "bar"), [("asf", 3.0), ("spwt", 5.79)])
def test_isprs_mean_tuned_per_sample(method, bar):
    assert mean(totals(method, paper_of(method).TUNED).values()) <= bar


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("name", ["fr_ign_urban", "nl_ahn3_delft_urban", "fr_ign_mountain_forest"])
def test_dense_tiles(method, name):
    tile = survey_tile(name)
    stated = json.loads(STORED.read_text())[method]["defaults"][name]["total"]
    assert tile.total_error(tile.classify(method)) <= min(
        2.5 if method == "asf" else 6, stated + SLACK
    )
