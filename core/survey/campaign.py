"""Lead a survey through its steps: scan, lend, classify, lend ground, rasterise."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..engine import choose_filter
from ..errors import BareEarthError
from ..geometry.grid import Grid
from ..geometry.monitor import Monitor
from ..io.frame import Frame
from ..io.projection import parse_crs, to_lonlat
from ..options import Reading
from ..store import Box
from ..terrain import TerrainSettings, raster_grid
from . import steps
from .ledger import Ledger, fingerprint
from .mosaic import Mosaic
from .runners import Runner, Task

SAME_PLACE = 5e-5  # degrees, about 5 m: realisations of one datum differ by less

Results = dict[str, Any]


@dataclass
class Campaign:
    """One run over a survey. A tile that fails a step is noted, and left out of the later ones.

    Attributes
    ----------
    sources
        By tile name.
    redone
        By step, the tiles for which it had to run.
    """

    sources: dict[str, steps.Source]
    ledger: Ledger
    runner: Runner
    failures: dict[str, str] = field(default_factory=dict)
    redone: dict[str, set[str]] = field(default_factory=dict)
    frame: Frame = field(default_factory=Frame)
    _scans: Results = field(default_factory=dict)
    _contents: dict[str, str] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    def scan(self, monitor: Monitor) -> None:
        tasks = []
        for name, source in self.sources.items():
            state = source.path.stat() if source.path.exists() else None
            stamp = state and (state.st_size, state.st_mtime_ns, state.st_ctime_ns)
            done = fingerprint(__version__, stamp, asdict(source.reading), source.keep_classes)
            tasks.append(Task(self.ledger, "scan", name, done, steps.scan, (source,)))
        self._scans = self._run(tasks, monitor)
        self._agree_on_frame(monitor)

    def classify(
        self, targets: Mapping[str, Path], method: str, parameters: dict[str, Any], monitor: Monitor
    ) -> Results:
        settings, mosaic = choose_filter(method, parameters)[1], self._mosaic()
        corner, spacing = [0.0, 0.0], 1.0
        if mosaic.boxes:
            corner, spacing = self.ledger.settled(
                "grid", self._place(), lambda: self._shared_grid(mosaic)
            )
        # A tile of quite another density is better served by its own spacing than by the survey's.
        own = {name: scan["spacing"] or spacing for name, scan in self._scans.items()}
        spacings = {
            name: spacing if 0.5 <= value / spacing <= 2 else value for name, value in own.items()
        }
        wants = {
            name: self._grown(
                name, box, max(settings.resolved(spacings[name]).reach(), 4 * spacings[name])
            )
            for name, box in mosaic.boxes.items()
        }
        self._contents = {
            name: fingerprint(
                __version__,
                scan["digest"],
                asdict(self.sources[name].reading),
                self.sources[name].keep_classes,
            )
            for name, scan in self._scans.items()
        }

        def task(name: str, parcels: list[str]) -> Task:
            shared = corner, spacings[name], parcels
            done = fingerprint(
                self._contents[name], targets[name].name, method, asdict(settings), *shared
            )
            arguments = (self.sources[name], targets[name], method, parameters, *shared)
            return Task(self.ledger, "classify", name, done, steps.classify_tile, arguments)

        results, self._contents = self._with_neighbours(
            list(self._scans), Mosaic(wants), task, targets, monitor
        )
        self.sources = {
            name: replace(
                self.sources[name],
                path=targets[name],
                reading=Reading(units=self.sources[name].reading.units),
            )
            for name in results
        }
        return results

    def rasterise(
        self,
        classified: Results,
        targets: Mapping[str, Path],
        settings: TerrainSettings,
        monitor: Monitor,
    ) -> dict[Path, Grid]:
        """Make the DTM's tiles. `classified` is what `classify` gave."""
        spacings = [
            tile["ground_spacing"] for tile in classified.values() if tile["ground_spacing"]
        ]
        if not spacings:
            return {}
        spacing = self.ledger.settled("ground", self._place(), lambda: float(np.median(spacings)))
        settings, mosaic = settings.resolved(spacing, self.frame), self._mosaic()
        size, gap = settings.dtm_resolution or 1.0, settings.dtm_max_gap or 1.0
        grids, wants = {}, {}
        for name, box in mosaic.boxes.items():
            try:
                raster_grid(box, size, Frame(), self.sources[name].path.name)
            except BareEarthError as error:
                self._fail(name, str(error), monitor)
                continue
            if grid := mosaic.raster_share(name, size, gap / self._scans[name]["scale"][1]):
                east, north = grid.first_column + grid.columns, grid.first_row + grid.rows
                extent = Box(
                    *(edge * size for edge in (grid.first_column, grid.first_row, east, north))
                )
                grids[name], wants[name] = grid, self._grown(name, extent, gap)

        def task(name: str, parcels: list[str]) -> Task:
            done = fingerprint(self._contents[name], asdict(grids[name]), asdict(settings), parcels)
            arguments = (self.sources[name], targets[name], grids[name], settings, parcels)
            return Task(self.ledger, "rasterise", name, done, steps.rasterise_tile, arguments)

        results, _ = self._with_neighbours(
            list(grids), Mosaic(wants), task, targets, monitor, ground=True
        )
        return {targets[name]: grids[name] for name, result in results.items() if result["size"]}

    def _with_neighbours(
        self,
        names: list[str],
        wants: Mosaic,
        make_task: Callable[[str, list[str]], Task],
        targets: Mapping[str, Path],
        monitor: Monitor,
        ground: bool = False,
    ) -> tuple[Results, dict[str, str]]:
        """Let tiles lend to their neighbours, then run a step. Gives results and fingerprints."""
        step, lending = "lend-ground" if ground else "lend", []
        for name, boxes in self._mosaic().borrowers(wants).items():
            arguments = (self.sources[name], ground, self._scans[name]["returns_usable"], boxes)
            done = fingerprint(self._contents[name], boxes)
            lending += [Task(self.ledger, step, name, done, steps.lend, arguments)] * bool(boxes)
        lent = self._run(lending, monitor.part(0, 0.1))

        def tasks() -> list[Task]:
            parcels: dict[str, list[str]] = {
                name: [] for name in names if name not in self.failures
            }
            for lender in lent.keys() - self.failures.keys():
                for borrower, parcel in lent[lender].items():
                    parcels.get(borrower, []).append(parcel)
            return [make_task(name, sorted(borrowed)) for name, borrowed in parcels.items()]

        def is_there(name: str, result: Any) -> bool:
            # Not the same size: QGIS appends its statistics to a COPC file that it opens.
            target, size = targets[name], result["size"]
            return size is None or (target.is_file() and target.stat().st_size >= size)

        # Parcels are deleted after a run, so those that a tile still needs are made again.
        pending = {task.tile for task in tasks() if self._recall(task, is_there) is None}

        def has_parcels(name: str, parcels: dict[str, str]) -> bool:
            needed = (parcels[borrower] for borrower in pending & parcels.keys())
            return all((self.sources[name].scratch / parcel).exists() for parcel in needed)

        lent = self._run(
            [t for t in lending if t.tile in lent], monitor.part(0.1, 0.15), has_parcels
        )
        final = tasks()
        return self._run(final, monitor.part(0.15, 1), is_there), {
            t.tile: t.fingerprint for t in final
        }

    def _recall(self, task: Task, is_there: Callable[[str, Any], bool] | None) -> Any:
        result = self.ledger.read(task.step, task.tile, task.fingerprint)
        return (
            result if result is not None and (not is_there or is_there(task.tile, result)) else None
        )

    def _run(
        self,
        tasks: list[Task],
        monitor: Monitor,
        is_there: Callable[[str, Any], bool] | None = None,
    ) -> Results:
        """The tasks' results by tile, in the tasks' order; only those without a receipt are run."""
        results = {task.tile: self._recall(task, is_there) for task in tasks}
        pending = [task for task in tasks if results[task.tile] is None]
        for count, outcome in enumerate(self.runner(pending, monitor), 1):
            self.redone.setdefault(pending[0].step, set()).add(outcome.tile)
            results[outcome.tile] = outcome.result
            if outcome.error:
                self._fail(outcome.tile, outcome.error, monitor)
            for warning in outcome.warnings:
                gist = warning.split("' ", 1)[-1]  # the same for a thousand tiles is said once
                if gist not in self._said:
                    self._said.add(gist)
                    monitor.warn(f"Tile '{outcome.tile}' (perhaps among others): {warning}")
            monitor.progress(count / len(pending))
        return {name: result for name, result in results.items() if result is not None}

    def _fail(self, name: str, cause: str, monitor: Monitor) -> None:
        self.failures[name] = cause
        monitor.warn(f"Tile '{name}' failed: {cause}")

    def _agree_on_frame(self, monitor: Monitor) -> None:
        """Take the CRS of most tiles. Those without one get it; those with another fail."""
        if not self._scans:
            return
        votes = Counter((scan["wkt"], *scan["units"]) for scan in self._scans.values())
        wkt, *units = max(votes, key=lambda vote: (vote[0] is not None, votes[vote]))
        model = next(
            scan for scan in self._scans.values() if [scan["wkt"], *scan["units"]] == [wkt, *units]
        )
        self.frame = Frame(parse_crs(wkt) if wkt else None, tuple(model["scale"]), *units)
        for name, scan in list(self._scans.items()):
            if wkt and not scan["wkt"]:
                source = self.sources[name]
                self.sources[name] = replace(
                    source, reading=replace(source.reading, fallback_crs=wkt)
                )
                scan["scale"] = model["scale"]
            elif scan["units"] != units or (scan["wkt"] != wkt and not self._lies_alike(scan)):
                del self._scans[name]
                cause = (
                    f"Its CRS or units are not those of the other tiles. {self.frame.describe()}"
                )
                self._fail(
                    name, f"{cause} Reproject it, or set CRS if it states a wrong one.", monitor
                )

    def _lies_alike(self, scan: dict[str, Any]) -> bool:
        """Whether a tile's CRS puts it where the survey's does, however it is worded."""
        own, shared = parse_crs(scan["wkt"]), self.frame.crs
        if not (scan["box"] and own and shared):
            return True
        one, other = (to_lonlat(crs, np.array([scan["box"][:2]])) for crs in (own, shared))
        return one is not None and other is not None and np.abs(one - other).max() < SAME_PLACE

    def _mosaic(self) -> Mosaic:
        sound = {name: scan for name, scan in self._scans.items() if name not in self.failures}
        return Mosaic({name: scan["box"] for name, scan in sound.items() if scan["box"]})

    def _place(self) -> str:
        return fingerprint(self.frame.horizontal, self.frame.vertical)

    def _shared_grid(self, mosaic: Mosaic) -> list[Any]:
        corner = np.min([box[:2] for box in mosaic.boxes.values()], axis=0).tolist()
        spacings = sorted(self._scans[name]["spacing"] for name in mosaic.boxes)
        return [corner, spacings[len(spacings) // 2]]

    def _grown(self, name: str, box: Box, metres: float) -> Box:
        return box.grown(metres / min(self._scans[name]["scale"][:2]))
