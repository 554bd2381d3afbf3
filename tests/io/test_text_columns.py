"""Which column of a text file becomes x, y and z, and what the others become."""

from datetime import date

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.crs.projection import FOOT, US_FOOT
from tests.helpers import Log
from tests.io.tables import XYZ, assert_points, lines_of, opened, written

LOCAL = XYZ - (500_000, 5_400_000, 290)
READ = [
    ("Point,X (Northing),Y (Easting),Z (Elevation)", "{i},{y},{x},{z}"),
    ("Punkt;Y (Rechtswert);X (Hochwert);Höhe", "{i};{x};{y};{z}"),
    ("X (N),Y (E),H", "{y},{x},{z}"),
    ("N (X),E (Y),Z", "{y},{x},{z}"),
    ("Y_UTM_32_N,X_UTM_32_N,Z", "{y},{x},{z}"),
    ("X_Northing,Y_Easting,Z", "{y},{x},{z}"),
    ("Grid Northing,Grid Easting,Elevation", "{y},{x},{z}"),
    ("Local North [m],Local East [m],Ortho Height [m]", "{y},{x},{z}"),
    ("UTM_N,UTM_E,ELEV_M", "{y},{x},{z}"),
    ("gridnorthing,grideasting,orthoheight", "{y},{x},{z}"),
    ("Nr;Hochwert;Rechtswert;Geländehöhe", "{i};{y};{x};{z}"),
    ("PktNr;HW;RW;Höhe ü. NN", "{i};{y};{x};{z}"),
    ("Hochwerte;Rechtswerte;Höhen", "{y};{x};{z}"),
    ("Nr H R Höhe", "{i} {y} {x} {z}"),
    ("N;O;H", "{y};{x};{z}"),
    ("NORTHINGM,EASTINGM,ELEVM", "{y},{x},{z}"),
    ("Ym,Xm,Zm", "{y},{x},{z}"),
    ("X;Y;Hauteur;Altitude sol", "{x};{y};{f};{z}"),
    ("X,Y,Height above ground,H", "{x},{y},{f},{z}"),
    ("E,N,Ellip. Hgt.,Orth. Hgt.", "{x},{y},{f},{z}"),
    ("X,Y,Z\nNorthing,Easting,Elevation", "{y},{x},{z}"),
    ("Scale X:Y 1:1\nX,Y,Z", "{x},{y},{z}"),
    ("NEZ PERCE COUNTY\nX,Y,Z", "{x},{y},{z}"),
    ("# X = easting, Y = northing\nX,Y,Z", "{x},{y},{z}"),
    ("Y-Koordinate;X-Koordinate;Z-Wert", "{y};{x};{z}"),
    ("Matricule;Nord;Est;Altitude", "{i};{y};{x};{z}"),
    ("N°;Ordonnée;Abscisse;Cote", "{i};{y};{x};{z}"),
    ("N°;N;E;Z", "{i};{y};{x};{z}"),
    ("Y_L93;X_L93;Z_NGF", "{y};{x};{z}"),
    ("Norte,Este,Cota", "{y},{x},{z}"),
    ("Punto,Coordenada Norte,Coordenada Este,Elevación", "{i},{y},{x},{z}"),
    (
        "Name,Easting RMS,Northing RMS,Northing,Easting,Antenna height,Elevation",
        "P{i},{f},{f},{y},{x},2,{z}",
    ),
    (
        "Latitude,Longitude,Northing,Easting,Ellipsoidal height,Elevation",
        "48.1,9.2,{y},{x},{f},{z}",
    ),
    ("X,Y,Z,E,N,H", "4100000.5,650000.5,4800000.5,{x},{y},{z}"),
    ("X,Y,id,cota", "{x},{y},{i},{z}"),
    ("X,Y,fid,VALUE", '{x},{y},"{i}",{z}'),
    ("X,Y,counter,surface", "{x},{y},{i},{z}"),
    ("X,Y,Intensity,Band 1", "{x},{y},{k},{z}"),
    ("X,Y,Z,Elevation", "{x},{y},0,{z}"),
    ("X,Y,Z,HeightAboveGround,NormalZ", "{x},{y},{z},{f},{f}"),
    (",x,y,z", "{i},{x},{y},{z}"),
    ("Point ID Easting Northing Elevation Code", "{i} {x} {y} {z} {k}"),
    ("Point ID Easting Northing Elevation", "{i} {x} {y} {z} {k}"),
    ("GPS Time X Y Z Intensity", "{t} {x} {y} {z} {k}"),
    ("Flight Strip X Y Z Echo Width", "{k} {x} {y} {z} {f}"),
    ("Grid Northing (m) Grid Easting (m) Ortho Height (m)", "{y} {x} {z}"),
    ("Point Y Point X Point Z", "{y} {x} {z}"),
    ("Y coord X coord Z coord", "{y} {x} {z}"),
    ("Survey mark   North   East   Height", "{i} {y} {x} {z}"),
    ('"Survey mark" "Y" "X" "Z"', '"BM {i}" {y} {x} {z}'),
    ("# Columns: Y X Z", "{y} {x} {z}"),
    ('"X" "Y" "Z"', '"{i}" {x} {y} {z}'),
    ("Y,X,Z", "{i},{y},{x},{z}"),
    ("X Y Z", "{t} {x} {y} {z}"),
    ("X Y Z", "{x} {y} {z} {f} {k}"),
    ("ID,X,Y,Z,Code", "{x},{y},{z},{k}"),
    ("Point,N,E,Z,Description", "{i},{y},{x},{z}"),
    ("Point N E Z Description", "{i} {y} {x} {z} TOP OF BANK"),
]
REFUSED = [
    ("", "GS{i},{y},{x},{z},GRND", "point names"),
    ("", "GS{i} {y} {x} {z}", "point names"),
    ("", "{x} {y} {i} {z}", "only whole numbers"),
    ("", "{x} {y} {k} {z}", "only whole numbers"),
    ("", "{x} {y} 0 {z}", "only whole numbers"),
    ("", "{t} {x} {y} {z}", "too large for heights"),
    ("", "{z} {z} {z} {z} {z} {z}", "raster"),
    ("X,Y,Z", "{z},{x},{y}", "too large for heights"),
    ("X,Y,foo,bar", "{x},{y},{f},{z}", "not z"),
    ("X,Y,Intensity", "{x},{y},{k}", "not z"),
    ("X,Y,id", "{x},{y},{i}", "not z"),
    ("X,Y,Z,foo", "{x},{y},0,{z}", "all zeros"),
    ("X,Y,Z,foo", "{x},{y},{i},{z}", "point numbers"),
    ("X,Y,Level,Height", "{x},{y},{k},{z}", "only whole numbers"),
    ("X,Y,Serial", "{x},{y},{k}", "not z"),
    ("Pohjoinen,Itä,Korkeus", "{y},{x},{z}", "like northings"),
    ("North East Quarry", "{x} {y} {z}", "may be a title"),
    ("Y,X", "{y},{x},{z}", "names y and x"),
    ("Northing,Easting,Elevation\nX,Y,Z", "{y},{x},{z}", "would be the northing"),
    ("# X = northing, Y = easting\nX,Y,Z", "{y},{x},{z}", "would be the northing"),
    ("# column 1: northing\n# column 2: easting", "{y} {x} {z}", "would be the northing"),
    ("Format: NEZ", "{y},{x},{z}", "would be the northing"),
    ("X,Y,HT,H", "{x},{y},{f},{z}", "two columns headed z"),
    ("Shot Point X Y Z", "{i} {x} {y} {z} {f}", "more like coordinates"),
    ("X,Y,Depth", "{x},{y},{z}", "downwards"),
    ("Nord,Øst,Høyde", "{y},{x},{z}", "do not name all"),
    ("Grid East,Local East,North,Z", "{x},{f},{y},{z}", "two columns headed x"),
    ("X Y Z", "{f} {f} {f} {z}", "3 headings over 4 columns"),
]


