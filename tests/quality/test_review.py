"""The places to check."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.geometry.polygons import Polygon
from bareearth.core.scenes import Scene, flat, hills
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import Log, classes_in
from tests.quality.support import BANK, ROOF, mistaken, truth, write_classified

SPIKE, PIT, GAP = (10, 55), (55, 50), (82, 22)


@cache
def with_all_faults():
    scene = mistaken().select(np.hypot(*(mistaken().xyz[:, :2] - GAP).T) > 13)
    for (x, y), offset in ((SPIKE, 3), (PIT, -4)):
        scene = scene.with_points([x, y, scene.relief(x, y) + offset], 2)
    return scene


def places_in(tmp_path, scene, **options):
    source = write_classified(tmp_path / "in.laz", scene)
    return core.make_dtm(source, tmp_path / "dtm.tif", review=True, **options).places


def place_at(places, xy):
    at = np.add([xy], ORIGIN[:2]) + 0.01
    (place,) = [place for place in places if Polygon(tuple(place.rings)).contains(at)[0]]
    return place


def test_each_kind_of_fault_has_its_place_reason_and_height(tmp_path):
    places = places_in(tmp_path, with_all_faults())
    expected = {
        ROOF: ("raised patch", 4.5),
        BANK: ("cut crest", -2.4),
        SPIKE: ("spike", 3),
        PIT: ("pit", -4),
        GAP: ("wide gap", 0),
    }
    for xy, (kind, height) in expected.items():
        place = place_at(places, xy)
        assert (place.kind, place.height) == (kind, pytest.approx(height, abs=0.7))
    assert {place_at(places, xy).rank for xy in (ROOF, BANK)} == {1, 2}
    assert [place.rank for place in places] == list(range(1, len(places) + 1))
    assert len(places) < 15


def test_ground_that_spans_a_canal_is_called_a_bridge(tmp_path):
    scene = Scene.bare(80, 6, flat)
    across, along = np.abs(scene.xyz[:, :2] - 40).T
    hump = np.where(along < 3, 1.8 * np.clip((12 - across) / 7, 0, 1), 0)
    scene = replace(scene, xyz=scene.xyz + np.outer(hump, (0, 0, 1)))
    places = places_in(tmp_path, scene.select((across > 5) | (along < 3)))
    assert place_at(places, (40, 40)).kind == "bridge"


def test_all_of_a_large_kept_roof_is_one_place(tmp_path):
    scene = Scene.bare(200, 1.5, flat).with_house(100, 100, 130, 110, 8, pitch=0)
    (first, *_) = places_in(tmp_path, replace(scene, classes=np.full_like(scene.classes, 2)))
    assert (first.kind, first.action) == ("raised patch", "remove")
    assert (first.area, first.height) == pytest.approx((130 * 110, 8), rel=0.1)


def test_a_right_result_has_next_to_nothing_to_check(tmp_path):
    scene = Scene.bare(100, 4, hills).with_house(30, 30, 30, 30).with_tree(70, 70)
    assert sum(place.area for place in places_in(tmp_path, scene)) < 100


def test_the_places_fix_the_cloud_as_they_are(tmp_path):
    source = write_classified(tmp_path / "in.laz")
    review = core.make_dtm(source, tmp_path / "dtm.tif", review=tmp_path / "r.geojson").review
    assert json.loads(review.read_text())["crs"]["properties"]["name"].endswith("25832")
    classes = classes_in(core.fix_ground(source, review, tmp_path / "out.laz").output)
    assert not (classes[~truth().ground] == 2).any()
    assert (classes[truth().ground & ~mistaken().ground] == 2).mean() > 0.6


def test_asking_for_the_places_changes_no_other_output(tile, tmp_path, method):
    outputs = []
    for review in (False, True):
        paths = tmp_path / f"{review}.laz", tmp_path / f"{review}.tif"
        log = Log()
        core.classify_file(tile, paths[0], method, dtm=paths[1], review=review, monitor=log.monitor)
        assert any("places to check" in line for line in log.lines) == review
        outputs.append([path.read_bytes() for path in paths])
    assert outputs[0] == outputs[1]


def test_a_survey_finds_the_places_of_one_file_and_resumes(tmp_path):
    scene = with_all_faults()
    is_west = scene.xyz[:, 0] < ROOF[0]
    for name, part in (("w", is_west), ("e", ~is_west)):
        write_classified(tmp_path / "tiles" / f"{name}.laz", scene.select(part))
    whole = places_in(tmp_path, scene)
    runs = [core.classify_survey(tmp_path / "tiles", tmp_path / "out", None, review=True)]
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/.bareearth/review/*")}
    runs.append(core.classify_survey(tmp_path / "tiles", tmp_path / "out", None, review=True))
    assert [path.stat().st_mtime_ns == time for path, time in stored.items()] == [True, True]
    for run in runs:
        for xy in (ROOF, BANK, SPIKE, PIT):
            found, expected = place_at(run.places, xy), place_at(whole, xy)
            assert found.kind == expected.kind
            assert found.area == pytest.approx(expected.area, rel=0.3, abs=15)


def test_a_survey_keeps_the_confidence_and_is_not_redone_for_it(tmp_path):
    source, log = write_scene(tmp_path / "a.laz", truth()), Log()
    core.classify_survey(source, tmp_path / "plain", dtm=False)
    later = core.classify_survey(source, tmp_path / "plain", review=True, monitor=log.monitor)
    assert later.redone == []
    assert any("without the filter's confidence" in line for line in log.lines)
    at_once = core.classify_survey(source, tmp_path / "out", review=tmp_path / "r.geojson")
    assert len(list(tmp_path.glob("out/.bareearth/confidence/*"))) == 1
    with pytest.raises(core.BareEarthError, match="same file"):
        core.classify_survey(source, tmp_path / "out", review=at_once.review, areas=at_once.review)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([3, 12, 60]), st.sampled_from([0.05, 0.5, 0.95]))
def test_any_classes_give_valid_places_that_do_not_overlap(tmp_path_factory, seed, size, share):
    scene = Scene.bare(size, 3, hills, seed).with_tree(size / 2, size / 2)
    classes = np.where(np.random.default_rng(seed).random(len(scene.xyz)) < share, 2, 1)
    classes[:5] = 2
    places = places_in(tmp_path_factory.mktemp("any"), replace(scene, classes=classes))
    polygons = [Polygon(tuple(place.rings)) for place in places]
    assert not any(polygon.fault() for polygon in polygons)
    assert all(np.isfinite([place.height, place.score]).all() for place in places)
    xy = scene.xyz[:, :2] + ORIGIN[:2]
    assert np.max(sum(polygon.contains(xy) for polygon in polygons)) <= 1
