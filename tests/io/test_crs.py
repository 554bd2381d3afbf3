import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.crs.projection import FOOT, US_FOOT, parse_crs
from bareearth.core.scenes import Scene
from benchmarks.datasets import data_folder
from scripts.scene_files import scene_cloud, write_scene
from tests.helpers import Log, geokeys, read_raster

SCENE = Scene.bare(20, 1)
# A transverse Mercator of one's own on NAD83, in US survey feet.
USER_DEFINED = {1024: 1, 2048: 4269, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9003}
USER_DEFINED.update({3080: (0,), 3081: (1,), 3082: (2,), 3083: (3,), 3092: (4,)})
PARAMETERS = (-106.25, 31, 500_000, 0, 0.9999)


def with_keys(tmp_path, keys, doubles=()):
    cloud = scene_cloud(SCENE, crs=None, version="1.2", point_format=1)
    cloud.vlrs.extend(geokeys(keys, doubles))
    cloud.write(tmp_path / "in.las")
    return tmp_path / "in.las"


def frame_of(source, output=None, **options):
    return core.classify_file(source, output, "oba", **{"monitor": Log().monitor, **options}).frame


@pytest.mark.parametrize(
    ("keys", "scale"),
    [
        ({3072: 25832}, (1, 1, 1)),
        ({1024: 1, 3072: 2903, 0: 0}, (US_FOOT,) * 3),
        ({1024: 1, 3072: 26995, 3076: 9003}, (US_FOOT,) * 3),
        ({1024: 1, 3072: 26913, 4099: 9002}, (1, 1, FOOT)),
        ({1024: 1, 3072: 2903, 4096: 5703}, (US_FOOT, US_FOOT, 1)),
        ({1024: 1, 3072: 2903, 4096: 5703, 4099: 9003}, (US_FOOT,) * 3),
        (USER_DEFINED, (US_FOOT,) * 3),
        ({1024: 1, 3072: 32767, 3076: 9003}, (US_FOOT,) * 3),
        ({1024: 1, 3072: 32767, 2048: 4269, 3076: 9002, 4099: 9001}, (FOOT, FOOT, 1)),
        ({1024: 1, 3072: 32767, 3076: 32767, 3077: (4,)}, (0.9999,) * 3),
        ({1024: 1, 3072: 32632, 4096: 5030, 4099: 9002}, (1, 1, FOOT)),
        ({1024: 1, 3072: 2903, 4096: 32767}, (US_FOOT,) * 3),
        ({1024: 1, 3072: 26913, 4099: 1033}, (1, 1, 0.01)),
        ({1024: 2, 3072: 2903}, (US_FOOT,) * 3),
        ({4096: 6360}, (1, 1, US_FOOT)),
    ],
)
def test_geokeys_give_units_that_survive_in_copc(tmp_path, keys, scale):
    source, copc = with_keys(tmp_path, keys, PARAMETERS), tmp_path / "out.copc.laz"
    assert frame_of(source, copc).scale == scale
    assert frame_of(copc).scale == scale


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({4096: 5703, 4099: 9003}, "NAVD88 height (ftUS)"),
        ({4096: 5103}, "NAVD88 height"),
        ({4096: 32767, 4098: 5103, 4099: 9002}, "NAVD88 height (ft)"),
        ({4096: 5030}, "ellipsoidal height (metre)"),
        ({4096: 4979}, "ellipsoidal height (metre)"),
    ],
)
def test_vertical_systems_in_geokeys(tmp_path, keys, name):
    source = with_keys(tmp_path, {1024: 1, 3072: 32615, **keys})
    assert frame_of(source, tmp_path / "out.copc.laz").crs.vertical["name"] == name
    assert frame_of(tmp_path / "out.copc.laz").crs.vertical["name"] == name
    assert frame_of(with_keys(tmp_path, keys), crs="EPSG:32615").crs.vertical["name"] == name


ESRI_HEIGHTS = (
    'VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],'
    'PARAMETER["Direction",1.0],UNIT["US survey foot",0.304800609601219]]'
)
OGC_HEIGHTS = 'VERT_CS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["US survey foot",0.3048006096]]'


