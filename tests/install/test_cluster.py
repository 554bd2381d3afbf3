"""A real Dask scheduler and two workers on loopback. The workers have the wheel and no QGIS."""

import json
import os
import signal
import socket
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import pytest

from bareearth import core
from tests.helpers import Log, read_raster
from tests.surveys import write_survey

pytestmark = pytest.mark.install
EVERYTHING = dict.fromkeys(("make_dsm", "make_chm", "add_heights", "mark_high_noise"), True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture
def cluster(wheel_venv, tmp_path):
    from distributed import Client

    def start(*arguments):
        common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [wheel_venv / "dask", *arguments, *common, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, contact = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "--port", "0")
        for name in "12":
            start("worker", "--no-nanny", "--nthreads", "1", "--name", name)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, client=client, scheduler=processes[0])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_same_survey(ours, theirs):
    assert [path.read_bytes() for path in theirs.tiles.values()] == [
        path.read_bytes() for path in ours.tiles.values()
    ]
    for name in ("dtm", "dsm", "chm"):
        one, other = (read_raster(getattr(each, name)).values for each in (ours, theirs))
        assert np.array_equal(one, other, equal_nan=True)
    assert read_raster(theirs.folder / "dtm" / "tile 0.tif").crs.GetAuthorityCode(None) == "25832"
    assert len(list((theirs.folder / "tiles").iterdir())) == 4


def test_a_cluster_gives_the_local_result_even_when_a_worker_is_killed(cluster, tmp_path):
    tiles, log = write_survey(tmp_path / "in"), Log()
    local = core.classify_survey(tiles, tmp_path / "local", **EVERYTHING)
    remote = core.classify_survey(
        tiles, tmp_path / "remote", scheduler=cluster.address, monitor=log.monitor, **EVERYTHING
    )
    assert any("has 2 workers" in line for line in log.lines)
    assert_same_survey(local, remote)

    pids = cluster.client.run(os.getpid)

    def kill_when_busy():
        """Polled during the run: once classifying is due, kill a worker that holds a task."""
        given = list((tmp_path / "killed").glob(".bareearth/buffer_candidates/*.json"))
        if len(given) == 4 and not killed:
            killed.extend([name for name, held in cluster.client.processing().items() if held][:1])
            for name in killed:
                os.kill(pids[name], signal.SIGKILL)
        return False

    killed, monitor = [], core.Monitor(cancelled=kill_when_busy)
    survivor = core.classify_survey(
        tiles, tmp_path / "killed", scheduler=cluster.address, monitor=monitor, **EVERYTHING
    )
    assert killed
    assert_same_survey(local, survivor)


def test_qgis_uses_the_cluster_and_a_bad_tile_fails_alone(cluster, qgis_run, tmp_path):
    from qgis.core import QgsProcessingException

    write_survey(tmp_path / "in")[0].write_text("oops")
    with pytest.raises(
        QgsProcessingException, match=r"(?s)1 of the survey's tiles failed.*not a LAS"
    ):
        qgis_run(
            "survey",
            INPUT=tmp_path / "in",
            FILTER=6,
            SCHEDULER=cluster.address,
            OUTPUT=tmp_path / "out",
        )
    assert len(list((tmp_path / "out" / "tiles").iterdir())) == 3


def test_a_scheduler_that_dies_ends_the_run(cluster, tmp_path):
    monitor = core.Monitor(on_progress=lambda done: cluster.scheduler.kill())
    with pytest.raises(core.BareEarthError, match="scheduler"):
        core.classify_survey(
            write_survey(tmp_path / "in"),
            tmp_path / "out",
            scheduler=cluster.address,
            monitor=monitor,
        )


def test_no_scheduler_at_the_address(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(core.BareEarthError, match="No Dask scheduler answers"):
            core.classify_survey(write_survey(tmp_path / "in"), tmp_path / "out", scheduler=address)