@pytest.mark.parametrize(("headings", "pattern"), READ)
def test_headings(tmp_path, headings, pattern):
    assert_points(opened(written(tmp_path / "a.txt", [headings, *lines_of(pattern)]))[0])


@pytest.mark.parametrize(("headings", "pattern"), READ)
def test_local_coordinates_give_less_to_go_by_but_are_never_misread(tmp_path, headings, pattern):
    path = written(tmp_path / "a.txt", [headings, *lines_of(pattern, LOCAL)])
    try:
        found, _ = opened(path)
    except core.BareEarthError as error:
        found = str(error)
    if isinstance(found, str):
        assert "headings over" in found
    else:
        assert_points(found, LOCAL)


@pytest.mark.parametrize(("headings", "pattern", "cause"), REFUSED)
def test_doubts(tmp_path, headings, pattern, cause):
    with pytest.raises(core.BareEarthError, match=f"ambiguous.*{cause}.*COLUMNS"):
        opened(written(tmp_path / "a.txt", [headings, *lines_of(pattern)]))


@pytest.mark.parametrize("columns", ["PNEZD", "id,y,x,z", "- north east height"])
def test_columns_name_a_surveyors_list(tmp_path, columns):
    path = written(tmp_path / "a.csv", lines_of("GS{i},{y},{x},{z},GRND"))
    assert_points(opened(path, columns)[0])


