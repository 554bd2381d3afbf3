"""Run tasks on threads, or on a ``dask.distributed`` cluster."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from queue import Empty, SimpleQueue
from typing import Any

from ... import __version__
from ..errors import BareEarthError, as_user_error
from ..io.backend import need
from ..monitor import Cancelled, Monitor
from .checkpoints import Checkpoints
from .paths import for_workers, from_client, not_shared

ADDRESS = re.compile(r"((tcp|tls)://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):[0-9]{1,5}")
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Task:
    """One step for one tile: ``function(*arguments, monitor)``."""

    checkpoints: Checkpoints
    step: str
    tile: str
    fingerprint: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    version: str = __version__

    def recall(self) -> Any:
        """The result, if this very task has been done; else None."""
        return self.checkpoints.read(self.step, self.tile, self.fingerprint)


@dataclass(frozen=True)
class Outcome:
    tile: str
    result: Any = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


Runner = Callable[[Sequence[Task], Monitor], Iterator[Outcome]]


def perform(task: Task, monitor: Monitor | None = None) -> Outcome:
    """Do a task and leave its checkpoint. Whatever goes wrong, it goes wrong for this tile only."""
    warnings: list[str] = []
    try:
        if task.version != __version__:
            raise BareEarthError(
                f"A worker has BareEarth {__version__}, and this run has {task.version}. Install "
                "the same version everywhere."
            )
        with as_user_error(f"the tile '{task.tile}'"):
            task.checkpoints.invalidate(task.step, task.tile)  # its output is about to be replaced
            result = task.function(
                *task.arguments, replace(monitor or Monitor(threads=1), warn=warnings.append)
            )
            task.checkpoints.write(task.step, task.tile, task.fingerprint, result)
    except Cancelled:
        raise
    except BareEarthError as error:
        return Outcome(task.tile, error=str(error))
    except Exception as error:
        logging.getLogger("bareearth").exception("Tile %r failed", task.tile)
        return Outcome(task.tile, error=f"Unexpected {type(error).__name__}: {error}")
    return Outcome(task.tile, result, warnings=warnings)


def perform_on_worker(sent: Task) -> Outcome:
    """`perform` for a task whose paths are as `for_workers` left them."""
    try:
        task = from_client(sent)
        if not task.checkpoints.folder.is_dir():  # the client has made it
            raise not_shared(task.checkpoints.folder.parent)
    except BareEarthError as error:
        return Outcome(sent.tile, error=str(error))
    outcome = perform(task)
    # Plain numbers only: those of numpy 2 cannot be unpickled by a client with an older one.
    return replace(outcome, result=json.loads(json.dumps(outcome.result)))


def on_threads(tasks: Sequence[Task], monitor: Monitor) -> Iterator[Outcome]:
    at_once = max(min(monitor.threads, len(tasks)), 1)
    stopped = False
    each = Monitor(
        cancelled=lambda: stopped or monitor.cancelled(), threads=monitor.threads // at_once
    )
    with ThreadPoolExecutor(at_once) as pool:
        try:
            futures = [pool.submit(perform, task, each) for task in tasks]
            yield from (future.result() for future in _as_done(futures, monitor.check))
        finally:
            stopped = True
            pool.shutdown(cancel_futures=True)


def _as_done(futures: Sequence[Any], check: Callable[[], None]) -> Iterator[Any]:
    """Futures of either kind as they finish, with a call to `check` several times a second."""
    done: SimpleQueue = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        check()
        try:
            future = done.get(timeout=POLL_SECONDS)
        except Empty:
            continue
        left -= 1
        yield future


@contextmanager
def open_runner(scheduler: str | None, monitor: Monitor) -> Iterator[Runner]:
    """Threads, or the cluster of the scheduler at an address such as tcp://host:8786."""
    if not scheduler:
        yield on_threads
        return
    if not ADDRESS.fullmatch(scheduler):
        raise BareEarthError(
            f"'{scheduler}' is no scheduler's address. Give one like tcp://host:8786."
        )
    with _connect(scheduler, monitor) as client:
        workers = len(client.nthreads())
        if workers:
            monitor.info(f"The cluster at {scheduler} has {workers} workers.")
        else:
            monitor.warn(f"The cluster at {scheduler} has no workers yet; waiting for them.")
        yield lambda tasks, step: _on_cluster(client, scheduler, tasks, step)


def _connect(scheduler: str, monitor: Monitor) -> Any:
    distributed = need("distributed")
    for seconds in (1, 2, 2, 2, 3):  # in short tries, so that a cancel answers
        monitor.check()
        try:
            return distributed.Client(scheduler, timeout=seconds, set_as_default=False)
        except (OSError, TimeoutError) as error:
            cause = error
    raise BareEarthError(
        f"No Dask scheduler answers at {scheduler} ({cause}). Start it, or leave the address empty "
        "to work on this machine."
    )


def _on_cluster(
    client: Any, scheduler: str, tasks: Sequence[Task], monitor: Monitor
) -> Iterator[Outcome]:
    def check() -> None:
        monitor.check()
        if client.status != "running":
            raise BareEarthError(
                f"The scheduler at {scheduler} is gone. Start it, and run again to resume."
            )

    # All at once. Tasks that arrive one by one each go to the same worker, if it is done in time.
    futures = client.map(perform_on_worker, [for_workers(task) for task in tasks], pure=False)
    tiles = {future.key: task.tile for future, task in zip(futures, tasks)}
    try:
        for future in _as_done(futures, check):
            try:
                yield future.result()
            except Exception as error:  # Dask has already tried it on other workers
                check()
                yield Outcome(tiles[future.key], error=f"The cluster could not run it: {error!r}")
    finally:
        if client.status == "running":
            client.cancel(futures)