def with_wkt(tmp_path, wkt, keys=None):
    cloud = scene_cloud(SCENE, crs=None)
    cloud.vlrs.extend([laspy.VLR("LASF_Projection", 2112, "", wkt.encode()), *geokeys(keys or {})])
    cloud.header.global_encoding.wkt = True
    cloud.write(tmp_path / "in.las")
    return tmp_path / "in.las"


@pytest.mark.parametrize(
    "heights", [ESRI_HEIGHTS, OGC_HEIGHTS, OGC_HEIGHTS.replace("0.3048006096", "1.0")]
)
@pytest.mark.parametrize(
    "pattern",
    ["{open},{heights}]", "{open}],{heights}", 'COMPD_CS["a",{open}],{heights}]', "{heights}"],
)
def test_heights_wherever_a_wkt_has_them(tmp_path, pattern, heights):
    wkt = pattern.format(open=parse_crs("EPSG:26915").wkt[:-1], heights=heights)
    for source in (with_wkt(tmp_path, wkt), tmp_path / "out.copc.laz"):
        output = tmp_path / "out.copc.laz" if source.name == "in.las" else None
        srs = frame_of(source, output, fallback_crs="EPSG:26915")
        assert (srs.scale, srs.crs.height_unit) == ((1, 1, US_FOOT), US_FOOT)
        assert "UTM zone 15N" in srs.crs.horizontal["name"]


def test_heights_that_only_the_geokeys_state_join_the_wkt(tmp_path):
    source = with_wkt(tmp_path, parse_crs("EPSG:26915").wkt, {4096: 6360})
    assert frame_of(source).crs.vertical["name"] == "NAVD88 height (ftUS)"


@pytest.mark.parametrize(
    "wkt",
    [
        'PROJCS["site",GEOGCS[],UNIT["Foot_US",0.3048006]]',
        'LOCAL_CS["site",UNIT["ftUS",0.3048006096]]',
    ],
)
def test_units_of_a_wkt_that_places_nothing(tmp_path, wkt):
    srs = frame_of(with_wkt(tmp_path, wkt))
    assert (srs.crs, srs.scale) == (None, (US_FOOT,) * 3)


@pytest.mark.parametrize(
    ("citation", "name"),
    [(b"NAVD88 - Geoid12B (Feet)|", "NAVD88 height (ft)"), (b"AHD|", "AHD (metre)")],
)
def test_heights_that_geokeys_give_only_in_words(tmp_path, citation, name):
    keys = [(1, 1, 0, 3), (3072, 0, 1, 26915), (4096, 0, 1, 32767), (4097, 34737, len(citation), 0)]
    cloud = scene_cloud(SCENE, crs=None, version="1.2", point_format=1)
    for number, data in ((34735, np.array(keys, "<u2").tobytes()), (34737, citation)):
        cloud.vlrs.append(laspy.VLR("LASF_Projection", number, "", data))
    cloud.write(tmp_path / "in.las")
    assert frame_of(tmp_path / "in.las").crs.vertical["name"] == name


def test_depths_are_pointed_out(tmp_path):
    log = Log()
    frame_of(with_keys(tmp_path, {3072: 26915, 4096: 5715}), monitor=log.monitor)
    assert "depths" in log.warnings[0]


@pytest.mark.parametrize("by_keys", [True, False])
def test_a_false_earth_centred_crs_is_dropped(tmp_path, by_keys):
    log, wkt = Log(), parse_crs("EPSG:4978").wkt
    source = with_keys(tmp_path, {1024: 3}) if by_keys else with_wkt(tmp_path, wkt)
    srs = frame_of(source, tmp_path / "out.las", fallback_crs=wkt, monitor=log.monitor)
    assert (srs.crs, srs.scale) == (None, (1, 1, 1))
    assert ["Earth-centred" in line and "reproject" not in line for line in log.warnings] == [True]
    assert len(laspy.read(tmp_path / "out.las").vlrs) == 0
    assert "UTM" in frame_of(source, fallback_crs="EPSG:25832").crs.name


def test_true_earth_centred_coordinates_are_refused(tmp_path):
    origin = (4_157_000, 671_000, 4_774_000)
    source = write_scene(tmp_path / "in.las", SCENE, crs="EPSG:4978", origin=origin)
    with pytest.raises(core.BareEarthError, match=r"Earth-centred.*reproject"):
        frame_of(source)


