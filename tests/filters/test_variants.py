"""The two variants of the published filters, and the cut of the histogram's tails."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.engine.methods import choose_filter
from bareearth.core.engine.parameter_text import parse_by_filter, write_by_filter
from bareearth.core.parameters import parameters_of
from bareearth.core.scenes import Scene, flat, village
from scripts.scene_files import write_scene
from tests.helpers import Log

PUBLISHED = core.FILTER_IDS[1:]
WITH_TAILS = ("sbf", "ptd", "spwt", "oba")
PAPER = {"variant": "as published"}


@pytest.mark.parametrize("method", PUBLISHED)
def test_as_published_switches_every_departure_off(method):
    settings = choose_filter(method, PAPER)[1]
    assert parameters_of(settings)[0].name == "variant"
    assert all(getattr(settings, name) == off for name, off in settings.departures_off().items())
    assert settings.described()[0] == ("Variant", "as published")
    assert choose_filter(method, {})[1].described()[0] == ("Variant", "improved")


def test_as_published_takes_the_papers_values():
    assert choose_filter("ptd", PAPER)[1].max_angle == 6
    assert choose_filter("sbf", PAPER)[1].growing_distance == 3
    assert choose_filter("asf", PAPER)[1].regularization == 0.5
    oba = choose_filter("oba", PAPER)[1]
    assert (oba.max_building_size, oba.segment_slope, oba.local_slope) == (50, 30, 10)


def test_a_parameter_that_is_set_counts_even_at_its_improved_default():
    settings = choose_filter("ptd", {**PAPER, "max_angle": 20, "surface_tolerance": None})[1]
    assert (settings.max_angle, settings.surface_tolerance) == (20, None)
    assert not settings.follow_edges
    said = "as published, except for: Maximum angle (θ), Surface tolerance"
    assert settings.described()[0] == ("Variant", said)


@pytest.mark.parametrize(
    ("method", "variant", "message"),
    [("auto", "as published", "follows no paper"), ("ptd", "paper", "improved, as published")],
)
def test_a_variant_that_does_not_exist_is_refused(method, variant, message):
    with pytest.raises(core.BareEarthError, match=message):
        core.classify(np.zeros((1, 3)), method, variant=variant)


@pytest.mark.parametrize("method", ["em", "ptd"])
def test_a_result_that_depends_on_the_tiling_comes_with_a_warning(method):
    xyz = Scene.bare(400, 0.15).xyz

    def warns(memory, **parameters):
        log = Log()
        core.classify(xyz, method, memory=memory, monitor=log.monitor, **parameters)
        return any("depend on the tiling" in text for text in log.warnings)

    assert warns(16, **PAPER)
    assert not warns(1000, **PAPER)
    assert not warns(16)


@pytest.mark.parametrize("method", WITH_TAILS)
def test_a_cluster_that_passes_the_neighbours_test_is_cut_off_as_a_tail(method):
    scene = Scene.bare(60, 1, flat).with_noise(20, 20).with_noise(22, 21, count=9)
    scene = scene.with_noise(18, 22, count=10).with_noise(21, 17, count=11)
    found = core.find_ground(scene.xyz, method, **PAPER)
    np.testing.assert_array_equal(found.low_noise, ~scene.ground)
    assert found.ground[scene.ground].mean() > 0.9
    assert core.classify(scene.xyz, method, **PAPER, lowest_z=0)[~scene.ground].any()


@pytest.mark.parametrize("variant", ["improved", "as published"])
@pytest.mark.parametrize("method", WITH_TAILS)
def test_the_limits_are_heights_in_the_cloud(method, variant):
    xyz = Scene.bare(40, 1, lambda x, y: 500 + 0.05 * x).xyz
    found = core.find_ground(xyz, method, variant=variant, lowest_z=500.5, highest_z=501.5)
    np.testing.assert_array_equal(found.low_noise, xyz[:, 2] < 500.5)
    between = (xyz[:, 2] >= 500.5) & (xyz[:, 2] <= 501.5)
    assert found.ground[between].mean() > 0.8
    assert not found.ground[~between].any()


def test_limits_that_leave_little_are_refused_or_warned_of():
    xyz, log = Scene.bare(20, 1, flat).xyz, Log()
    with pytest.raises(core.BareEarthError, match="must be below Highest Z"):
        core.classify(xyz, "ptd", lowest_z=60, highest_z=40)
    assert not core.classify(xyz, "sbf", lowest_z=160, monitor=log.monitor).any()
    assert log.warnings == ["Set aside 400 of 400 points, which lie below 160.0 m."]


def test_compare_runs_the_variant_with_each_filters_parameters(tmp_path):
    scene = village(50, 1)
    source = write_scene(tmp_path / "a.laz", scene)
    own = {"ptd": {"max_angle": 20}}
    _, ptd, oba = core.compare(source, ["auto", "ptd", "oba"], **PAPER, parameters=own).trials
    assert ptd.name.endswith("as published, max_angle = 20")
    plain = core.compare(source, ["ptd", "oba"], **PAPER).trials
    assert plain[0].ground.sum() < ptd.ground.sum()
    assert plain[1].ground.sum() == oba.ground.sum()
    assert oba.ground.sum() < core.compare(source, ["oba"]).trials[0].ground.sum()
    with pytest.raises(core.BareEarthError, match="'ptd' is not a chosen filter"):
        core.compare(source, ["oba"], parameters=own)


def test_parameters_survive_the_trip_through_text():
    values = {"ptd": {"max_angle": 7.25, "surface_tolerance": None}, "em": {"local_surface": False}}
    assert parse_by_filter(list(values), write_by_filter(values)) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("em.GRID_SIZE=50", "not a chosen filter"),
        ("GRID_SIZE=50", "None of the chosen"),
        ("ptd.MAX_ANGLE=91", "from 0 to 90"),
        ("VARIANT=1", "with VARIANT"),
        ("MAX_ANGLE", "not a parameter and its value"),
    ],
)
def test_bad_text_is_refused(text, message):
    with pytest.raises(core.BareEarthError, match=message):
        parse_by_filter(["ptd", "oba"], text)
