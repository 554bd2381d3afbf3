"""Our LAZ through the reference decoder, and LASzip's own through us."""

import struct
import sys

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.files import open_cloud, save_cloud, suits_pdal
from bareearth.core.io.las import reader
from bareearth.core.scenes import Scene
from scripts.scene_files import scene_cloud, write_scene
from tests.helpers import Log, assert_same_but_for_class, geokeys, patch

laszip = pytest.importorskip("laszip")
LASZIP = laspy.LazBackend.Laszip
SCENE = Scene.bare(30, 1).with_house(15, 15)
needs_las_1_5 = pytest.mark.skipif(
    "1.5" not in laspy.supported_versions() or laszip.get_version() < (3, 5),
    reason="laspy or LASzip is too old to write LAS 1.5",
)


def random_bits(point_format, channels=(0,), version="1.4", count=1500):
    """Every bit of every field is random, but for the scanner channel."""
    cloud = laspy.create(point_format=point_format, file_version=version)
    cloud.add_extra_dim(laspy.ExtraBytesParams("triple", "3u1"))
    random, dtype = np.random.default_rng(point_format), cloud.point_format.dtype()
    array = random.integers(0, 256, count * dtype.itemsize, dtype="u1").view(dtype)
    cloud.points = laspy.PackedPointRecord(array, cloud.point_format)
    if point_format >= 6:
        cloud.scanner_channel = random.choice(channels, count).astype("u1")
    return cloud


def by_laszip(cloud, path):
    with path.open("w+b") as file:
        cloud.write(file, do_compress=True, laz_backend=LASZIP)
    return path


def our_bytes(path):
    return b"".join(points.tobytes() for points in open_cloud(path).read())


def copied(source, target):
    cloud = open_cloud(source)
    save_cloud(target, target.name, cloud.header, cloud.read(), None, Log().monitor)
    return target


LAYOUTS = [(point_format, (0,)) for point_format in range(11)]
LAYOUTS += [(6, (0, 1, 3)), (7, (0, 1, 3)), (8, (0, 1, 3)), (9, (2,)), (10, (2,))]


@pytest.mark.parametrize(("point_format", "channels"), LAYOUTS)
def test_laszip_reads_what_we_write(tmp_path, point_format, channels):
    cloud = random_bits(point_format, channels)
    cloud.write(tmp_path / "in.las")
    result = laspy.read(copied(tmp_path / "in.las", tmp_path / "out.laz"), laz_backend=LASZIP)
    assert result.points.array.tobytes() == cloud.points.array.tobytes()
    assert suits_pdal(tmp_path / "out.laz") == (point_format not in (4, 5, 9, 10))
    if point_format in (6, 7, 8):
        copc = laspy.read(copied(tmp_path / "in.las", tmp_path / "a.copc.laz"), laz_backend=LASZIP)
        records = (each.points.array.view(f"V{cloud.point_format.size}") for each in (copc, cloud))
        assert np.array_equal(*map(np.sort, records))


@pytest.mark.parametrize("point_format", range(11))
def test_we_read_what_laszip_writes(tmp_path, point_format):
    cloud = random_bits(point_format, (0, 1, 3))
    assert our_bytes(by_laszip(cloud, tmp_path / "in.laz")) == cloud.points.array.tobytes()


@pytest.mark.parametrize("point_format", [9, 10])
def test_wave_packets_of_several_channels_are_not_spoilt(tmp_path, point_format):
    cloud, log = scene_cloud(SCENE, point_format=point_format), Log()
    cloud.scanner_channel = np.arange(len(cloud)) % 2
    cloud.write(tmp_path / "empty.las")
    cloud.wavepacket_offset = 60 * np.arange(len(cloud))
    cloud.write(tmp_path / "in.las")
    with pytest.raises(core.BareEarthError, match=r"Write \.las"):
        core.classify_file(tmp_path / "in.las", tmp_path / "out.laz", "oba", monitor=log.monitor)
    assert log.lines == []  # before any work
    with pytest.raises(core.BareEarthError, match=r"Write \.las"):
        copied(tmp_path / "in.las", tmp_path / "out.laz")
    for source, target in (("in.las", "out.las"), ("empty.las", "out.laz")):
        core.classify_file(tmp_path / source, tmp_path / target, "oba", monitor=log.monitor)
        assert_same_but_for_class(tmp_path / source, tmp_path / target)
    assert "PDAL" in log.warnings[0]


