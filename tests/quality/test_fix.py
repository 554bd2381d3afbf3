"""Fixing the ground inside polygons, in a file and in a survey."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.geometry.polygon_index import last_polygon_of
from bareearth.core.geometry.polygons import Polygon
from bareearth.core.io.crs.projection import parse_crs, to_lonlat
from bareearth.core.scenes import Scene, flat
from scripts.scene_files import CRS, ORIGIN
from tests.helpers import Log, assert_same_but_for_class, classes_in, gentle, read_raster
from tests.quality.support import (
    BANK,
    ROOF,
    box,
    feature,
    in_box,
    mistaken,
    truth,
    write_classified,
)
from tests.surveys import outputs_in, survey_scene, tile_of_points, write_survey

ON_ROOF, ON_BANK = (ROOF, 14.001, 10.001), (BANK, 14.001, 34.001)


@pytest.fixture
def fixed(tmp_path):
    """Fix `mistaken`, and give the new classes."""

    def run(areas, action=None, scene=None, **options):
        source = write_classified(tmp_path / "in.laz", scene)
        core.fix_ground(source, areas, tmp_path / "out.laz", action, **options)
        assert_same_but_for_class(source, tmp_path / "out.laz")
        return classes_in(tmp_path / "out.laz")

    return run


def test_a_roof_leaves_the_cloud_and_the_terrain(tmp_path):
    source = write_classified(tmp_path / "in.laz")
    paths = {"output": tmp_path / "out.laz", "dtm": tmp_path / "dtm.tif"}
    result = core.fix_ground(source, box(*ON_ROOF), new_class=6, **paths)
    roof = in_box(*ON_ROOF)
    assert (classes_in(result.output) == np.where(roof, 6, mistaken().classes)).all()
    assert result.changed_points == roof.sum()
    assert result.ground_points == mistaken().ground.sum() - roof.sum()
    dtm = read_raster(result.dtm)
    errors = dtm.values - gentle(dtm.x - ORIGIN[0], dtm.y - ORIGIN[1])
    assert np.nanmax(errors) < 0.3


def test_a_bank_comes_back_without_its_plants(fixed):
    classes, inside = fixed(box(*ON_BANK), "restore"), in_box(*ON_BANK)
    assert (classes[inside & truth().ground] == 2).mean() > 0.99
    assert not (classes[inside & ~truth().ground] == 2).any()
    assert (classes == mistaken().classes)[~inside].all()


@pytest.mark.parametrize("density", [1, 20])
@pytest.mark.parametrize("shape", ["heap", "rock"])
def test_steep_shapes_come_back_and_a_closed_shrub_does_not(fixed, shape, density):
    def relief(x, y):
        radius = np.hypot(x - 20, y - 20)
        return flat(x, y) + (np.maximum(6 - radius, 0) if shape == "heap" else 3 * (radius < 6))

    scene = Scene.bare(40, density, relief)
    in_shrub = np.hypot(*(scene.xyz[:, :2] - (30, 30)).T) < 1.5
    lift = np.random.default_rng(0).uniform(0.6, 1.6, len(in_shrub)) * in_shrub
    xyz = (scene.xyz + np.outer(lift, (0, 0, 1))).round(3)
    cut = replace(scene, xyz=xyz, classes=np.where(xyz[:, 2] > 50.2, 1, 2).astype(np.uint8))
    classes = fixed(box((20, 20), 30, 30), 1, cut)
    assert (classes[~cut.ground & ~in_shrub] == 2).mean() > 0.95
    assert not (classes[in_shrub] == 2).any()


def test_another_filter_runs_with_its_parameters(fixed):
    area, roof = (ROOF, 20.001, 20.001), in_box(*ON_ROOF)
    classes = fixed(box(*area), 2, method="ptd")
    assert (classes[roof] == 1).all()
    assert (classes == mistaken().classes)[~in_box(*area)].all()
    too_small = fixed([feature(box(*area), action="ptd MAX_BUILDING_SIZE=2")])
    assert (too_small[roof] == 2).any()


def test_each_polygon_may_have_its_own_action_and_the_last_decides(fixed):
    areas = [
        feature(box(*ON_BANK), todo=0),
        feature(box(*ON_ROOF), todo=None, code=17),
        feature(box(*ON_BANK), todo="Restore"),
    ]
    classes = fixed(areas, "remove", action_field="todo", class_field="code")
    assert (classes[in_box(*ON_ROOF)] == 17).all()
    assert (classes[in_box(*ON_BANK) & truth().ground] == 2).mean() > 0.99


def test_polygons_in_another_crs_from_a_file_on_a_small_budget(fixed, tmp_path):
    rings = [to_lonlat(parse_crs(CRS), np.array(box(*a))).tolist() for a in (ON_ROOF, ON_BANK)]
    features = [feature(rings[0], action=0), feature(rings[1], action=1)]
    path = tmp_path / "areas.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    expected = fixed([feature(box(*ON_ROOF), action=0), feature(box(*ON_BANK), action=1)])
    assert (fixed(path, areas_crs="EPSG:4326", memory=16) == expected).all()


def test_a_cloud_in_feet(tmp_path):
    options = {"crs": "EPSG:2994", "unit": (0.3048,) * 3, "origin": (0, 0, 0)}
    source = write_classified(tmp_path / "in.laz", **options)
    ring = np.array(box(*ON_BANK, origin=(0, 0))) / 0.3048
    core.fix_ground(source, ring, tmp_path / "out.laz", "restore")
    assert ((classes_in(tmp_path / "out.laz") == 2) == truth().ground)[
        in_box(*ON_BANK)
    ].mean() > 0.99


@pytest.mark.parametrize(
    ("areas", "options", "message"),
    [
        ([], {}, "no areas"),
        ([{"type": "Feature", "id": 7, "geometry": None}], {}, "Area 7 .* is empty"),
        ({"type": "Polygon", "coordinates": []}, {}, "Area 1 .* is empty"),
        ([(0, 0), (2, 2), (2, 0), (0, 3)], {}, "crosses itself"),
        ([(0, 0), (1, 1), (2, 2)], {}, "no area"),
        ({"type": "Point", "coordinates": [0, 0]}, {}, "there is a Point"),
        (box((0, 0), 5, 5, (0, 0)), {}, "None of the areas"),
        (box((0, 0), 5, 5, (0, 0)), {"action": "restore"}, "None of the areas"),
        ([feature(box(*ON_ROOF), action="flatten")], {}, "'flatten' is no action"),
        (box(*ON_ROOF), {"action_field": "todo"}, "no field 'todo'"),
        (box(*ON_ROOF), {"new_class": 2}, "no ground class"),
        (box(*ON_ROOF), {"new_class": 64}, "end at 31"),
        (box(*ON_ROOF), {"action": 2, "max_window": 3}, "no parameter"),
        (box(*ON_ROOF), {"dtm_resolutoin": 3}, "no parameter"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, areas, options, message):
    source = write_classified(tmp_path / "in.laz", point_format=1, version="1.2")
    with pytest.raises(core.BareEarthError, match=message):
        core.fix_ground(source, areas, tmp_path / "out.laz", **options)
    assert [path.name for path in tmp_path.iterdir()] == ["in.laz"]


def test_the_input_is_never_overwritten_and_an_idle_area_is_named(tmp_path):
    source, log = write_classified(tmp_path / "in.laz"), Log()
    with pytest.raises(core.BareEarthError, match="same file"):
        core.fix_ground(source, box(*ON_ROOF), source)
    areas = [box(*ON_ROOF), box((30, 75), 4, 4)]
    core.fix_ground(source, areas, tmp_path / "out.las", monitor=log.monitor)
    assert [warning[:30] for warning in log.warnings] == ["Nothing has changed in area 2."]


@given(st.integers(0, 10_000), st.integers(1, 8))
def test_the_index_agrees_with_each_polygon_by_itself(seed, count):
    rng = np.random.default_rng(seed)
    xy, expected = rng.integers(0, 30, (300, 2)) / 2, np.full(300, -1)
    corners = rng.integers(0, 15, (count, 3, 2)).astype(float)
    polygons = [Polygon((np.vstack([ring, ring[:1]]),)) for ring in corners]
    for index, polygon in enumerate(polygons):
        expected[polygon.contains(xy)] = index
    assert (last_polygon_of(xy, polygons) == expected).all()


@pytest.mark.parametrize("method", [None, "ptd"])
def test_a_survey_redoes_only_the_tiles_that_a_polygon_touches(tmp_path, method):
    tiles, out = write_survey(tmp_path / "in", labelled=True), tmp_path / "out"
    first = core.classify_survey(tmp_path / "in", out, method)
    before = outputs_in(out)
    old = [classes_in(first.tiles[tile]) for tile in tiles]
    # Across the seam of the two western tiles: ground goes, and a corner of a roof becomes ground.
    gone, roof = ((20, 60), 10, 10), ((54, 60), 6, 16)
    areas = [feature(box(*gone), action=0), feature(box(*roof), action=1)]
    result = core.classify_survey(tmp_path / "in", out, method, areas=areas)
    assert result.redone == [tiles[0], tiles[2]]
    for index, tile in enumerate(tiles):
        scene = survey_scene().select(tile_of_points() == index)
        expected = np.where(in_box(*gone, scene), 1, np.where(in_box(*roof, scene), 2, old[index]))
        missed = scene.xyz[classes_in(result.tiles[tile]) != expected]
        assert len(missed) <= 2
        assert (np.hypot(*(missed[:, :2] - roof[0]).T) < 3.1).all()  # on the roof's sharp ridge
    assert core.classify_survey(tmp_path / "in", out, method, areas=areas).redone == []
    assert core.classify_survey(tmp_path / "in", out, method).redone == [tiles[0], tiles[2]]
    assert outputs_in(out) == before
    with pytest.raises(core.BareEarthError, match="survey tool"):
        core.fix_ground(result.vpc, areas, tmp_path / "fixed.laz")


def test_a_fix_sets_an_edited_tile_aside(tmp_path):
    tiles, out = write_survey(tmp_path / "in", labelled=True), tmp_path / "out"
    written = core.classify_survey(tiles, out, None, dtm=False).tiles[tiles[0]]
    core.fix_ground(tiles[0], box((10, 10), 5, 5), written, new_class=6)
    edited = written.read_bytes()
    core.classify_survey(tiles, out, None, dtm=False, areas=box((30, 30), 5, 5))
    assert [path.read_bytes() for path in (out / "edited").iterdir()] == [edited]
