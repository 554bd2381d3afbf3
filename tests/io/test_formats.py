"""Archives, PLY, virtual point clouds, and the formats that are only named."""

import gzip
import io
import json
import tarfile
import zipfile

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core import limits
from bareearth.core.io.files import crs_of
from bareearth.core.io.vpc import Member, read_vpc, write_vpc
from bareearth.core.survey.sources import find_tiles
from tests.helpers import Log, assert_same_but_for_class
from tests.io.tables import XYZ, assert_points, lines_of, opened

TEXT = "\n".join(lines_of("{x} {y} {z}")).encode()
LICENCE = b"Data licence 2.0\nYou may use this data.\nState survey, 2024\n"
COLOURS = (np.arange(1200).reshape(400, 3) % 256).astype("u1")


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return data.getvalue()


def tarred(contents):
    data, entry = io.BytesIO(), tarfile.TarInfo("a.xyz")
    entry.size = len(contents)
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(contents))
    return data.getvalue()


def ply(form="binary_little_endian", kind="double", xyz=XYZ, comment="made by a drone"):
    """Vertices with normals and colours, between a camera and a face."""
    properties = [f"{kind} {axis}" for axis in "xyz"] + ["float nz"]
    properties += [f"uchar {colour}" for colour in ("red", "green", "blue")]
    lines = [
        "ply",
        f"format {form} 1.0",
        f"comment {comment}",
        "element camera 1",
        "property int k",
    ]
    lines += [f"element vertex {len(xyz)}", *(f"property {each}" for each in properties)]
    lines += ["element face 1", "property list uchar int vertex_indices", "end_header", ""]
    if form == "ascii":
        rows = [f"{x} {y} {z} 0.5 {r} {g} {b} " for (x, y, z), (r, g, b) in zip(xyz, COLOURS)]
        return "\r\n".join([*lines[:-1], "7", *rows, "3 0 1 2"]).encode()
    order, size = "<" if "little" in form else ">", 8 if kind == "double" else 4
    rows = np.zeros(len(xyz), f"{order}3f{size},{order}f4,3u1")
    rows["f0"], rows["f1"], rows["f2"] = xyz, 0.5, COLOURS
    return "\n".join(lines).encode() + bytes(4) + rows.tobytes() + b"\3" + bytes(12)


def saved(path, data):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path


READ = {
    "a.dat": TEXT,
    "a.PRN": TEXT,
    "a.anything": TEXT,
    "no_ending": TEXT,
    "a.xyz.gz": gzip.compress(TEXT),
    "in_parts.gz": gzip.compress(TEXT[:999]) + gzip.compress(TEXT[999:]),
    "still_packed.xyz": gzip.compress(TEXT),
    "a.zip": zipped({"a.xyz": TEXT}),
    "portal.zip": zipped(
        {
            "dgm/": b"",
            "dgm/a.txt": TEXT,
            "licence.txt": LICENCE,
            "a.xml": b"<a/>",
            "__MACOSX/._a.txt": b"\0\5",
        }
    ),
    "metadata.zip": zipped({"a.csv": b"1;2;3\n4;5;6\n", "a.xyz": TEXT}),
    "text.ply": ply("ascii"),
    "little.ply": ply(),
    "big.ply": ply("binary_big_endian"),
    "a.ply.gz": gzip.compress(ply()),
}
REFUSED = {
    "a.e57": (b"ASTM-E57" + bytes(99), "E57.*CloudCompare"),
    "e57.las": (b"ASTM-E57" + bytes(99), "E57"),
    "a.zlas": (b"LASF" + bytes(400), "zLAS.*LAS Optimizer"),
    "e57.zip": (zipped({"a.e57": b"ASTM-E57", "licence.txt": LICENCE}), "E57"),
    "a.obj": (b"v 1 2 3\nv 4 5 6\nf 1 2 3", "mesh"),
    "a.7z": (b"7z\xbc\xaf\x27\x1c", "7-Zip.*Unpack"),
    "a.tar.gz": (tarred(TEXT), "tar archive.*Unpack"),
    "a.xlsx": (zipped({"xl/workbook.xml": b"", "b.xml": b""}), "workbook.*CSV"),
    "two.zip": (zipped({"a.xyz": TEXT, "b.xyz": TEXT}), "2 point clouds.*survey tool"),
    "none.zip": (zipped({"a.pdf": b"", "licence.txt": LICENCE}), "holds no LAS"),
    "nested.zip": (zipped({"a.gz": gzip.compress(TEXT)}), "another archive"),
    "lzma.zip": (zipped({"a.xyz": TEXT}, zipfile.ZIP_LZMA), "method.*Unpack"),
    "cut.gz": (gzip.compress(TEXT)[:-99], "damaged"),
    "cut.zip": (zipped({"a.xyz": TEXT})[:-99], "damaged"),
    "cut.ply": (ply()[:-999], "cut off after"),
    "cut_text.ply": (b"\n".join(ply("ascii").split(b"\n")[:99]), "cut off after"),
    "boast.ply": (ply().replace(b"vertex 400", b"vertex 4000000000"), "cut off after 400 "),
    "huge.ply": (ply().replace(b"vertex 400", b"vertex " + b"9" * 20), "limit"),
    "endless.ply": (b"ply\n" + b"comment\n" * 200_000, "no end"),
    "list.ply": (ply().replace(b"float nz", b"list uchar float nz"), "lists.*LAS"),
    "a.vpz": (zipped({"a.vpc": b"{}"}), "survey tool"),
}


