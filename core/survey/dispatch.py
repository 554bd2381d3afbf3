"""Run the tasks that have no checkpoint yet, and keep track of the tiles that fail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..monitor import Monitor
from .runners import Runner, Task

Results = dict[str, Any]
# Takes a tile's name and the result in its checkpoint; says whether its files are there.
IsThere = Callable[[str, Any], bool]


def _always(name: str, result: Any) -> bool:
    return True


@dataclass
class Dispatcher:
    """Hands tasks to a runner.

    Attributes
    ----------
    failures
        The cause, by tile.
    redone
        By step, the tiles for which it had to run.
    """

    runner: Runner
    failures: dict[str, str] = field(default_factory=dict)
    redone: dict[str, set[str]] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    def pending(self, tasks: list[Task], is_there: IsThere = _always) -> list[Task]:
        checkpoints = ((task, task.recall()) for task in tasks)
        return [
            task for task, found in checkpoints if found is None or not is_there(task.tile, found)
        ]

    def run(self, tasks: list[Task], monitor: Monitor, is_there: IsThere = _always) -> Results:
        """The results by tile, in the tasks' order; none for a tile that fails."""
        results, pending = (
            {task.tile: task.recall() for task in tasks},
            self.pending(tasks, is_there),
        )
        for count, outcome in enumerate(self.runner(pending, monitor), 1):
            self.redone.setdefault(pending[0].step, set()).add(outcome.tile)
            results[outcome.tile] = outcome.result
            if outcome.error:
                self.fail(outcome.tile, outcome.error, monitor)
            for warning in outcome.warnings:
                gist = warning.split("' ", 1)[-1]  # the same for a thousand tiles is said once
                if gist not in self._said:
                    self._said.add(gist)
                    monitor.warn(f"Tile '{outcome.tile}' (perhaps among others): {warning}")
            monitor.progress(count / len(pending))
        return {name: result for name, result in results.items() if result is not None}

    def fail(self, name: str, cause: str, monitor: Monitor) -> None:
        self.failures[name] = cause
        monitor.warn(f"Tile '{name}' failed: {cause}")
