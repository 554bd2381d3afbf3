"""Files that break ground filters: with every filter, through the core and through QGIS."""

import struct
import sys

import laspy
import numpy as np
import pytest

from bareearth.core import BareEarthError
from bareearth.core.io.crs.projection import FOOT, US_FOOT, parse_crs
from scripts.scene_files import ORIGIN, scene_cloud, write_scene
from tests.helpers import (
    assert_same_but_for_class,
    classes_in,
    error_share,
    gentle,
    geokeys,
    patch,
    read_raster,
    records_in,
    small_scene,
)

DEGREES = {"origin": (10, 50, 0), "unit": (71696, 111229, 1), "scales": (1e-8, 1e-8, 0.001)}


@pytest.mark.parametrize(
    ("crs", "unit", "named"),
    [
        ("EPSG:2903", (US_FOOT,) * 3, "in US survey feet, heights in US survey feet"),
        ("EPSG:2992", (FOOT,) * 3, "in feet, heights in feet"),
        ("EPSG:26913+8228", (1, 1, FOOT), "in metres, heights in feet"),
    ],
)
def test_units_change_no_label(run_filter, tile, tmp_path, crs, unit, named):
    run_filter(tile, tmp_path / "metres.las")
    source = write_scene(tmp_path / "in.las", small_scene(), crs=crs, unit=unit, scales=(1e-5,) * 3)
    result = run_filter(source, tmp_path / "out.las", dtm=tmp_path / "dtm.tif", dtm_resolution=2)
    assert (classes_in(tmp_path / "out.las") == classes_in(tmp_path / "metres.las")).mean() > 0.998
    assert any(named in line for line in result.log)
    dtm = read_raster(tmp_path / "dtm.tif")
    expected = gentle((dtm.x - ORIGIN[0]) * unit[0], (dtm.y - ORIGIN[1]) * unit[1])
    assert dtm.size == 2
    assert np.nanmedian(np.abs(dtm.values * unit[2] - expected)) < 0.03


def test_degrees_are_filtered_in_metres(run_filter, tmp_path):
    source = write_scene(tmp_path / "in.las", small_scene(), crs="EPSG:4326", **DEGREES)
    run_filter(source, tmp_path / "out.las", dtm=tmp_path / "dtm.tif")
    assert error_share(tmp_path / "out.las", small_scene()) < 0.02
    assert_same_but_for_class(source, tmp_path / "out.las")
    dtm = read_raster(tmp_path / "dtm.tif")
    assert dtm.crs.IsGeographic()
    assert 500 < np.isfinite(dtm.values).sum() < 10_000


def test_degrees_without_a_crs_ask_for_one(run_filter, tmp_path):
    source = write_scene(tmp_path / "in.las", small_scene(), crs=None, **DEGREES)
    with pytest.raises(BareEarthError, match=r"longitude and latitude.*CRS"):
        run_filter(source, tmp_path / "out.las")
    for remedy in ({"crs": "EPSG:4326"}, {"units": "degrees, heights in metres"}):
        run_filter(source, tmp_path / "out.las", **remedy)
        assert error_share(tmp_path / "out.las", small_scene()) < 0.02


def test_everything_but_the_class_comes_back(run_filter, tmp_path):
    cloud = scene_cloud(small_scene(), point_format=8)
    cloud.add_extra_dim(laspy.ExtraBytesParams("echo_width", "f4"))
    random = np.random.default_rng(0)
    for name in ("intensity", "red", "nir", "gps_time", "echo_width"):
        cloud[name] = random.integers(0, 65536, len(cloud.points))
    cloud.vlrs.append(laspy.VLR("someone", 7, "theirs", bytes(range(256))))
    cloud.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("someone", 8, "large", b"x" * 70_000)])
    cloud.write(tmp_path / "in.laz")
    for name in ("out.las", "out.laz"):
        run_filter(tmp_path / "in.laz", tmp_path / name)
        assert_same_but_for_class(tmp_path / "in.laz", tmp_path / name)
    assert error_share(tmp_path / "out.laz", small_scene()) < 0.02


@pytest.mark.parametrize("stated", ["keys", "evlr", "both", "empty wkt and keys", "compound"])
def test_the_crs_reaches_cloud_and_dtm(run_filter, tmp_path, stated):
    crs = {"both": "EPSG:25832", "compound": "EPSG:25832+7837"}.get(stated)
    cloud = scene_cloud(small_scene(), crs=crs, point_format=1)
    if stated == "evlr":
        wkt = laspy.VLR("LASF_Projection", 2112, "", parse_crs("EPSG:25832").wkt.encode())
        cloud.evlrs = laspy.vlrs.vlrlist.VLRList([wkt])
    elif stated != "compound":
        cloud.vlrs.extend(geokeys({1024: 1, 3072: 25832}))
    if stated.startswith("empty"):
        cloud.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", b"\0"))
        cloud.header.global_encoding.wkt = True
    cloud.write(tmp_path / "in.las")
    result = run_filter(tmp_path / "in.las", tmp_path / "out.las", dtm=tmp_path / "dtm.tif")
    system = read_raster(tmp_path / "dtm.tif").crs
    assert system.GetAuthorityCode("PROJCS") == "25832"
    assert system.GetAuthorityCode("VERT_CS") == ("7837" if stated == "compound" else None)
    assert records_in(tmp_path / "out.las") == records_in(tmp_path / "in.las")
    assert not result.warnings


