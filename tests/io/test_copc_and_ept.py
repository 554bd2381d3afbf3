"""Our octrees, against their specifications and against readers that are not ours."""

import json
import struct
import sys

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io import display
from bareearth.core.io.files import open_cloud
from bareearth.core.io.octree import tree as octree
from bareearth.core.scenes import village
from benchmarks.datasets import data_folder
from scripts.scene_files import scene_cloud, write_scene
from tests.helpers import Log, geokeys, scene_of, small_scene

FIELDS = (
    "X",
    "Y",
    "Z",
    "intensity",
    "return_number",
    "classification",
    "gps_time",
    "red",
    "key_point",
    "width",
)


@pytest.fixture
def open_by_copclib(monkeypatch):
    if sys.version_info >= (3, 14):
        pytest.skip("copclib has no wheel for this Python")
    import copclib

    def reader(path):
        monkeypatch.chdir(path.parent)  # on Windows, it finds no folder with an accent in its name
        return copclib.FileReader(path.name)

    return reader


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A LAS 1.2 cloud of several octree levels, classified as LAZ and as COPC."""
    folder = tmp_path_factory.mktemp("octree")
    cloud = scene_cloud(village(size=320), version="1.2", point_format=3, crs=None)
    cloud.vlrs.extend(geokeys({1024: 1, 3072: 25832}))
    cloud.add_extra_dim(laspy.ExtraBytesParams("width", "u4"))
    index = np.arange(len(cloud.points))
    cloud.gps_time, cloud.intensity, cloud.red, cloud.width = (
        index + 5.0,
        index % 999,
        index % 77,
        index,
    )
    cloud.key_point, cloud.scan_angle_rank = index % 2, index % 61 - 30
    cloud.write(folder / "in.las")
    return [
        core.classify_file(folder / "in.las", folder / name, "oba").output
        for name in ("a.laz", "a.copc.laz")
    ]


def assert_same_points(expected, actual):
    order = np.argsort(actual.gps_time)
    for name in FIELDS:
        assert np.array_equal(np.array(actual[name])[order], expected[name]), name
    assert np.abs(actual.scan_angle[order] * 0.006 - expected.scan_angle_rank).max() < 0.004


def assert_in_cube(xyz, key, corner, size):
    edge = size / 2 ** key[0]
    low = corner + edge * np.array(key[1:])
    assert ((xyz >= low - 1e-6) & (xyz <= low + edge + 1e-6)).all()


def assert_connected(keys):
    assert all(level == 0 or (level - 1, x // 2, y // 2, z // 2) in keys for level, x, y, z in keys)


def test_copc_follows_its_specification(files):
    data = files[1].read_bytes()
    assert (data[:4], data[24:26], data[104] & 0x3F) == (b"LASF", b"\1\4", 7)
    assert (data[377:381], data[393:397]) == (b"copc", struct.pack("<HH", 1, 160))
    assert data[6] & 0x10  # the CRS is WKT
    assert data[107:131] == bytes(24)  # no legacy counts
    *_, half, spacing, start, size, first_time, last_time = struct.unpack_from("<5d2Q2d", data, 429)
    assert data[501:589] == bytes(88)
    assert data[start - 58 : start - 40] == b"copc".ljust(16, b"\0") + struct.pack("<H", 1000)
    entries = list(struct.iter_unpack("<4iQ2i", data[start : start + size]))
    count = struct.unpack_from("<Q", data, 247)[0]
    assert sum(entry[6] for entry in entries) == count
    assert (first_time, last_time, spacing) == (5, count + 4, 2 * half / 128)
    assert_connected({entry[:4] for entry in entries})
    ends = [struct.unpack_from("<I", data, 96)[0] + 8] + [entry[4] + entry[5] for entry in entries]
    assert [entry[4] for entry in entries] == ends[:-1]
    assert b"LASF_Projection\0" + struct.pack("<H", 34735) not in data[: ends[0]]


def test_laspy_reads_all_points_and_a_coarse_level_that_covers_the_cloud(files):
    expected = laspy.read(files[0])
    assert_same_points(expected, laspy.read(files[1]))
    with laspy.CopcReader.open(files[1]) as reader:
        assert_same_points(expected, reader.query())
        coarse = reader.query(level=0)
        part = reader.query(
            laspy.Bounds(expected.header.mins[:2] + 50.0005, expected.header.mins[:2] + 80.0005)
        )
    assert len(coarse) < len(expected.points) / 4
    assert np.histogram2d(np.array(coarse.x), np.array(coarse.y), 40)[0].min() > 0
    offsets = expected.xyz[:, :2] - expected.header.mins[:2]
    assert len(part) == pytest.approx(((offsets > 50) & (offsets < 80)).all(axis=1).sum(), abs=3)


def test_copclib_finds_each_point_in_its_node(files, open_by_copclib):
    reader = open_by_copclib(files[1])
    nodes = reader.GetAllNodes()
    assert max(node.key.d for node in nodes) >= 2
    assert "25832" in reader.copc_config.wkt
    info = reader.copc_config.copc_info
    corner = np.array([info.center_x, info.center_y, info.center_z]) - info.halfsize
    for node in nodes:
        points = reader.GetPoints(node)
        key = (node.key.d, node.key.x, node.key.y, node.key.z)
        assert_in_cube(
            np.column_stack([points.x, points.y, points.z]), key, corner, 2 * info.halfsize
        )
    assert sum(node.point_count for node in nodes) == laspy.read(files[0]).header.point_count


def test_an_octree_built_on_disk_is_the_same(files, tmp_path, monkeypatch):
    monkeypatch.setattr(octree, "SPOOL_BYTES_IN_MEMORY", 0)
    again = core.classify_file(files[0].with_name("in.las"), tmp_path / "b.copc.laz", "oba")
    assert again.output.read_bytes() == files[1].read_bytes()


@pytest.mark.parametrize("count", [0, 1, octree.LEAF_POINTS + 1])
def test_copc_of_no_point_or_of_one_place(tmp_path, count):
    source = write_scene(tmp_path / "in.las", scene_of(np.ones((count, 3))))
    output = core.classify_file(source, tmp_path / "out.copc.laz", "oba").output
    with laspy.CopcReader.open(output) as reader:
        assert len(reader.query()) == count
    assert core.classify_file(output, tmp_path / "back.las", "oba").total_points == count


def test_dropped_waveforms_are_pointed_out(tmp_path):
    log, source = Log(), write_scene(tmp_path / "in.las", small_scene(), point_format=9)
    core.classify_file(source, tmp_path / "out.copc.laz", "oba", monitor=log.monitor)
    assert any("waveforms" in line for line in log.warnings)


def test_ept_follows_its_specification(files):
    path = display.make_display_copy(files[0], display.EPT, core.Monitor())
    metadata = json.loads(path.read_text())
    counts = json.loads((path.parent / "ept-hierarchy" / "0-0-0-0.json").read_text())
    low, high = np.reshape(metadata["bounds"], (2, 3))
    assert high - low == pytest.approx([high[0] - low[0]] * 3)
    assert (metadata["version"], metadata["span"], metadata["hierarchyType"]) == (
        "1.0.0",
        128,
        "json",
    )
    assert "25832" in metadata["srs"]["wkt"]
    assert sum(counts.values()) == metadata["points"]
    assert min(counts.values()) > 0
    schema = metadata["schema"]
    dtype = [(d["name"], f"<{d['type'][0].replace('s', 'i')}{d['size']}") for d in schema]
    keys = {name: tuple(map(int, name.split("-"))) for name in counts}
    assert_connected(set(keys.values()))
    for name, key in keys.items():
        node = np.fromfile(path.parent / "ept-data" / f"{name}.bin", dtype)
        assert len(node) == counts[name]
        xyz = np.column_stack([node[d["name"]] * d["scale"] + d["offset"] for d in schema[:3]])
        assert_in_cube(xyz, key, low, high[0] - low[0])


@pytest.mark.parametrize("kind", [display.EPT, display.COPC])
def test_a_display_copy_stands_for_its_file_until_that_changes(files, tmp_path, kind):
    source = tmp_path / "shown.laz"
    source.write_bytes(files[0].read_bytes())
    copy = display.make_display_copy(source, kind, core.Monitor())
    assert (
        core.classify_file(copy, tmp_path / "next.laz", "oba").output.read_bytes()
        == source.read_bytes()
    )
    write_scene(source, small_scene())
    core.classify_file(copy, tmp_path / "next.laz", "oba")
    assert_same_points(laspy.read(files[0]), laspy.read(tmp_path / "next.laz"))


def test_ept_of_laz_nodes_and_pages(tmp_path):
    scene = small_scene()
    halves = {"0-0-0-0": scene.select(slice(0, 99)), "1-0-0-0": scene.select(slice(99, None))}
    for name, half in halves.items():
        write_scene(tmp_path / "ept-data" / f"{name}.laz", half)
    (tmp_path / "ept-hierarchy").mkdir()
    (tmp_path / "ept-hierarchy" / "0-0-0-0.json").write_text('{"0-0-0-0": 99, "1-0-0-0": -1}')
    (tmp_path / "ept-hierarchy" / "1-0-0-0.json").write_text(
        json.dumps({"1-0-0-0": len(scene.xyz) - 99})
    )
    metadata = {"dataType": "laszip", "points": len(scene.xyz)}
    (tmp_path / "ept.json").write_text(json.dumps(metadata))
    assert sum(map(len, open_cloud(tmp_path / "ept.json").read())) == len(scene.xyz)
    (tmp_path / "ept.json").write_text(json.dumps({**metadata, "dataType": "zstandard"}))
    with pytest.raises(core.BareEarthError, match="zstandard"):
        open_cloud(tmp_path / "ept.json")


@pytest.mark.data
def test_real_files_become_copc_that_others_read(tmp_path, open_by_copclib):
    sources = sorted((data_folder() / "formats").glob("*/*.la[sz]"))
    assert len(sources) > 15
    for source in sources:
        result = core.classify_file(source, tmp_path / "out.copc.laz", "oba", monitor=Log().monitor)
        with laspy.CopcReader.open(result.output) as reader:
            assert sorted(reader.query().X) == sorted(laspy.read(source).X), source
        nodes = open_by_copclib(result.output).GetAllNodes()
        assert sum(node.point_count for node in nodes) == result.total_points
