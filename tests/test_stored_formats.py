"""Files of our own formats, as released, still mean what they meant. Never edit these texts."""

import zlib

import laspy

from bareearth.core.io.display import original_of
from bareearth.core.survey.checkpoints import Checkpoints


def test_display_note_version_1(tmp_path):
    source, folder = tmp_path / "a.laz", tmp_path / "a.laz.display" / "0123abcd"
    source.write_bytes(b"123456789")
    folder.mkdir(parents=True)
    (folder / "source.json").write_text(
        '{"format": 1, "name": "a.laz", "size": 9, "crc32": 3421780262}'
    )
    assert original_of(folder / "a.copc.laz") == original_of(folder / "ept.json") == source


def test_survey_checkpoint_version_1(tmp_path):
    (tmp_path / "rasterise").mkdir()
    checkpoint = '{"format": 1, "fingerprint": "abc", "result": {"size": 7}}'
    (tmp_path / "rasterise" / "a.json").write_text(checkpoint)
    assert Checkpoints(tmp_path).read("rasterise", "a", "abc") == {"size": 7}
    assert Checkpoints(tmp_path).read("rasterise", "a", "other") is None


def test_display_note_version_2(tmp_path):
    source, folder = tmp_path / "a.laz", tmp_path / "a.laz.display" / "0123abcd"
    source.write_bytes(b"123456789")
    folder.mkdir(parents=True)
    note = '{"format": 2, "name": "a.laz", "size": 9, "crc32": 3421780262, "points_crc32": %d}'
    copy = folder / "a.copc.laz"
    header = laspy.LasHeader(version="1.4", point_format=6)
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(1, header=header))
    cloud.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("a", 1, "", b"after the points")])
    with copy.open("wb") as file:
        cloud.write(file, do_compress=False)
    for checksum, expected in ((zlib.crc32(bytes(30)), source), (1, copy)):
        (folder / "source.json").write_text(note % checksum)
        assert original_of(copy) == expected
