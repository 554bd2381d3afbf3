import laspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.io.files import open_cloud
from bareearth.core.io.las.extra_bytes import dimensions_of
from bareearth.core.io.las.points import coordinates
from benchmarks.datasets import data_folder
from tests.helpers import Log

POINTS = [
    (289814.15, 4320978.61, 170.765),
    (289815.64, 4320979.84, -3.5),
    (289817.0, 4320971.2, 12.25),
]


def rows(pattern, mark="."):
    return [
        pattern.format(x=x, y=y, z=z, i=i).replace(".", mark)
        for i, (x, y, z) in enumerate(POINTS, 1)
    ]


def read(tmp_path, lines, encoding="utf-8", newline="\n", **options):
    (tmp_path / "points.csv").write_bytes(newline.join(lines).encode(encoding))
    cloud = open_cloud(tmp_path / "points.csv", **options)
    return np.vstack([coordinates(points, cloud.header) for points in cloud.read()])


SPELLINGS = {
    "spaces": rows("  {x}   {y} {z} "),
    "tabs": rows("{x}\t{y}\t{z}"),
    "aligned by tabs": ["289814.15\t\t4320978.61\t170.765", *rows("{x}\t{y}\t{z}")[1:]],
    "commas and spaces": rows("{x}, {y}, {z}"),
    "trailing separators": ["x;y;z;;", *rows("{x};{y};{z};;"), ";;;;", ""],
    "semicolons and decimal commas": rows("{x};{y};{z}", ","),
    "spaces and decimal commas": rows("{x} {y} {z}", ","),
    "three decimals after commas": rows("{x:.3f}\t{y:.3f}\t{z:.3f}", ","),
    "quoted": ['"X","Y","Z"', *rows('"{x}","{y}","{z}"')],
    "quoted decimal commas": ["x,y,z", *rows('"{x}","{y}","{z}"', ",")],
    "grouped digits": ["x,y,z", *rows('"{x:,}","{y:,}",{z}')],
    "exponents": rows("{x:.12e} {y:.12e} {z:.12E}"),
    "titles": ["Survey 12, 2024", "sep=,", "", "x,y,z", "m,m,m", *rows("{x},{y},{z}")],
    "a count first": ["3", *rows("{x} {y} {z} 17")],
    "headings in another order": ["Z,Name,y,X", *rows("{z},tree {i},{y},{x}")],
    "words for headings": ["Pt;Northing (m);Easting (m);Höhe [m]", *rows("{i};{y};{x};{z}")],
    "headings in a comment": ["//Y X Z", *rows("{y} {x} {z}"), "# the end"],
    "unknown headings": ["a b c", *rows("{x} {y} {z}")],
    "names first": rows("P{i} {x} {y} {z}"),
    "rows without numbers": [
        "x,y,z",
        "nan,nan,nan",
        *rows("{x},{y},{z}"),
        "1,2,NA",
        "1,,3",
        "1,2,-9999",
    ],
    "two files joined": ["x,y,z", *rows("{x},{y},{z}")[:1], "x,y,z", *rows("{x},{y},{z}")[1:]],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(tmp_path, spelling):
    assert read(tmp_path, SPELLINGS[spelling]) == pytest.approx(np.array(POINTS), rel=0, abs=1e-8)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding, newline):
    lines = ["y;x;Höhe", *rows("{y};{x};{z}")]
    assert read(tmp_path, lines, encoding, newline) == pytest.approx(
        np.array(POINTS), rel=0, abs=1e-8
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*rows("{x} {y} {z}"), "", "1 2"], "Line 5 .* has 2 values"),
        ([*rows("{x},{y},{z}"), "1,2,3,5"], "Line 4 .* has 4 values"),
        (["x y z", *rows("{x} {y} {z}"), "1 2 3m"], "Line 5 .*'3m'"),
        (["1 2 3m", *rows("{x} {y} {z}")], "Line 1 .*'3m'"),
        ([*rows("{x};{y};{z}", ","), "1.5;2;3"], r"Line 4 .*'1\.5'"),
        (["x,y,z", *rows("{x},{y},{z}", ",")], "Line 2 .* decimal marks"),
        (rows("{i},{x},{y},{z}"), "ambiguous.*COLUMNS"),
        (["1 5.5 6.5 7", "2 4.5 6.1 7.1", "3 4.1 6.2 7.3"], "point numbers.*COLUMNS"),
        (["2 5.5 6.5 7", "2 4.5 6.1 7.1", "1 4.1 6.2 7.3"], "classes.*COLUMNS"),
        (["y,foo,z", *rows("{y},{x},{z}")], "ambiguous.*headings"),
        (["x,x,y,z", *rows("{x},{x},{y},{z}")], "two columns headed x"),
        (["just", "words"], "no line with three numbers"),
        ([""], "no line with three numbers"),
        (["x y z", "nan nan nan"], "no row with all of"),
        (["ncols 3", "nrows 1", "1 2 3"], "raster grid"),
        (["\3\4\0\0\0\1 and so on"], "not a text file"),
        (["1 " * 40_000], "line of more than"),
        (["0.001 0 0", "5400000.001 0 0"], "without losing digits"),
    ],
)
def test_refusals_name_the_line_or_the_doubt(tmp_path, lines, message):
    with pytest.raises(core.BareEarthError, match=message):
        read(tmp_path, lines)