@pytest.mark.parametrize("name", READ)
def test_read(tmp_path, name):
    found, log = opened(saved(tmp_path / name, READ[name]))
    assert_points(found)
    assert (log.warnings, crs_of(tmp_path / name)) == ([], None)


@pytest.mark.parametrize("name", REFUSED)
def test_refused(tmp_path, name):
    data, message = REFUSED[name]
    with pytest.raises(core.BareEarthError, match=f"'{name}'.*{message}"):
        opened(saved(tmp_path / name, data))


@pytest.mark.parametrize("name", ["tile.laz.gz", "tile.zip"])
def test_packed_laz_comes_back_whole_and_leaves_nothing_behind(tmp_path, tile, name):
    data = tile.read_bytes()
    data = gzip.compress(data) if "gz" in name else zipped({"tile.laz": data, "a.xyz": TEXT})
    core.classify_file(saved(tmp_path / name, data), tmp_path / "out.laz", "oba")
    assert_same_but_for_class(tile, tmp_path / "out.laz")
    assert crs_of(tmp_path / name) == crs_of(tile)
    visible = {path.name for path in tmp_path.iterdir() if path.suffix != ".scratch"}
    assert visible == {"tile.laz", name, "out.laz"}


def test_what_unpacks_past_the_limit_is_refused_early(tmp_path):
    piece, steps = b"1 2 3\n" * 2**20, []
    bomb = saved(tmp_path / "bomb.xyz.gz", gzip.compress(piece) * 1000)  # 6 GB
    with pytest.raises(core.BareEarthError, match="unpacks past the limit"):
        core.classify_file(bomb, monitor=core.Monitor(on_progress=steps.append))
    assert len(steps) < 2 * limits.UNPACKED_FREELY / 2**20  # one for each megabyte
    with pytest.raises(core.BareEarthError, match="unpacks past the limit"):
        opened(saved(tmp_path / "bomb.zip", zipped({"a.xyz": piece * 8})))


@pytest.mark.parametrize("form", ["ascii", "binary_big_endian"])
def test_ply_keeps_its_colours_and_other_properties(tmp_path, form):
    core.classify_file(saved(tmp_path / "a.ply", ply(form)), tmp_path / "a.las", "oba")
    cloud = laspy.read(tmp_path / "a.las")
    assert np.array_equal(np.column_stack([cloud.red, cloud.green, cloud.blue]) / 256, COLOURS)
    assert (cloud["nz"].dtype, set(cloud["nz"])) == (np.float32, {0.5})


def test_ply_in_single_precision(tmp_path):
    local = XYZ - XYZ.min(axis=0)
    found, log = opened(saved(tmp_path / "a.ply", ply(kind="float", xyz=local)))
    assert_points(found, local)
    assert log.warnings == []
    _, log = opened(saved(tmp_path / "a.ply", ply(kind="float", comment="offsetx 100")))
    assert ["steps of 0.5" in log.warnings[0], "offsetx" in log.warnings[1]] == [True, True]