@needs_las_1_5
@pytest.mark.parametrize("channels", [(0,), (2,), (0, 1, 3)])
@pytest.mark.parametrize("point_format", range(6, 11))
def test_las_1_5_from_laszip(tmp_path, monkeypatch, point_format, channels):
    cloud = random_bits(point_format, channels, "1.5")
    cloud.gps_time = np.arange(len(cloud), dtype=float)
    path = by_laszip(cloud, tmp_path / "in.laz")
    assert struct.pack("<3H", 10, 30, 4) in path.read_bytes()
    assert our_bytes(path) == cloud.points.array.tobytes()
    monkeypatch.setitem(sys.modules, "laszip", None)
    if channels == (0,):
        assert our_bytes(path) == cloud.points.array.tobytes()
    else:
        with pytest.raises(core.BareEarthError, match=r"version 4.*pip install laszip"):
            our_bytes(path)


@needs_las_1_5
@pytest.mark.parametrize(("name", "shift"), [("out.copc.laz", 4e8), ("out.laz", 0)])
def test_times_with_an_offset_stay_the_same_instants(tmp_path, name, shift):
    cloud = scene_cloud(SCENE, version="1.5")
    cloud.gps_time = 1000 + np.arange(len(cloud)) / 8
    cloud.header.global_encoding.gps_time_offset, cloud.header.gps_time_offset = True, 1400
    cloud.write(tmp_path / "in.las")
    result = laspy.read(copied(tmp_path / "in.las", tmp_path / name), laz_backend=LASZIP)
    assert np.array_equal(np.sort(result.gps_time), cloud.gps_time + shift)
    assert result.header.global_encoding.value & 0x41 == (0x01 if shift else 0x41)


def unfinished(path, pointer, end):
    """The file as a writer leaves it that cannot go back, with `end` in place of the table."""
    data = path.read_bytes()
    (start,) = struct.unpack_from("<I", data, 96)
    (table,) = struct.unpack_from("<q", data, start)
    pointer = struct.pack("<q", start if pointer is None else pointer)
    path.write_bytes(data[:start] + pointer + data[start + 8 : table] + end)
    return path


@pytest.mark.parametrize("point_format", [1, 7])
@pytest.mark.parametrize(
    ("pointer", "end"),
    [(-1, struct.pack("<IIIq", 0, 2, 1, -1)), (-1, struct.pack("<q", 2000)), (None, b"")],
)
def test_laz_from_a_pipe(tmp_path, point_format, pointer, end):
    cloud = laspy.create(point_format=point_format, file_version="1.4")
    cloud.X = cloud.intensity = np.arange(60_000) * 7 % 5000  # two chunks
    path = unfinished(by_laszip(cloud, tmp_path / "in.laz"), pointer, end)
    assert our_bytes(path) == cloud.points.array.tobytes()
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(core.BareEarthError, match="damaged"):
        our_bytes(path)


@pytest.mark.parametrize("point_format", [1, 7])
def test_chunks_too_large_to_hold(tmp_path, monkeypatch, point_format):
    cloud = random_bits(point_format)
    monkeypatch.setattr(reader, "CHUNK_POINTS", 400)
    assert our_bytes(by_laszip(cloud, tmp_path / "in.laz")) == cloud.points.array.tobytes()


def test_pointwise_laz(tmp_path):
    """It is one chunk, with neither a table nor a pointer to one."""
    cloud = random_bits(3, version="1.2")
    path = unfinished(by_laszip(cloud, tmp_path / "in.laz"), 0, b"")
    data = path.read_bytes()
    (start,), record = struct.unpack_from("<I", data, 96), data.index(b"laszip encoded") + 52
    path.write_bytes(data[:start] + data[start + 8 :])
    patch(patch(path, record, "<H", 1), record + 12, "<I", 0)
    expected = cloud.points.array.tobytes()
    assert (
        our_bytes(path) == expected == laspy.read(path, laz_backend=LASZIP).points.array.tobytes()
    )