def test_the_log_says_which_column_is_which(tmp_path):
    _, log = opened(written(tmp_path / "a.csv", ["Norte,Este,Cota", *lines_of("{y},{x},{z}")]))
    assert "x is column 2 ('Este'), y is column 1 ('Norte'), z is column 3 ('Cota')" in log.lines[0]
    assert log.warnings == []


def converted(tmp_path, lines, **options):
    log, source = Log(), written(tmp_path / "a.txt", lines)
    result = core.classify_file(source, tmp_path / "a.las", "oba", monitor=log.monitor, **options)
    return result, log.warnings


def test_a_swap_that_only_the_values_show_is_pointed_out(tmp_path):
    _, warnings = converted(tmp_path, lines_of("{y} {x} {z}"), crs="EPSG:25832")
    assert ["northing" in warnings[0], "swapped" in warnings[1]] == [True, True]
    assert converted(tmp_path, lines_of("{x} {y} {z}"), crs="EPSG:25832")[1] == []


@pytest.mark.parametrize(
    ("headings", "crs", "scale"),
    [
        ("Easting (ft),Northing (ft),Elevation (ft)", None, (FOOT,) * 3),
        ("x,y,z\nusft,usft,usft", None, (US_FOOT,) * 3),
        ("x,y,elev_ft", "EPSG:26915", (1, 1, FOOT)),
        ("x,y,z (m)", "EPSG:2903", (US_FOOT, US_FOOT, 1)),
        ("x (ft),y (ft),z (ft)", "EPSG:2903", (US_FOOT,) * 3),
    ],
)
def test_units_in_headings_count_and_are_kept(tmp_path, headings, crs, scale):
    result, _ = converted(tmp_path, [headings, *lines_of("{x},{y},{z}")], crs=crs)
    assert result.frame.scale == scale
    assert core.classify_file(result.output, method="oba").frame.scale == scale


@pytest.mark.parametrize(
    ("headings", "pattern", "colour"),
    [
        ("//X Y Z R G B", "200 100 50", (51_200, 25_600, 12_800)),
        ("X Y Z Rot Grün Blau", "200 100 50", (51_200, 25_600, 12_800)),
        ("X Y Z R V B", "200 100 50", (51_200, 25_600, 12_800)),
        ("X Y Z Rf Gf Bf", "1.0 0.2 0.0", (65_535, 13_107, 0)),
        ("X Y Z Red Green Blue", "60000 300 7", (60_000, 300, 7)),
        ("", "200 100 50", (51_200, 25_600, 12_800)),
        ("400", "-1200 200 100 50", (51_200, 25_600, 12_800)),
        ("", "{k} 200 100 50", (51_200, 25_600, 12_800)),
        ("", "200 100 50 255", (51_200, 25_600, 12_800)),
        ("", "200 100 50 0.1 0.2 0.9", (51_200, 25_600, 12_800)),
        ("", "{k} 1 2", None),
    ],
)
def test_colours_have_16_bits(tmp_path, headings, pattern, colour):
    cloud = laspy.read(
        converted(tmp_path, [headings, *lines_of("{x} {y} {z} " + pattern)])[0].output
    )
    if colour:
        assert (np.column_stack([cloud.red, cloud.green, cloud.blue]) == colour).all()
    else:
        assert cloud.point_format.id == 6


def test_las_from_text_has_a_date(tmp_path):
    data = converted(tmp_path, lines_of("{x} {y} {z}"))[0].output.read_bytes()
    day, year = np.frombuffer(data[90:94], "<u2").tolist()
    assert abs(date(year, 1, 1).toordinal() + day - 1 - date.today().toordinal()) <= 1


def test_an_ending_that_puts_the_northing_first(tmp_path):
    path = written(tmp_path / "a.nez", lines_of("{y} {x} {z}", LOCAL))
    with pytest.raises(core.BareEarthError, match="its ending says"):
        opened(path)
    assert_points(opened(path, "NEZ")[0], LOCAL)


@pytest.mark.parametrize(
    ("titles", "advice"),
    [("X Y Z\nca.12.5 3.5 10.5", "If it is a point"), ("Pohjoinen Itä Z", "If it has headings")],
)
def test_a_title_that_may_be_more_is_pointed_out(tmp_path, titles, advice):
    found, log = opened(written(tmp_path / "a.txt", [titles, *lines_of("{x} {y} {z}", LOCAL)]))
    assert_points(found, LOCAL)
    assert any(advice in warning for warning in log.warnings)
