"""What only Windows does. scripts/test_windows.sh provides the two drives and the Linux worker."""

import os
import stat
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.access import LockedError, is_locked
from bareearth.core.io.files import open_cloud
from bareearth.core.io.spool import Spool
from bareearth.provider import installer
from scripts.scene_files import write_scene
from tests.helpers import classes_in, read_raster, small_scene
from tests.surveys import write_survey

pytestmark = pytest.mark.skipif(
    os.environ.get("BAREEARTH_TEST_BED") != "windows", reason="run: make test-windows"
)
READ_ONLY, SHARE, SCHEDULER = Path("R:/"), Path("S:/"), "tcp://127.0.0.1:8786"
EARLIER = b"an earlier result"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_bed_is_what_it_claims():
    assert sys.platform == "win32"
    assert os.access(READ_ONLY, os.R_OK)
    with pytest.raises(PermissionError):
        (READ_ONLY / "a").touch()


def test_a_read_only_folder_is_refused_and_nothing_hangs(tile):
    with pytest.raises(core.BareEarthError, match="cannot be written in 'R:"):
        core.classify_file(tile, READ_ONLY / "out.laz")
    with pytest.raises(core.BareEarthError, match=r"cannot be written in 'R:"):
        core.classify_survey(tile, READ_ONLY / "new" / "results")
    with pytest.raises(PermissionError):
        Spool(np.dtype(float), READ_ONLY)
    with pytest.raises(installer.InstallError, match="Nothing can be installed into 'R:"):
        installer.install(["laspy"], READ_ONLY / "packages", print, lambda: False)


def test_an_open_output_is_found_before_the_input_is_read(tile, tmp_path):
    tile.write_bytes(b"not even read")
    with (
        (tmp_path / "dtm.tif").open("wb"),
        pytest.raises(LockedError, match=r"'dtm\.tif' cannot be replaced while open"),
    ):
        core.classify_file(tile, tmp_path / "out.laz", dtm=tmp_path / "dtm.tif")


def test_the_input_in_other_letters_is_no_output(tile):
    with pytest.raises(core.BareEarthError, match="same file as an input"):
        core.classify_file(tile, tile.with_name("TILE.LAZ"))


def test_a_read_only_output_is_named_as_such(tile, tmp_path):
    (tmp_path / "out.laz").touch()
    (tmp_path / "out.laz").chmod(stat.S_IREAD)
    with pytest.raises(core.BareEarthError, match="because it is read-only"):
        core.classify_file(tile, tmp_path / "out.laz")


def test_an_output_that_is_open_for_a_moment_is_waited_for(tile, tmp_path):
    threading.Timer(0.3, (tmp_path / "out.laz").open("wb").close).start()
    assert len(classes_in(core.classify_file(tile, tmp_path / "out.laz", "oba").output))


def test_an_output_that_is_opened_during_the_work_leaves_all_as_they_were(tile, tmp_path):
    outputs, held = [tmp_path / "out.laz", tmp_path / "dtm.tif"], []
    for path in outputs:
        path.write_bytes(EARLIER)
    for path in outputs:
        before = contents(tmp_path)
        monitor = core.Monitor(lambda _, path=path: held.append(path.open("rb")))
        with pytest.raises(LockedError, match=path.name):
            core.classify_file(tile, outputs[0], "oba", dtm=outputs[1], monitor=monitor)
        while held:
            held.pop().close()
        assert contents(tmp_path) == before


def test_a_run_leaves_no_file_open(tile, tmp_path):
    result = core.classify_file(tile, tmp_path / "out.copc.laz", "oba", dtm=tmp_path / "dtm.tif")
    for path in (tile, result.output, result.dtm):
        path.unlink()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["dtm.vrt", "survey.vpc", "dtm/tile 2.tif", "tiles/tile 3.laz"])
def test_a_survey_with_an_open_file_is_refused_untouched(tmp_path, name):
    tiles, out = write_survey(tmp_path / "in"), tmp_path / "out"
    core.classify_survey(tiles, out, "oba")
    before = contents(out)
    with (out / name).open("rb"), pytest.raises(LockedError) as caught:
        core.classify_survey(tiles, out, "spwt")
    assert caught.value.paths == [out / name]
    assert contents(out) == before


def test_a_linux_worker_gives_what_windows_gives(tmp_path):
    tiles = write_survey(SHARE / "Sjöbo in")
    options = {"make_chm": True, "add_heights": True}
    ours = core.classify_survey(tiles, tmp_path / "out", **options)
    theirs = core.classify_survey(tiles, SHARE / "out", scheduler=SCHEDULER, **options)
    for tile in tiles:
        assert np.array_equal(classes_in(theirs.tiles[tile]), classes_in(ours.tiles[tile]))
    expected = read_raster(ours.dtm).values
    assert np.allclose(read_raster(theirs.dtm).values, expected, atol=0.001, equal_nan=True)
    assert core.classify_survey(tiles, SHARE / "out", scheduler=SCHEDULER, **options).redone == []


def test_a_drive_that_the_worker_lacks_is_named(tile, tmp_path):
    with pytest.raises(core.SurveyError, match=r"does not find the folder 'C:.*BAREEARTH_PATH_MAP"):
        core.classify_survey(tile, tmp_path / "out", scheduler=SCHEDULER)


@pytest.mark.parametrize("ending", ["las", "laz"])
def test_a_reader_that_stops_early_locks_nothing(tmp_path, ending):
    path = write_scene(tmp_path / f"a.{ending}", small_scene())
    chunks = open_cloud(path).read()
    next(chunks)
    assert not is_locked(path)