@pytest.mark.parametrize("ending", ["vpc", "vpz"])
def test_links_of_a_virtual_point_cloud(tmp_path, ending):
    tiles = [tmp_path / name for name in ("a b.laz", "é.laz", "100%20.laz", "d.laz", "e.laz")]
    tiles[2].touch()
    links = [tiles[0].as_uri(), tiles[1].as_uri().replace("://", "://localhost")]
    links += [f"file://{tiles[2].as_posix()}", "./d.laz"]
    assets = [{"data": {"href": link}} for link in links]
    assets.append(
        {
            "small": {"href": "./all.copc.laz", "roles": ["overview"]},
            "points": {"href": "e.laz"},
            "picture": {"href": "e.png"},
        }
    )
    data = json.dumps({"features": [{"assets": each} for each in assets]}).encode()
    path = saved(tmp_path / f"a.{ending}", zipped({"a.vpc": data}) if ending == "vpz" else data)
    assert read_vpc(path) == tiles
    assert set(find_tiles(path, Log().monitor).values()) == set(tiles)


def test_a_virtual_point_cloud_without_a_crs_still_has_the_key(tmp_path, tile):
    write_vpc(tmp_path / "a.vpc", [Member(tile, 1, [0.0, 0.0, 0.0, 1.0, 1.0, 1.0], {})], None)
    (item,) = json.loads((tmp_path / "a.vpc").read_bytes())["features"]
    assert item["properties"]["proj:wkt2"] == ""


FOLDERS = {
    "overviews": (
        ["a.laz", "b.copc.laz"],
        {"a.copc.laz": b"", "all-overview.copc.laz": b"", "all-overview-2.copc.laz": b""},
    ),
    "text of several kinds": (
        ["a.dat", "b.xyz.gz", "c.zip", "broken.zip"],
        {"licence.txt": LICENCE, "a.zip": zipped({"a.dat": TEXT}), "a.pdf": b""},
    ),
    "ply": (["a.ply"], {"offset.xyz": b"1 2 3"}),
    "laz and its download": (["a.laz"], {"all.zip": REFUSED["two.zip"][0], "b.xyz": TEXT}),
}


@pytest.mark.parametrize("case", FOLDERS)
def test_the_tiles_of_a_folder(tmp_path, case):
    tiles, others = FOLDERS[case]
    contents = {"b.xyz.gz": READ["a.xyz.gz"], "c.zip": READ["a.zip"], **others}
    for name in (*tiles, *others):
        saved(tmp_path / name, contents.get(name, TEXT))
    found = find_tiles(tmp_path, Log().monitor)
    assert found == {name.split(".")[0]: tmp_path / name for name in tiles}


def test_a_survey_of_packed_text(tmp_path):
    east = "\n".join(lines_of("{x} {y} {z}", (XYZ + np.array([40, 0, 0])).round(3))).encode()
    saved(tmp_path / "in" / "west.xyz.gz", gzip.compress(TEXT))
    saved(tmp_path / "in" / "east.zip", zipped({"east.xyz": east, "licence.txt": LICENCE}))
    core.classify_survey(tmp_path / "in", tmp_path / "out", "oba", crs="EPSG:25832")
    counts = {path.name: len(laspy.read(path)) for path in (tmp_path / "out").glob("tiles/*.laz")}
    assert {name.split(".")[0]: count for name, count in counts.items()} == {
        "west": 400,
        "east": 400,
    }


@pytest.mark.parametrize("name", ["a.dat", "portal.zip", "a.ply.gz"])
def test_through_qgis(tmp_path, qgis_run, name):
    source = saved(tmp_path / name, READ[name])
    results = qgis_run("oba", INPUT=source, OUTPUT=tmp_path / "out.laz", CRS="EPSG:25832")
    assert len(XYZ) == results.TOTAL_POINTS


def test_the_file_picker_offers_them(plugin):
    from bareearth.provider.cloud_parameters import CloudInput

    offered = CloudInput("INPUT", "Input").createFileFilter().split(";;")[0]
    assert all(f"*.{ending} " in offered for ending in ("dat", "prn", "ply", "gz", "zip", "vpz"))
