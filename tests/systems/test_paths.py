"""The paths in a task reach a worker of another system."""

import os
import pickle
from pathlib import Path

import pytest

from bareearth import core
from bareearth.core.cloud.store import Box
from bareearth.core.survey.checkpoints import Checkpoints
from bareearth.core.survey.paths import PATH_MAP, ClientPath, for_workers, from_client
from bareearth.core.survey.runners import Task, perform_on_worker

FOLDERS = r"S:=/mnt/s; S:\Lidar\=/mnt/lidar;\\nas\out=/mnt/out;/Volumes/lidar=/mnt/lidar"


def name_of(path, monitor):
    return path.name


def task_in(folder, *arguments):
    return Task(Checkpoints(folder), "step", "tile", "fingerprint", name_of, arguments)


def test_a_task_travels_without_paths_and_arrives_whole(tmp_path):
    task = task_in(tmp_path, {"a": [tmp_path / "é.laz"], tmp_path: Box(0, 1, 2, 3)}, "text")
    sent = pickle.dumps(for_workers(task))
    assert b"pathlib" not in sent
    arrived = from_client(pickle.loads(sent))
    assert arrived == task
    assert arrived.arguments[0][tmp_path].north == 3


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (r"S:\tiles\a b.laz", "/mnt/s/tiles/a b.laz"),
        (r"s:\LIDAR\Tile.laz", "/mnt/lidar/Tile.laz"),
        (r"S:\Lidar 2\a.laz", "/mnt/s/Lidar 2/a.laz"),
        (r"\\NAS\out\dtm\a.tif", "/mnt/out/dtm/a.tif"),
        ("/Volumes/lidar", "/mnt/lidar"),
    ],
)
def test_a_worker_finds_the_folders_of_the_client(monkeypatch, theirs, ours):
    monkeypatch.setenv(PATH_MAP, FOLDERS)
    assert ClientPath(theirs, on_windows=not theirs.startswith("/")).here() == Path(ours)


@pytest.mark.parametrize(("folders", "cause"), [("", "does not find"), ("/mnt", "semicolons")])
def test_a_path_of_another_system_is_never_guessed(monkeypatch, folders, cause):
    monkeypatch.setenv(PATH_MAP, folders)
    foreign = ClientPath("/data/a", False) if os.name == "nt" else ClientPath(r"D:\a", True)
    with pytest.raises(core.BareEarthError, match=cause):
        foreign.here()


def test_a_worker_without_the_output_folder_says_so_and_writes_nothing(tmp_path):
    task = for_workers(task_in(tmp_path / "out" / ".bareearth", tmp_path / "a.laz"))
    assert f"does not find the folder '{tmp_path / 'out'}'" in perform_on_worker(task).error
    assert not list(tmp_path.iterdir())
    (tmp_path / "out" / ".bareearth").mkdir(parents=True)
    assert perform_on_worker(task).result == "a.laz"