def test_a_laz_that_counts_no_points_but_has_some(tmp_path):
    path = patch(write_scene(tmp_path / "in.laz", SCENE), 247, "<Q", 0)
    with pytest.raises(core.BareEarthError, match="counts 0 points"):
        open_cloud(path)


@pytest.mark.parametrize("ending", ["las", "laz"])
@pytest.mark.parametrize("fault", [(25, "B", 3), (100, "<I", 9)], ids=["short", "miscounted"])
def test_sloppy_headers(tmp_path, fault, ending):
    """LAS 1.3 with the header of 1.2, and more records counted than there are."""
    source = write_scene(tmp_path / f"in.{ending}", SCENE, version="1.2", point_format=1)
    expected = laspy.read(source)
    result = laspy.read(copied(patch(source, *fault), tmp_path / "out.laz"), laz_backend=LASZIP)
    assert result.points.array.tobytes() == expected.points.array.tobytes()
    assert len(result.vlrs) == len(expected.vlrs) > 0


def in_compatibility_mode(cloud):
    """What LASzip makes of a cloud of format 6 or 8 for readers of LAS 1.2."""
    old = laspy.create(point_format={6: 1, 8: 3}[cloud.point_format.id], file_version="1.2")
    returns, of = np.array(cloud.return_number), np.array(cloud.number_of_returns)
    rank, classes = np.rint(cloud.scan_angle * 0.006).clip(-90, 90), cloud.classification
    extras = {
        "LAS 1.4 scan angle": (cloud.scan_angle - np.rint(rank / 0.006)).astype("i2"),
        "triple": np.array(cloud["triple"]),
        "LAS 1.4 extended returns": (returns - returns.clip(0, 7)) << 4 | of - of.clip(0, 7),
        "LAS 1.4 classification": np.where(classes > 31, classes, 0).astype("u1"),
        "LAS 1.4 flags and channel": np.array(cloud.scanner_channel) << 1 | np.array(cloud.overlap),
    }
    if cloud.point_format.id == 8:
        extras["LAS 1.4 NIR band"] = cloud.nir
    for name, values in extras.items():
        old.add_extra_dim(laspy.ExtraBytesParams(name, "3u1" if values.ndim > 1 else values.dtype))
    own = {"return_number": returns.clip(0, 7), "number_of_returns": of.clip(0, 7), **extras}
    own.update(classification=np.where(classes > 31, 0, classes), scan_angle_rank=rank)
    for name in old.point_format.dimension_names:
        old[name] = own[name] if name in own else np.array(cloud[name])
    old.vlrs.append(laspy.VLR("lascompatible", 22204, "", bytes(156)))
    return old


@pytest.mark.parametrize("point_format", [6, 8])
def test_compatibility_mode_gives_the_points_that_it_stands_for(tmp_path, point_format):
    cloud = random_bits(point_format, (0, 1, 3))
    cloud.scan_angle = cloud.scan_angle // 2
    in_compatibility_mode(cloud).write(tmp_path / "in.laz")
    result = laspy.read(copied(tmp_path / "in.laz", tmp_path / "out.las"))
    assert result.point_format == cloud.point_format
    assert result.points.array.tobytes() == cloud.points.array.tobytes()
    assert [record.user_id for record in result.vlrs] == ["LASF_Spec"]


@pytest.mark.parametrize("keys", [{1024: 1, 3072: 26915, 4096: 5703}, {}])
def test_new_point_formats_get_the_wkt_bit_and_keep_their_crs(tmp_path, keys):
    cloud = scene_cloud(SCENE, crs=None)
    cloud.vlrs.extend(geokeys(keys))
    cloud.write(tmp_path / "in.las")
    result = laspy.read(copied(patch(tmp_path / "in.las", 6, "<H", 0), tmp_path / "out.las"))
    assert result.header.global_encoding.wkt
    texts = [record.string for record in result.vlrs.get("WktCoordinateSystemVlr")]
    assert ["26915" in text and "NAVD88" in text for text in texts] == ([True] if keys else [])
