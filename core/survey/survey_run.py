"""Lead a survey through its steps: scan, lend, classify, lend ground, rasterise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from statistics import median_high
from typing import Any

import numpy as np

from ... import __version__
from ..cloud.islands import STRAY_POINTS
from ..cloud.store import Box
from ..engine.methods import choose_filter
from ..engine.runner import buffer_width_of
from ..errors import BareEarthError
from ..geometry.grid import Grid
from ..io.crs.spatial_reference import SpatialReference
from ..monitor import Monitor
from ..options import Reading
from ..rasters.terrain import TerrainSettings, raster_grid
from . import steps
from .checkpoints import Checkpoints, fingerprint
from .dispatch import Dispatcher, IsThere, Results
from .folder import Folder
from .mosaic import Mosaic
from .runners import Task
from .shared_crs import agrees, shared_srs


class SurveyRun:
    """One run over a survey. A tile that fails a step is left out of the later ones."""

    def __init__(
        self, sources: dict[str, steps.SurveyTile], folder: Folder, dispatcher: Dispatcher
    ) -> None:
        self.srs = SpatialReference()
        self._sources, self._folder, self._dispatcher = sources, folder, dispatcher
        self._checkpoints = Checkpoints(folder.checkpoints)
        self._scans: Results = {}

    def scan(self, monitor: Monitor) -> None:
        tasks = []
        for name, source in self._sources.items():
            state = steps.stamp(source.path), asdict(source.reading), source.keep_classes
            tasks.append(self._task(steps.scan, name, state, source))
        self._scans = self._dispatcher.run(tasks, monitor)
        self.srs = shared_srs(list(self._scans.values()))
        for name in [name for name, scan in self._scans.items() if not agrees(scan, self.srs)]:
            del self._scans[name]
            cause = f"Its CRS or units are not those of the other tiles. {self.srs.describe()}"
            advice = "Reproject it, or set CRS if it states a wrong one."
            self._dispatcher.fail(name, f"{cause} {advice}", monitor)

    def classify(self, method: str, parameters: dict[str, Any], monitor: Monitor) -> Results:
        """What `steps.inspect` says of each classified tile."""
        settings, mosaic = choose_filter(method, parameters)[1], self._mosaic()
        corner, spacings = self._shared_grid(mosaic)
        reaches = {name: buffer_width_of(settings.resolved(s), s) for name, s in spacings.items()}
        wants = {name: self._grown(name, box, reaches[name]) for name, box in mosaic.boxes.items()}
        contents = {name: scan["content"] for name, scan in self._scans.items()}

        def task(name: str, buffers: list[str]) -> Task:
            target, shared = self._folder.cloud(name), (corner, spacings[name], buffers)
            state = contents[name], target.name, method, asdict(settings), shared
            return self._task(
                steps.classify,
                name,
                state,
                self._sources[name],
                target,
                method,
                parameters,
                *shared,
            )

        def is_there(name: str, _: Any) -> bool:
            return name in present

        present, edited = self._inspect_outputs(monitor.part(0, 0.01))
        lending = self._lending(steps.lend_candidates, self._sources, contents, wants)
        tasks = self._borrow(lending, list(self._scans), task, is_there, monitor.part(0.01, 0.15))
        pending = {task.tile for task in self._dispatcher.pending(tasks, is_there)}
        if pending:  # an index must never describe tiles that have been replaced
            self._folder.vpc.unlink(missing_ok=True)
            self._folder.vrt.unlink(missing_ok=True)
        for name in sorted(edited):
            fate = "It is kept, and the DTM follows it."
            if name in pending:
                fate = f"It is out of date, and moves to '{self._folder.set_aside(name)}'."
            monitor.warn(f"The classified tile '{name}' has been edited. {fate}")
        results = self._dispatcher.run(tasks, monitor.part(0.15, 1), is_there)
        return {
            name: result if name in pending else present[name] for name, result in results.items()
        }

    def rasterise(
        self, classified: Results, settings: TerrainSettings, monitor: Monitor
    ) -> dict[str, Grid]:
        """Make the DTM's tiles, and give their grids. `classified` is what `classify` gave."""
        spacings = [
            tile["ground_spacing"] for tile in classified.values() if tile["ground_spacing"]
        ]
        if not spacings:
            return {}
        settings = settings.resolved(self._settled_spacing("ground", spacings), self.srs)
        grids, wants = self._raster_shares(classified, settings, monitor)
        sources = {name: self._output(name) for name in classified}
        contents = {
            name: [tile["digest"], self._scans[name]["wkt"], self._scans[name]["units"]]
            for name, tile in classified.items()
        }

        def task(name: str, buffers: list[str]) -> Task:
            state = contents[name], asdict(grids[name]), asdict(settings), buffers
            work = sources[name], self._folder.raster(name), grids[name], settings, buffers
            return self._task(steps.rasterise, name, state, *work)

        def is_there(name: str, result: Any) -> bool:
            found = steps.stamp(self._folder.raster(name))
            # Not the same size: building overviews makes a GeoTIFF longer.
            return result["size"] is None or bool(found and found[0] >= result["size"])

        lending = self._lending(steps.lend_ground, sources, contents, wants)
        tasks = self._borrow(lending, list(grids), task, is_there, monitor.part(0, 0.15))
        if self._dispatcher.pending(tasks, is_there):
            self._folder.vrt.unlink(missing_ok=True)
        results = self._dispatcher.run(tasks, monitor.part(0.15, 1), is_there)
        return {name: grids[name] for name, result in results.items() if result["size"]}

    def _task(self, step: Callable[..., Any], name: str, state: Any, *arguments: Any) -> Task:
        """A task whose result depends on nothing but `state`."""
        return Task(
            self._checkpoints, step.__name__, name, fingerprint(__version__, state), step, arguments
        )

    def _output(self, name: str) -> steps.SurveyTile:
        source = self._sources[name]
        return replace(
            source, path=self._folder.cloud(name), reading=Reading(units=source.reading.units)
        )

    def _inspect_outputs(self, monitor: Monitor) -> tuple[Results, set[str]]:
        """The sound tiles that earlier runs left, and which of them someone has edited since."""
        written, tasks = {}, []
        for name in self._scans:
            result, found = (
                self._checkpoints.last("classify", name),
                steps.stamp(self._folder.cloud(name)),
            )
            if result and found and result["file"] == self._folder.cloud(name).name:
                written[name] = result
                tasks += [self._task(steps.inspect, name, found, self._output(name))] * (
                    found != result["stamp"]
                )
        present = {**written, **self._dispatcher.run(tasks, monitor)}
        present = {name: tile for name, tile in present.items() if tile}
        return present, {
            name for name, tile in present.items() if tile["digest"] != written[name]["digest"]
        }

    def _lending(
        self,
        step: Callable[..., Any],
        sources: dict[str, steps.SurveyTile],
        contents: Results,
        wants: dict[str, Box],
    ) -> list[Task]:
        return [
            self._task(
                step,
                name,
                (contents[name], boxes),
                sources[name],
                boxes,
                self._scans[name]["returns_usable"],
            )
            for name, boxes in self._mosaic().borrowers(Mosaic(wants)).items()
            if boxes
        ]

    def _borrow(
        self,
        lending: list[Task],
        names: list[str],
        make_task: Callable[[str, list[str]], Task],
        is_there: IsThere,
        monitor: Monitor,
    ) -> list[Task]:
        """Let tiles lend to their neighbours; then give each tile's task, with its parcels."""
        failures = self._dispatcher.failures

        def tasks(lent: Results) -> list[Task]:
            buffers: dict[str, list[str]] = {name: [] for name in names if name not in failures}
            for given in lent.values():
                for borrower, buffer in given.items():
                    buffers.get(borrower, []).append(buffer)
            return [make_task(name, sorted(borrowed)) for name, borrowed in buffers.items()]

        lent = self._dispatcher.run(lending, monitor.part(0, 0.7))
        pending = {task.tile for task in self._dispatcher.pending(tasks(lent), is_there)}

        def has_buffers(_: str, given: dict[str, str]) -> bool:
            """Parcels are deleted after a run, so those that a tile still needs are made again."""
            return all(
                (self._folder.scratch / given[name]).exists() for name in pending & given.keys()
            )

        sound = [task for task in lending if task.tile in lent]
        return tasks(self._dispatcher.run(sound, monitor.part(0.7, 1), has_buffers))

    def _raster_shares(
        self, classified: Results, settings: TerrainSettings, monitor: Monitor
    ) -> tuple[dict[str, Grid], dict[str, Box]]:
        """Each tile's part of the DTM, and the box of ground that it needs."""
        size, gap, mosaic = (
            settings.dtm_resolution or 1.0,
            settings.dtm_max_gap or 1.0,
            self._mosaic(),
        )
        grids, wants = {}, {}
        for name, box in mosaic.boxes.items():
            is_alone = len(mosaic.boxes) > 1 and mosaic.meeting(self._grown(name, box, gap)) == [
                name
            ]
            if is_alone and classified[name]["points"] < STRAY_POINTS:
                continue
            try:
                raster_grid(box, size, SpatialReference(), self._sources[name].path.name)
            except BareEarthError as error:
                self._dispatcher.fail(name, str(error), monitor)
                continue
            if grid := mosaic.raster_share(name, size, gap / self._scans[name]["scale"][1]):
                grids[name], wants[name] = grid, self._grown(name, Box(*grid.extent), gap)
        return grids, wants

    def _mosaic(self) -> Mosaic:
        sound = self._scans.keys() - self._dispatcher.failures.keys()
        return Mosaic(
            {
                name: scan["box"]
                for name, scan in self._scans.items()
                if scan["box"] and name in sound
            }
        )

    def _shared_grid(self, mosaic: Mosaic) -> tuple[list[float], dict[str, float]]:
        """The corner of the filter's grids, and the point spacing that each tile works with."""
        if not mosaic.boxes:
            return [0.0, 0.0], dict.fromkeys(self._scans, 1.0)
        corner = np.min([box[:2] for box in mosaic.boxes.values()], axis=0).tolist()
        corner = self._checkpoints.settled("corner", self.srs.horizontal, corner)
        shared = self._settled_spacing(
            "points", [self._scans[name]["spacing"] for name in mosaic.boxes]
        )
        own = {name: scan["spacing"] or shared for name, scan in self._scans.items()}
        return corner, {
            name: shared if _alike(value, shared) else value for name, value in own.items()
        }

    def _settled_spacing(self, of: str, spacings: list[float]) -> float:
        return self._checkpoints.settled(f"spacing of {of}", "", median_high(spacings), _alike)

    def _grown(self, name: str, box: Box, metres: float) -> Box:
        return box.grown(metres / min(self._scans[name]["scale"][:2]))


def _alike(one: float, other: float) -> bool:
    """Whether one spacing may stand for another."""
    return 0.6 <= one / other <= 1.7