def test_columns_settle_a_doubt(tmp_path):
    lines = rows("{i},{y},{x},{z}")
    assert read(tmp_path, lines, columns="-, Y, X, Z") == pytest.approx(
        np.array(POINTS), rel=0, abs=1e-8
    )
    with pytest.raises(core.BareEarthError, match="must name x, y and z"):
        read(tmp_path, lines, columns="id,x,y")


def test_line_numbers_hold_far_into_a_file(tmp_path):
    lines = rows("{x} {y} {z}") * 50_000
    assert len(read(tmp_path, lines)) == 150_000
    lines[123_455] = "289814.15 4320978.61 oops"
    with pytest.raises(core.BareEarthError, match="Line 123,456"):
        read(tmp_path, lines)


@given(
    steps=st.lists(st.tuples(*[st.integers(-(10**8), 10**8)] * 3), min_size=1, max_size=20),
    decimals=st.integers(0, 8),
    corner=st.integers(0, 9_000_000),
)
def test_no_digit_is_lost(tmp_path, steps, decimals, corner):
    xyz = np.array(steps) / 10**decimals / (10 if decimals < 2 else 1) + corner * (decimals < 7)
    lines = [" ".join(f"{value:.{decimals}f}" for value in point) for point in xyz]
    again = read(tmp_path, lines, columns="x,y,z")
    assert np.abs(again - np.loadtxt(lines, ndmin=2)).max() < 0.05 * 10.0**-decimals


def test_other_columns_become_fields_and_dimensions(tmp_path):
    lines = [
        "x,y,z,Intensity,Class,R,Echo width,Note",
        *rows("{x},{y},{z},{i}00,9,0.{i},{i}.5,hello"),
    ]
    (tmp_path / "in.txt").write_text("\n".join(lines))
    log = Log()
    result = core.classify_file(
        tmp_path / "in.txt", tmp_path / "out.las", crs="EPSG:32617", monitor=log.monitor
    )
    cloud = laspy.read(result.output)
    assert cloud.intensity.tolist() == [100, 200, 300]
    assert cloud.classification.tolist() == [9] * 3
    assert cloud["red_value"].tolist() == [0.1, 0.2, 0.3]
    assert cloud["Echo_width"].tolist() == [1.5, 2.5, 3.5]
    assert "32617" in cloud.vlrs.get("WktCoordinateSystemVlr")[0].string
    assert any("Note" in line for line in log.warnings)


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("formats/pdal/crlf_test.txt", {"delimiter": ",", "skiprows": 1}),
        ("formats/pdal/quoted.txt", {"delimiter": ",", "skiprows": 1}),
        ("formats/pdal/utm17_1.txt", {"delimiter": ",", "skiprows": 1}),
        ("formats/pdal/utm17_2.txt", {"skiprows": 1}),
        ("isprs/samp24.txt", {}),
    ],
)
def test_real_text_files(name, options):
    expected, cloud = np.loadtxt(data_folder() / name, **options), open_cloud(data_folder() / name)
    (points,) = cloud.read()
    assert np.abs(coordinates(points, cloud.header) - expected[:, :3]).max() < 1e-8
    for dimension in dimensions_of(cloud.header):
        assert np.array_equal(dimension.values(points), expected[:, 3])
