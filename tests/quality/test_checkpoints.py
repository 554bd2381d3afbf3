"""A terrain's errors at check points."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.io.crs.projection import parse_crs, to_lonlat
from bareearth.core.quality.checkpoints import statistics_of
from scripts.scene_files import CRS, ORIGIN
from tests.helpers import Log
from tests.quality.support import surveyed_points, truth, write_classified


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    return write_classified(tmp_path_factory.mktemp("checked") / "a.laz", truth())


def as_text(path, row, heading="", points=None):
    """`row` is a format with the fields id, x, y, z and cover."""
    rows = [
        row.format(id=101 + i, x=x, y=y, z=z, cover=("open", "tall grass")[i % 2])
        for i, (x, y, z) in enumerate(surveyed_points() if points is None else points)
    ]
    path.write_text("\n".join([heading, *rows]).strip())
    return path


@pytest.mark.parametrize("kind", ["cloud", "raster", "folder", "vpc", "vrt"])
def test_an_error_is_the_terrain_minus_the_point(cloud, tmp_path, kind):
    source = cloud
    if kind == "raster":
        source = core.make_dtm(cloud, tmp_path / "dtm.tif").dtm
    elif kind != "cloud":
        is_west = truth().xyz[:, 0] < 30
        for name, part in (("w", is_west), ("e", ~is_west)):
            write_classified(tmp_path / "in" / f"{name}.laz", truth().select(part))
        survey = core.classify_survey(tmp_path / "in", tmp_path / "out", None)
        source = {"folder": survey.folder, "vpc": survey.vpc, "vrt": survey.dtm}[kind]
    outside = np.add(ORIGIN, [(-1.5, 10, 50), (5000, 0, 50)])
    result = core.check_points(source, np.vstack([surveyed_points(error=0.1), outside]))
    assert result.count == 40
    assert result.mean_error == pytest.approx(0.1, abs=0.01)
    assert result.rmse == pytest.approx(0.1, abs=0.01)
    assert result.standard_deviation < 0.02
    assert result.warnings == ["Not counted (outside the data): 41, 42."]


@given(st.lists(st.floats(-50, 50), min_size=2, max_size=60))
def test_the_statistics_agree_with_each_other(errors):
    found, count = statistics_of(errors), len(errors)
    variance = found.standard_deviation**2 * (count - 1) / count
    assert found.rmse**2 == pytest.approx(found.mean_error**2 + variance, abs=1e-9)
    assert found.min_error <= found.median_error <= found.max_error
    assert (np.abs(errors) > found.percentile_95 + 1e-9).sum() <= np.ceil(0.05 * count)


@pytest.mark.parametrize(
    ("row", "heading", "cover"),
    [
        ("{id},{x},{y},{z},{cover}", "Point,Easting,Northing,Elevation,Land cover", "land cover"),
        ("{id},{y},{x},{z},{cover}", "", "5"),
        ("{id},{x},{y},{z},{cover}", "", "field_5"),
        ("{id} {y} {x} {z} {cover}", "", "5"),
        ("{id};{y};{x};{z};{cover}", "Nr;X;Y;H;Code", "Code"),
        ('{id}\t{y}\t{x}\t{z}\t"{cover}"', "Job 12\nName\tN\tE\tZ\tDesc", "Desc"),
    ],
)
def test_text_as_surveyors_save_it(cloud, tmp_path, row, heading, cover):
    result = core.check_points(cloud, as_text(tmp_path / "p.csv", row, heading), cover_field=cover)
    assert (result.count, result.points[0].name) == (40, "101")
    assert result.rmse < 0.03
    assert {key: each.count for key, each in result.by_cover.items()} == {
        "open": 20,
        "tall grass": 20,
    }


def test_a_row_without_a_height_is_listed_and_text_stays_text(cloud, tmp_path):
    path = as_text(tmp_path / "p.csv", "{id},{x},{y},{z},<b>{cover}", "id,x,y,z,cover")
    path.write_text(path.read_text() + "\n<script>,500010,5400010,,open")
    outputs = {"report": tmp_path / "r.html", "residuals": tmp_path / "r.geojson"}
    result = core.check_points(cloud, path, cover_field="cover", **outputs)
    assert [(p.name, p.status) for p in result.outside] == [("<script>", "no position or height")]
    page = result.report.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<b>" not in page
    assert "no claim" in page
    features = json.loads(result.residuals.read_text())["features"]
    assert [f["properties"]["error_m"] is None for f in features] == [False] * 40 + [True]


@pytest.mark.parametrize(
    ("points", "warning"),
    [
        (surveyed_points(29), "Only 29"),
        (surveyed_points(error=-47.3), "47.30 m below the check points. That looks like another"),
        (surveyed_points() / (1, 1, 0.3048), "seem to be in feet"),
    ],
)
def test_warnings(cloud, points, warning):
    log = Log()
    core.check_points(cloud, points, monitor=log.monitor)
    assert [warning in line for line in log.warnings] == [True]


def test_other_units_and_another_crs(cloud, tmp_path):
    points = surveyed_points(error=0.1)
    elsewhere = np.column_stack([to_lonlat(parse_crs(CRS), points[:, :2]), points[:, 2] / 0.3048])
    result = core.check_points(cloud, elsewhere, points_crs="EPSG:4326", z_unit="feet")
    assert result.mean_error == pytest.approx(0.1, abs=0.01)
    options = {"crs": "EPSG:2994", "unit": (0.3048,) * 3, "origin": (0, 0, 0)}
    in_feet = write_classified(tmp_path / "ft.laz", truth(), **options)
    for source in (in_feet, core.make_dtm(in_feet, tmp_path / "ft.tif").dtm):
        result = core.check_points(source, (points - ORIGIN) / 0.3048)
        assert result.mean_error == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([], {}, "no check points"),
        ([(1, 2, 3)], {}, "None of the check points"),
        (surveyed_points()[:, :2], {}, "no z"),
        ({"type": "Point", "coordinates": ORIGIN[:2]}, {}, "no heights"),
        (surveyed_points(), {"cover_field": "cover"}, "no field 'cover'"),
        (surveyed_points(), {"ground_classes": [8]}, "no ground points"),
        ("missing.csv", {}, "does not exist"),
    ],
)
def test_bad_input_is_named(cloud, points, options, message):
    with pytest.raises(core.BareEarthError, match=message):
        core.check_points(cloud, points, **options)
