import struct
from dataclasses import replace

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.files import open_cloud
from bareearth.core.io.las.header import LARGEST_HELD
from bareearth.core.io.las.points import fields_of
from bareearth.core.scenes import Scene
from benchmarks.datasets import data_folder
from scripts.scene_files import scene_cloud, write_scene
from tests.helpers import Log, assert_same_but_for_class, classes_in, patch, records_in

SCENE = Scene.bare(30, 1).with_house(15, 15)
LAYOUTS = [("1.1", 0), ("1.1", 1), ("1.2", 2), ("1.2", 3), ("1.3", 4), ("1.3", 5)]
LAYOUTS += [("1.4", point_format) for point_format in range(11)]


def random_cloud(version, point_format):
    """Every field that does not steer the filter holds random bits."""
    cloud = scene_cloud(SCENE, version=version, point_format=point_format)
    cloud.add_extra_dim(laspy.ExtraBytesParams("triple", "3u2"))
    array, random = cloud.points.array, np.random.default_rng(point_format)
    for name in set(array.dtype.names) - {"X", "Y", "Z", "bit_fields", "classification_flags"}:
        if "classification" not in name:
            array[name] = random.integers(0, 100, array[name].shape)
    return cloud


@pytest.mark.parametrize(("version", "point_format"), LAYOUTS)
def test_every_version_and_format_comes_back(tmp_path, version, point_format):
    random_cloud(version, point_format).write(tmp_path / "in.las")
    core.classify_file(tmp_path / "in.las", tmp_path / "middle.laz", "oba")
    core.classify_file(tmp_path / "middle.laz", tmp_path / "out.las", "oba")
    for name in ("middle.laz", "out.las"):
        assert_same_but_for_class(tmp_path / "in.las", tmp_path / name)
        assert set(classes_in(tmp_path / name)) == {1, 2}


def test_las_1_0_keeps_its_version_and_its_mark_before_the_points(tmp_path):
    source = write_scene(tmp_path / "in.las", SCENE, version="1.1", point_format=1, crs=None)
    data = source.read_bytes()
    source.write_bytes(data[:227] + b"\xdd\xcc" + data[227:])
    patch(patch(source, 25, "B", 0), 96, "<I", 229)
    core.classify_file(source, tmp_path / "out.las", "oba")
    assert_same_but_for_class(source, tmp_path / "out.las")
    assert (tmp_path / "out.las").read_bytes()[227:229] == b"\xdd\xcc"


@pytest.mark.parametrize("ending", ["las", "laz"])
def test_waveforms_inside_the_file_move_with_their_pointer(tmp_path, ending):
    source = write_scene(tmp_path / "in.las", SCENE, version="1.3", point_format=4)
    waves = np.random.default_rng(0).bytes(LARGEST_HELD + 99)
    record = struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, len(waves), b"") + waves
    patch(source, 227, "<Q", source.stat().st_size)
    source.write_bytes(source.read_bytes() + record)
    result = core.classify_file(source, tmp_path / f"out.{ending}", "oba").output.read_bytes()
    assert result[struct.unpack_from("<Q", result, 227)[0] :] == record


def test_a_laz_named_las_and_one_written_to_a_stream(tmp_path):
    source = write_scene(tmp_path / "in.laz", SCENE)
    data = source.read_bytes()
    (start,) = struct.unpack_from("<I", data, 96)
    streamed = data[:start] + struct.pack("<q", -1) + data[start + 8 :] + data[start : start + 8]
    (tmp_path / "odd.las").write_bytes(streamed)
    core.classify_file(tmp_path / "odd.las", tmp_path / "out.laz", "oba")
    assert_same_but_for_class(source, tmp_path / "out.laz")


@pytest.mark.parametrize("described", [True, False])
def test_a_new_dimension_follows_the_old_ones_and_is_replaced_on_a_second_run(tmp_path, described):
    cloud = random_cloud("1.4", 6)
    cloud.write(tmp_path / "in.las")
    if not described:
        data = (tmp_path / "in.las").read_bytes()
        (tmp_path / "in.las").write_bytes(data.replace(b"LASF_Spec", b"elsewhere"))
    core.classify_file(tmp_path / "in.las", tmp_path / "a.laz", "em", write_probability=True)
    core.classify_file(tmp_path / "a.laz", tmp_path / "b.laz", "em", write_probability=True)
    result = laspy.read(tmp_path / "b.laz")
    old, new = result.point_format.extra_dimension_names
    assert np.array(result[old]).tobytes() == np.array(cloud["triple"]).tobytes()
    assert new == "ground_probability"
    assert result[new][SCENE.ground].mean() > 0.8 > 0.2 > result[new][~SCENE.ground].mean()


def shared_files():
    formats, survey = data_folder() / "formats", data_folder() / "survey"
    return sorted([*formats.glob("*/*.la[sz]"), *survey.glob("*.la[sz]")]) or [None]


@pytest.mark.data
@pytest.mark.parametrize("source", shared_files(), ids=lambda path: path and path.name)
def test_real_files_come_back_whole(tmp_path, source):
    core.classify_file(source, tmp_path / "out.laz", "oba", monitor=Log().monitor)
    assert_same_but_for_class(source, tmp_path / "out.laz")
    if source.parent.name != "survey":
        core.classify_file(source, tmp_path / "out.las", "auto", monitor=Log().monitor)
        assert_same_but_for_class(source, tmp_path / "out.las")
        assert records_in(tmp_path / "out.las") == records_in(tmp_path / "out.laz")


@pytest.mark.parametrize("megabytes", [0, 100])
def test_a_cached_cloud_is_decoded_once_even_after_a_peek(tile, tmp_path, megabytes):
    cloud, decoded = open_cloud(tile), []
    (points,) = cloud.read()

    def read():
        for start in range(0, len(points), 1000):
            decoded.append(start)
            yield points[start : start + 1000].copy()

    cached = replace(cloud, read=read).cached(megabytes, tmp_path)
    next(cached.read())["X"] = 0
    for _ in range(2):
        assert np.array_equal(np.concatenate(list(cached.read())), points)
    assert decoded == list(range(0, len(points), 1000))


def test_a_cached_cloud_that_failed_fails_again(tile):
    def read():
        yield from open_cloud(tile).read()
        raise core.BareEarthError("cut off")

    cached = replace(open_cloud(tile), read=read).cached(100)
    for _ in range(2):
        with pytest.raises(core.BareEarthError):
            list(cached.read())


def test_the_basics_of_a_layered_file_are_read_without_the_rest(tmp_path):
    rng, cloud = np.random.default_rng(0), laspy.create(point_format=7, file_version="1.4")
    basics = ["X", "Y", "Z", "return_number", "number_of_returns", "classification", "withheld"]
    for name in [*basics, "red"]:
        cloud[name] = rng.integers(0, 2 if name == "withheld" else 15, 3000)
    cloud.write(tmp_path / "a.laz")
    opened = open_cloud(tmp_path / "a.laz", basics_only=True)
    found = fields_of(next(opened.read()), opened.header)
    assert all(np.array_equal(found[name], cloud[name]) for name in basics)
    assert not np.array_equal(found["red"], cloud.red)
