"""A run that does not finish loses nothing."""

import signal
import subprocess
import sys
from itertools import count

import pytest

from bareearth import core

EARLIER = b"an earlier result"
CHILD = """
import os, resource, signal, sys
from bareearth import core
source, output, dtm, fate = sys.argv[1:]
if fate == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
def progress(done):
    if fate == "killed" and done > 0.87:
        os.kill(os.getpid(), signal.SIGKILL)
try:
    core.classify_file(source, output, "oba", dtm=dtm or None, monitor=core.Monitor(progress))
except core.BareEarthError as error:
    print(error)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def in_child(*arguments):
    return subprocess.run([sys.executable, "-c", CHILD, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["out.laz", "out.copc.laz"])
def test_a_cancel_at_any_moment_leaves_earlier_outputs_whole(tile, tmp_path, name):
    outputs = {"output": tmp_path / name, "dtm": tmp_path / "dtm.tif"}
    for path in outputs.values():
        path.write_bytes(EARLIER)
    before = contents(tmp_path)
    for moment in count():
        checks = count()
        monitor = core.Monitor(cancelled=lambda: next(checks) >= moment, threads=1)  # noqa: B023
        try:
            core.classify_file(tile, method="oba", monitor=monitor, **outputs)
            break
        except core.Cancelled:
            assert contents(tmp_path) == before
    assert moment > 8


@pytest.mark.parametrize("name", ["out.las", "out.laz", "out.copc.laz", "dtm.tif"])
@pytest.mark.posix
def test_a_full_disk_is_named_and_loses_nothing(tile, tmp_path, name):
    (tmp_path / name).write_bytes(EARLIER)
    before = contents(tmp_path)
    outputs = (
        (tmp_path / "out.laz", tmp_path / name) if name == "dtm.tif" else (tmp_path / name, "")
    )
    done = in_child(tile, *outputs, "full")
    assert "disk has room" in done.stdout, done.stderr
    assert contents(tmp_path) == before


@pytest.mark.posix
def test_a_killed_run_loses_nothing_and_the_next_one_tidies_up(tile, tmp_path):
    outputs = tmp_path / "out.laz", tmp_path / "dtm.tif"
    for path in outputs:
        path.write_bytes(EARLIER)
    before = contents(tmp_path)
    assert in_child(tile, *outputs, "killed").returncode == -signal.SIGKILL
    assert contents(tmp_path).items() > before.items()
    core.classify_file(tile, outputs[0], "oba", dtm=outputs[1])
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"output": "a.shp"}, r"must end in \.laz"),
        ({"dtm": "a.png"}, r"must end in \.tif"),
        ({"output": "folder.laz"}, "is a folder"),
    ],
)
def test_unfit_output_names(tile, tmp_path, outputs, cause):
    (tmp_path / "folder.laz").mkdir()
    with pytest.raises(core.BareEarthError, match=cause):
        core.classify_file(tile, **{key: tmp_path / name for key, name in outputs.items()})


def test_an_output_name_as_long_as_the_file_system_allows(tile, tmp_path):
    assert core.classify_file(tile, tmp_path / ("n" * 251 + ".laz"), "oba").output.exists()
