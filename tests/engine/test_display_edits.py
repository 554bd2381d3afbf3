"""What QGIS saves into a display copy, or keeps beside an output, is neither ignored nor lost."""

import json

import pytest

from bareearth import core
from bareearth.core.io import display
from tests.helpers import Log, edit_display_copy, small_scene


@pytest.fixture(params=[1, 2], ids="format {}".format)
def copy(request, tile, tmp_path):
    output = core.classify_file(tile, tmp_path / "out.laz", "oba").output
    made = display.make_display_copy(output, display.COPC, core.Monitor())
    if request.param == 1:
        note = json.loads(made.with_name(display.NOTE).read_text())
        del note["points_crc32"]
        made.with_name(display.NOTE).write_text(json.dumps({**note, "format": 1}))
    return made


def test_statistics_that_qgis_appends_are_no_edit(copy, tmp_path):
    with copy.open("ab") as file:
        file.write(b"statistics")
    assert display.original_of(copy) == tmp_path / "out.laz"


def test_edits_are_used_and_their_absence_is_pointed_out(copy, tmp_path):
    edit_display_copy(copy, tmp_path)
    assert core.make_dtm(copy, tmp_path / "a.tif").ground_points == len(small_scene().xyz)
    log = Log()
    core.make_dtm(tmp_path / "out.laz", tmp_path / "b.tif", monitor=log.monitor)
    assert ["lacks the edits" in line for line in log.warnings] == [True]


def test_the_index_of_a_replaced_output_is_set_aside(tile, tmp_path):
    output, index = tmp_path / "out.laz", tmp_path / "out.copc.laz"
    core.classify_file(tile, output, "oba")
    for content in ("first", "second"):
        index.write_text(content)
        core.classify_file(tile, output, "oba")
        assert not index.exists()
    assert [path.read_text() for path in sorted(tmp_path.glob("*.old*"))] == ["first", "second"]


def test_an_input_with_the_name_of_an_index_stays(tile, tmp_path):
    source, log = core.classify_file(tile, tmp_path / "out.copc.laz", "oba").output, Log()
    for _ in range(2):
        core.classify_file(source, tmp_path / "out.laz", "oba", monitor=log.monitor)
    assert source.exists()
    assert "for the index" in log.warnings[0]
