"""Lead a survey through its first steps: scan the tiles, exchange buffers, classify."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict
from statistics import median_high
from typing import Any

from ... import __version__
from ..engine.fixer import buffer_for
from ..engine.runner import buffer_width_of
from ..io.crs.spatial_reference import SpatialReference
from ..monitor import Monitor
from . import steps
from .checkpoints import Checkpoints, fingerprint, stamp
from .dispatch import Dispatcher, Results
from .folder import Folder
from .mosaic import Mosaic
from .runners import Task
from .shared_crs import agrees, shared_srs
from .tile import SurveyTile


class SurveyRun:
    """One run over a survey. A tile that fails a step is left out of the later ones."""

    def __init__(
        self, tiles: dict[str, SurveyTile], folder: Folder, dispatcher: Dispatcher
    ) -> None:
        self.tiles, self.folder, self.dispatcher = tiles, folder, dispatcher
        self.checkpoints = Checkpoints(folder.checkpoints)
        self.srs = SpatialReference()
        self._scans: Results = {}

    def task(self, step: Callable[..., Any], name: str, state: Any, *arguments: Any) -> Task:
        """A task whose result depends on nothing but `state`."""
        done = fingerprint(__version__, state)
        return Task(self.checkpoints, step.__name__, name, done, step, arguments)

    def output(self, name: str) -> SurveyTile:
        return self.tiles[name].written_to(self.folder.cloud(name))

    def settled_spacing(self, of: str, spacings: list[float]) -> float:
        """The tiles' typical spacing, or an earlier run's as long as that is alike."""
        return self.checkpoints.settled(f"spacing of {of}", "", median_high(spacings), _alike)

    def scan(self, monitor: Monitor) -> None:
        tasks = []
        for name, tile in self.tiles.items():
            state = stamp(tile.path), asdict(tile.reading), tile.keep_classes
            tasks.append(self.task(steps.scan, name, state, tile))
        self._scans = self.dispatcher.run(tasks, monitor)
        self.srs = shared_srs(list(self._scans.values()))
        for name in [name for name, scan in self._scans.items() if not agrees(scan, self.srs)]:
            del self._scans[name]
            cause = f"Its CRS or units are not those of the other tiles. {self.srs.describe()}"
            advice = "Reproject it, or set CRS if it states a wrong one."
            self.dispatcher.fail(name, f"{cause} {advice}", monitor)

    def classify(self, recipe: steps.Recipe, monitor: Monitor) -> Results:
        """What `describe` says of each classified tile.

        Under "classified" each also has its digest as it was before heights were added.
        """
        present, edited = self._inspect_outputs(monitor.part(0, 0.01))

        def is_there(name: str, _: Any) -> bool:
            return name in present

        tasks = self._classify_tasks(recipe, is_there, monitor.part(0.01, 0.15))
        for task in tasks:
            if task.tile in edited:
                self._keep_edits(task, monitor)
        pending = {task.tile for task in self.dispatcher.pending(tasks, is_there)}
        if pending:
            self.folder.remove_indexes()
        results = self.dispatcher.run(tasks, monitor.part(0.15, 1), is_there)
        return {
            name: {**result, "classified": result["digest"]} if name in pending else present[name]
            for name, result in results.items()
        }

    def _classify_tasks(
        self, recipe: steps.Recipe, is_there: Callable[[str, Any], bool], monitor: Monitor
    ) -> list[Task]:
        """Let the tiles write each other's buffers; then give each tile's task."""
        corner, spacings = self._shared_grid()
        recipes = {name: recipe.for_tile(scan["box"]) for name, scan in self._scans.items()}
        _warn_of_unused_fixes(recipe, recipes, monitor)
        giving = self._buffer_tasks(recipes, spacings)

        def tasks_with(given: Results) -> list[Task]:
            tasks, buffers = [], buffers_by_tile(given)
            for name in [name for name in self._scans if name not in self.dispatcher.failures]:
                target, shared = self.folder.cloud(name), (corner, spacings[name], buffers[name])
                state = self._scans[name]["content"], target.name, recipes[name].state(), shared
                work = self.tiles[name], target, recipes[name], *shared
                tasks.append(self.task(steps.classify, name, state, *work))
            return tasks

        given = self.dispatcher.run(giving, monitor.part(0, 0.7))
        pending = {task.tile for task in self.dispatcher.pending(tasks_with(given), is_there)}

        def has_files(_: str, files: dict[str, str]) -> bool:
            """Buffer files are deleted after a run, so those still needed are made again."""
            return all((self.folder.scratch / files[n]).exists() for n in pending & files.keys())

        sound = [task for task in giving if task.tile in given]
        return tasks_with(self.dispatcher.run(sound, monitor.part(0.7, 1), has_files))

    def _buffer_tasks(
        self, recipes: dict[str, steps.Recipe], spacings: dict[str, float]
    ) -> list[Task]:
        mosaic, buffered = self._mosaic(), {}
        for name, box in mosaic.boxes.items():
            widths = [buffer_for(edit) for edit in {fix.edit for fix in recipes[name].fixes}]
            if method := recipes[name].method():
                widths.append(
                    buffer_width_of(method.settings.resolved(spacings[name]), spacings[name])
                )
            if any(widths):
                buffered[name] = box.grown(max(widths) / min(self._scans[name]["scale"][:2]))
        tasks = []
        for name, boxes in mosaic.buffers_to_give(Mosaic(buffered)).items():
            scan = self._scans[name]
            work = self.tiles[name], boxes, scan["returns_usable"]
            tasks.append(self.task(steps.buffer_candidates, name, (scan["content"], boxes), *work))
        return tasks

    def _inspect_outputs(self, monitor: Monitor) -> tuple[Results, set[str]]:
        """The sound tiles that earlier runs left, and which of them someone has edited since."""
        written, present, tasks = {}, {}, []
        for name in self._scans:
            path, result = self.folder.cloud(name), self.checkpoints.last("classify", name)
            if not (result and path.exists() and result["file"] == path.name):
                continue
            written[name] = result
            ours = [result, self.checkpoints.last("heights", name) or {}]
            # Version 1.0 did not count the points by class.
            untouched = [r for r in ours if r.get("stamp") == stamp(path) and "counts" in r]
            if untouched:
                present[name] = untouched[0]
            else:
                tasks.append(self.task(steps.inspect, name, stamp(path), self.output(name)))
        present.update({n: tile for n, tile in self.dispatcher.run(tasks, monitor).items() if tile})
        for name, tile in present.items():
            heights = self.checkpoints.last("heights", name)
            has_our_heights = heights and heights["digest"] == tile["digest"]
            tile["classified"] = heights["classified"] if has_our_heights else tile["digest"]
        edited = {n for n, tile in present.items() if tile["classified"] != written[n]["digest"]}
        return present, edited

    def _keep_edits(self, task: Task, monitor: Monitor) -> None:
        """An edited tile stays in place, unless its settings or its input have changed."""
        written = self.checkpoints.last(task.step, task.tile)
        fate = "It is kept, and the rasters follow it."
        if written.get("version") != __version__:  # which hides whether anything else has changed
            adopted = {**written, "version": __version__}
            self.checkpoints.write(task.step, task.tile, task.fingerprint, adopted)
            fate += " An earlier version classified it; to classify or fix it, move it away."
        elif task.recall() is None:
            fate = f"It is out of date, and moves to '{self.folder.set_aside(task.tile)}'."
        monitor.warn(f"The classified tile '{task.tile}' has been edited. {fate}")

    def _mosaic(self) -> Mosaic:
        """Of the points to classify, in the files' units."""
        sound = self._scans.keys() - self.dispatcher.failures.keys()
        return Mosaic({n: s["box"] for n, s in self._scans.items() if s["box"] and n in sound})

    def _shared_grid(self) -> tuple[list[float], dict[str, float]]:
        """The corner of the filter's grids, and the point spacing that each tile works with."""
        mosaic = self._mosaic()
        if not mosaic.boxes:
            return [0.0, 0.0], dict.fromkeys(self._scans, 1.0)
        corner = self.checkpoints.settled("corner", self.srs.horizontal, list(mosaic.bounds[:2]))
        shared = self.settled_spacing("points", [self._scans[n]["spacing"] for n in mosaic.boxes])
        own = {name: scan["spacing"] or shared for name, scan in self._scans.items()}
        return corner, {name: shared if _alike(s, shared) else s for name, s in own.items()}


def buffers_by_tile(given: Results) -> defaultdict[str, list[str]]:
    """The sorted names of each tile's buffer files, from what each of its neighbours gave."""
    buffers = defaultdict(list)
    for file, name in sorted((f, n) for files in given.values() for n, f in files.items()):
        buffers[name].append(file)
    return buffers


def _warn_of_unused_fixes(
    recipe: steps.Recipe, recipes: dict[str, steps.Recipe], monitor: Monitor
) -> None:
    used = {fix.name for own in recipes.values() for fix in own.fixes}
    if unused := [fix.name for fix in recipe.fixes if fix.name not in used]:
        monitor.warn(
            f"{len(unused):,} of the areas to fix, such as area {unused[0]}, touch no tile. Check "
            "that they are in the right CRS."
        )


def _alike(one: float, other: float) -> bool:
    """Whether one spacing may stand for another."""
    return 0.6 <= one / other <= 1.7
