"""Progress, cancelling and threads, for every long computation."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from threading import Thread
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this many, threads only wait for memory and for the interpreter's lock.
MOST_THREADS = 8
CACHED_POINTS = 65_536  # the steps on so many points stay in the processor's cache


class Cancelled(Exception):
    """The user asked to stop."""


def available_threads() -> int:
    """Number of threads worth using on this machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


def _ignore(_: object) -> None:
    pass


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Monitor:
    """The line between a computation and whoever waits for it.

    A computation calls `progress` or `check` at least once a second, so that a cancel answers.

    Attributes
    ----------
    on_progress
        Takes the share of the work that is done, 0 to 1.
    cancelled
        Says whether to stop; `Cancelled` is then raised.
    info, warn
        Take a line of plain text for the log.
    threads
        The most threads to use. Results never depend on it.
    """

    on_progress: Callable[[float], None] = _ignore
    cancelled: Callable[[], bool] = _never
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    threads: int = field(default_factory=available_threads)

    def check(self) -> None:
        """Raise `Cancelled` if the user asked to stop."""
        if self.cancelled():
            raise Cancelled

    def progress(self, done: float) -> None:
        """Report the share of the work that is done, and stop if asked to."""
        self.on_progress(min(max(done, 0.0), 1.0))
        self.check()

    def part(self, start: float, end: float) -> Monitor:
        """A monitor for the step that takes the work from `start` to `end`."""
        return replace(
            self, on_progress=lambda done: self.on_progress(start + done * (end - start))
        )

    def quiet(self) -> Monitor:
        """A monitor that only cancels."""
        return Monitor(cancelled=self.cancelled, threads=self.threads)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `function` to the items on the threads allowed; results keep the items' order.

        The calling thread is one of them. If it only waited, each result would wake it, and it
        would compete for the interpreter's lock.
        """
        waiting = deque(enumerate(items))
        results: list[Any] = [None] * len(waiting)
        errors: dict[int, BaseException] = {}

        def work() -> None:
            while not errors:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                try:
                    self.check()
                    results[index] = function(item)
                except BaseException as error:
                    errors[index] = error

        helpers = [Thread(target=work) for _ in range(min(self.threads, len(waiting)) - 1)]
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.join()
        try:
            if errors:
                raise errors[min(errors)]
        finally:
            errors.clear()  # their tracebacks lead back here, and would keep a run's files open
        return results

    def together(self, *jobs: Callable[[], Any]) -> list[Any]:
        """The results of jobs that do not depend on each other."""
        return self.map(lambda job: job(), jobs)

    def blocks(
        self, function: Callable[[slice], Result], count: int, size: int = CACHED_POINTS
    ) -> list[Result]:
        """Apply `function` to slices of ``range(count)`` that are small enough for the cache.

        There is always one slice, if an empty one, so that the results can be concatenated.
        """
        starts = range(0, max(count, 1), size)
        return self.map(function, (slice(start, min(start + size, count)) for start in starts))