def test_a_user_defined_projection_reaches_the_dtm(tmp_path):
    frame_of(with_keys(tmp_path, USER_DEFINED, PARAMETERS), dtm=tmp_path / "dtm.tif")
    wkt = read_raster(tmp_path / "dtm.tif").crs.ExportToWkt()
    assert 'PARAMETER["central_meridian",-106.25]' in wkt
    assert parse_crs(wkt).length_unit == US_FOOT


def test_keys_that_give_only_units_still_count(tmp_path):
    source = with_keys(tmp_path, {3076: 9002, 4099: 9002})
    assert (frame_of(source).crs, frame_of(source).scale) == (None, (FOOT,) * 3)
    assert frame_of(source, tmp_path / "out.las", fallback_crs="EPSG:26913").scale == (1, 1, FOOT)
    assert frame_of(tmp_path / "out.las").scale == (1, 1, FOOT)


def test_crs_overrules_the_file_and_the_fallback_does_not(tmp_path):
    source = with_keys(tmp_path, {1024: 1, 3072: 2903, 4099: 9003})
    assert "New Mexico" in frame_of(source, fallback_crs="EPSG:25832").crs.name
    assert frame_of(source, tmp_path / "out.las", crs="EPSG:25832").scale == (1, 1, 1)
    (directory,) = laspy.read(tmp_path / "out.las").vlrs.get("GeoKeyDirectoryVlr")
    assert {key.id: key.value_offset for key in directory.geo_keys} == {1024: 1, 3072: 25832}


def test_overruling_the_unit_of_heights_is_pointed_out(tmp_path):
    source, log = write_scene(tmp_path / "in.las", SCENE, crs="EPSG:26910+6360"), Log()
    assert frame_of(source, crs=26911, keep_classes=9, monitor=log.monitor).scale == (1, 1, 1)
    assert "heights in US survey feet" in log.warnings[0]


def test_units_overrule_the_crs(tile):
    assert frame_of(tile, units="metres, heights in feet").scale == (1, 1, FOOT)


def test_web_mercator_is_scaled_to_true_metres(tmp_path):
    source = write_scene(tmp_path / "in.las", SCENE, crs="EPSG:3857", origin=(0, 8_399_738, 0))
    assert frame_of(source).scale == pytest.approx((0.5, 0.5, 1), abs=1e-3)  # at 60 degrees north


def test_an_unreadable_wkt_is_kept_and_pointed_out(tmp_path):
    cloud, log = scene_cloud(SCENE, crs=None), Log()
    cloud.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", b"PROJCS[broken\xff"))
    cloud.write(tmp_path / "in.las")
    assert frame_of(tmp_path / "in.las", tmp_path / "out.las", monitor=log.monitor).crs is None
    assert "cannot be read" in log.warnings[0]
    assert b"PROJCS[broken\xff" in (tmp_path / "out.las").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": "EPSG:4326"}, "said to be in degrees"),
        ({"crs": "EPSG:4978"}, "Earth-centred"),
        ({"crs": "EPSG:1"}, "not a known CRS"),
        ({"crs": "EPSG:5703"}, "not a known CRS"),
        ({"units": "yards"}, "units must be one of"),
        ({"keep_classes": "7;water"}, "'water' is not"),
        ({"keep_classes": [2, 7]}, "Class 2 cannot"),
    ],
)
def test_refusals(tile, options, message):
    with pytest.raises(core.BareEarthError, match=message):
        frame_of(tile, **options)


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("formats/pdal/mvk-thin.las", ("US survey feet",) * 2),
        ("formats/pdal/lots_of_vlr.las", ("US survey feet",) * 2),
        ("formats/pdal/epsg_4326.las", ("degrees", "metres")),
        ("formats/pdal/1.2-with-color.copc.laz", ("metres", "US survey feet")),
        ("survey/us_or_autzen_ft.laz", ("feet",) * 2),
    ],
)
def test_real_files(name, units):
    frame = frame_of(data_folder() / name)
    assert frame.crs
    assert (frame.horizontal, frame.vertical) == units