def test_without_a_crs_there_is_a_warning_and_a_remedy(run_filter, tmp_path):
    source = write_scene(tmp_path / "in.las", small_scene(), crs=None)
    outputs = {"output": tmp_path / "out.las", "dtm": tmp_path / "dtm.tif"}
    (warning,) = run_filter(source, **outputs).warnings
    assert "no CRS" in warning
    assert "metres" in warning
    assert read_raster(outputs["dtm"]).crs is None
    assert not run_filter(source, crs="EPSG:28992", **outputs).warnings
    assert read_raster(outputs["dtm"]).crs.GetAuthorityCode(None) == "28992"
    assert b'"28992"' in records_in(outputs["output"])[0]


def test_copc_in_leaves_no_stale_records(run_filter, tile, tmp_path):
    run_filter(tile, tmp_path / "in.copc.laz")
    for name, expected in (("out.laz", 0), ("out.las", 0), ("out.copc.laz", 2)):
        run_filter(tmp_path / "in.copc.laz", tmp_path / name)
        assert (tmp_path / name).read_bytes().count(b"copc" + bytes(12)) == expected
        assert (classes_in(tmp_path / name) == 2).sum() == (
            classes_in(tmp_path / "in.copc.laz") == 2
        ).sum()
    with laspy.CopcReader.open(tmp_path / "out.copc.laz") as reader:
        assert len(reader.query()) == len(small_scene().xyz)


def test_odd_names_and_bytes(run_filter, tmp_path):
    tag = "[b]" if sys.platform == "win32" else "<b>"  # Windows allows no angle brackets
    source = write_scene(tmp_path / "Sjöbo" / f"點雲 a,1 {tag}$x%{{0}}.LAZ", small_scene())
    patch(source, 26, "4s", b"ab\x99c")
    output, dtm = source.with_name(f"地面 {tag}.LAZ"), source.with_name("höjd,1.TIF")
    result = run_filter(source, output, dtm=dtm)
    assert output.read_bytes()[26:30] == b"ab\x99c"
    assert np.isfinite(read_raster(dtm).values).any()
    assert any(source.name in line for line in result.log)


def test_wrong_bounds_in_the_header_are_mended(run_filter, tile, tmp_path):
    patch(tile, 179, "<6d", 1, 0, float("nan"), 0, -5, 1e300)
    run_filter(tile, tmp_path / "out.laz", dtm=tmp_path / "dtm.tif")
    result = laspy.read(tmp_path / "out.laz")
    assert result.header.mins == pytest.approx(result.xyz.min(axis=0), abs=1e-6)
    assert result.header.maxs == pytest.approx(result.xyz.max(axis=0), abs=1e-6)
    assert read_raster(tmp_path / "dtm.tif").corner == (ORIGIN[0], ORIGIN[1] + 60)


@pytest.mark.parametrize("ending", ["las", "laz"])
def test_damaged_files_are_refused_by_cause(run_filter, tmp_path, ending):
    source = write_scene(tmp_path / f"in.{ending}", small_scene())
    whole = source.read_bytes()
    inflated = whole[:247] + struct.pack("<Q", 4_000_000_000) + whole[255:3000]
    for data, cause in (
        (whole[:-2000], "cut off"),
        (inflated, "4,000,000,000 points"),
        (b"<html>", "not a LAS"),
    ):
        source.write_bytes(data)
        with pytest.raises(BareEarthError, match=rf"in\.{ending}.*{cause}"):
            run_filter(source, tmp_path / "out.laz", dtm=tmp_path / "dtm.tif")
        assert list(tmp_path.iterdir()) == [source]


@pytest.mark.posix
def test_bad_output_paths_are_refused_before_the_work(run_filter, tile, tmp_path):
    (tmp_path / "link.laz").symlink_to(tile)
    tile.write_bytes(b"not even read")
    for output, cause in (
        (tile, "same file"),
        (tmp_path / "link.laz", "same file"),
        (tmp_path / "no" / "a.laz", "does not exist"),
    ):
        with pytest.raises(BareEarthError, match=cause):
            run_filter(tile, output)
    assert tile.read_bytes() == b"not even read"


def test_spreadsheet_text_is_filtered(run_filter, tmp_path):
    xyz = small_scene().xyz + ORIGIN
    rows = (f"{z:.3f};{x:.3f};{y:.3f}".replace(".", ",") for x, y, z in xyz)
    text = "\r\n".join(["Survey of the old mill", "", "Z;x;Y", "NaN;NaN;NaN", *rows])
    (tmp_path / "in.csv").write_bytes(text.encode("utf-16"))
    run_filter(tmp_path / "in.csv", tmp_path / "out.laz", crs="EPSG:25832")
    assert np.abs(laspy.read(tmp_path / "out.laz").xyz - xyz).max() < 1e-8
    assert error_share(tmp_path / "out.laz", small_scene()) < 0.02


@pytest.mark.parametrize("package", ["laspy", "lazrs"])
def test_a_missing_package_is_explained(run_filter, tile, tmp_path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(BareEarthError, match=rf"{package}.*bareearth:installdependencies"):
        run_filter(tile, tmp_path / "out.laz")


def test_remote_files_are_refused_by_name(run_filter, tmp_path):
    with pytest.raises(BareEarthError, match=r"http://127\.0\.0\.1:9/a\.copc\.laz' is remote"):
        run_filter("http://127.0.0.1:9/a.copc.laz", tmp_path / "out.laz")
