"""Lines and values of a text file that are no points."""

import numpy as np
import pytest

from bareearth import core
from tests.io.tables import XYZ, assert_points, lines_of, opened, written

PLAIN = lines_of("{x} {y} {z}")
SURVEY = ["Point,Northing,Easting,Elevation,Code", *lines_of("{i},{y},{x},{z},100")]


def replaced(lines, index, line):
    return [*lines[:index], line, *lines[index + 1 :]]


@pytest.mark.parametrize(
    "titles",
    [
        ["Survey of 12 03 2024", "X Y Z"],
        ["Survey of 12 03 2024"],
        ["12 03 2024", "X Y Z"],
        ["12 03 2024"],
        ["12 03 2024 10 15"],
        ["Origin 500000.0 5400000.0 300.0"],
        ["Min X: 500000.0 Min Y: 5400000.0 Min Z: 300.0"],
        ["Height model of the north field"],
        ["Scale 0.001 0.001 0.001", "Offset 0 0 0", "X Y Z", "-----------"],
        ["Height data export"],
        ["400 3"],
        ["0 1 2"],
    ],
)
def test_titles(tmp_path, titles):
    assert_points(opened(written(tmp_path / "a.txt", titles + PLAIN))[0])


@pytest.mark.parametrize("place", [3, 350, 401])
@pytest.mark.parametrize(
    "stray",
    ["END", "400 points", "Total: 400", "400", "--- Page 2 of 3 ---", "Exported 12 03 2024"],
)
@pytest.mark.parametrize("lines", [PLAIN, SURVEY], ids=["plain", "survey"])
def test_a_stray_line_is_left_out_with_a_warning(tmp_path, lines, stray, place):
    found, log = opened(written(tmp_path / "a.txt", [*lines[:place], stray, *lines[place:]]))
    assert_points(found)
    assert f"line {min(place, len(lines)) + 1} ({stray!r})" in log.warnings[0]


@pytest.mark.parametrize("place", [50, 350])
@pytest.mark.parametrize("code", ["100B", "TREE,12", '"TREE, 12"', "OAK,DEAD,0.4", "", "OAK\0\0"])
def test_an_odd_description_does_no_harm(tmp_path, code, place):
    lines = replaced(SURVEY, place, SURVEY[place].removesuffix("100") + code)
    assert_points(opened(written(tmp_path / "a.csv", lines))[0])


NAMED = ["Name X Y Z Code", *lines_of("P{i} {x} {y} {z} GRND")]
CODED = ["Name X Y Z Code", *lines_of("{i} {x} {y} {z} 7")]


@pytest.mark.parametrize(
    ("lines", "line", "message"),
    [
        (NAMED, "BM 1 500020.5 5400020.5 301.5 GRND", "6 values"),
        (CODED, "500020.5 5400020.5 301.5 7", "4 values"),
        (PLAIN, "500020.5,5400020.5,301.5", "1 values"),
        (PLAIN, "500020.5 5400020.5", "2 values"),
        (PLAIN, "x=500020.5 y=5400020.5 z=301.5", "in place of a number"),
        (PLAIN, "Y X Z", "other headings"),
    ],
)
def test_a_line_that_could_be_misread_stops_the_run(tmp_path, lines, line, message):
    with pytest.raises(core.BareEarthError, match=f"Line 351 .*{message}"):
        opened(written(tmp_path / "a.txt", replaced(lines, 350, line)))


def test_a_file_of_mostly_other_lines_is_refused(tmp_path):
    with pytest.raises(core.BareEarthError, match="many lines without a point"):
        opened(written(tmp_path / "a.txt", PLAIN + ["words"] * 1000))


@pytest.mark.parametrize("share", [0.003, 0.2, 0.9])
@pytest.mark.parametrize(
    "marker",
    [
        *("-99", "-99.99", "-999", "-999.9", "-9999", "-9999.99", "-32767", "-99999.000"),
        *("9999", "99999", "65535", "-2147483648", "-3.4028234663852886e+38", "1.70141e38"),
        *("-1.7976931348623157e308", "#DIV/0!", "nan"),
    ],
)
def test_no_data_is_left_out_with_a_warning(tmp_path, marker, share):
    empty = int(share * len(XYZ))
    lines = lines_of("{x} {y} " + marker, XYZ[:empty]) + PLAIN[empty:]
    found, log = opened(written(tmp_path / "a.xyz", lines))
    assert_points(found, XYZ[empty:])
    assert log.warnings[0].startswith(f"{empty} rows")


@pytest.mark.parametrize("row", ["{x} {y} 0", "{x} {y} -500", "0 0 0", "-9999 -9999 -9999"])
def test_other_round_numbers_far_from_all_points_are_no_data(tmp_path, row):
    found, log = opened(written(tmp_path / "a.xyz", PLAIN + lines_of(row, XYZ[:40])))
    assert_points(found)
    assert log.warnings[0].startswith("40 rows")


@pytest.mark.parametrize("height", [-999, -99, 0, 999])
def test_true_heights_that_look_like_no_data_stay(tmp_path, height):
    xyz = XYZ + np.array([0, 0, height - 299])
    xyz[:50, 2] = height
    found, log = opened(written(tmp_path / "a.xyz", lines_of("{x} {y} {z}", xyz.round(3))))
    assert_points(found, xyz)
    assert log.warnings == []


def test_level_ground_under_something_high_stays_with_a_warning(tmp_path):
    xyz = XYZ.copy()
    xyz[50:, 2] = 0
    found, log = opened(written(tmp_path / "a.xyz", lines_of("{x} {y} {z}", xyz)))
    assert_points(found, xyz)
    assert "If it means no data" in log.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "north: 20\nsouth: 0\neast: 3\nwest: 0\nrows: 400\ncols: 3",
        " ncols 3\n nrows 400\n xllcorner 5",
        "# a grid\nXLLCENTER 5\nYLLCENTER 5\nCELLSIZE 1\nNCOLS\t3\nNROWS\t400",
        "DSAA\n3 400\n0 2\n0 399\n300 302",
    ],
)
def test_rasters_are_named(tmp_path, header):
    with pytest.raises(core.BareEarthError, match="raster grid"):
        opened(written(tmp_path / "a.asc", [header, *lines_of("{z} {z} {z}")]))
