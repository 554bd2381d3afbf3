"""Lead a classified survey through its rasters and its points' heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..cloud.islands import STRAY_POINTS
from ..cloud.store import Box
from ..errors import BareEarthError
from ..geometry.grid import Grid
from ..monitor import Monitor
from ..quality.review.cells import review_cell
from ..quality.review.places import Place, ranked
from ..quality.review.search import REVIEW
from ..rasters import DTM
from ..rasters.base import Raster
from ..rasters.coverage import MARGINS, NARROW_GAP, WIDEST_GAP
from ..rasters.plan import RasterPlan, raster_grid
from ..rasters.points import Role
from ..rasters.settings import RasterOptions
from . import raster_steps, review_steps
from .buffers import SampleFiles
from .checkpoints import fingerprint
from .dispatch import Results
from .mosaic import Mosaic
from .survey_run import SurveyRun, buffers_by_tile


class RasterRun:
    """The second half of a `SurveyRun`. Boxes are in metres.

    Parameters
    ----------
    classified
        What `SurveyRun.classify` gave. Tiles that get heights have their entries renewed.
    """

    def __init__(
        self, run: SurveyRun, classified: Results, options: RasterOptions, monitor: Monitor
    ) -> None:
        self._run, self._classified, self._ground = run, classified, options.ground_classes
        self._samples = self._sample(monitor)
        self._mosaic = Mosaic({name: found["box"] for name, found in self._samples.items()})
        spacings = [found["spacing"] for found in self._samples.values()]
        self._spacing = spacing = run.settled_spacing("returns", spacings) if spacings else 1.0
        samples = SampleFiles(run.folder.samples, self._sample_boxes(self._mosaic.bounds), None)
        self.plan = RasterPlan.of(options, run.srs, spacing, samples, monitor)
        self._grids = self._shares(monitor)

    def make(self, rasters: Sequence[Raster], monitor: Monitor) -> dict[str, dict[str, Grid]]:
        """Write the rasters' tiles; give the grids of those with data, by raster and tile."""
        run, entries, stale = self._run, {}, {}
        for name in self._grids:
            entries[name] = run.task(raster_steps.rasters, name, None).recall() or {}
            states = {raster.name: self._state(name, raster) for raster in rasters}
            missing = {
                raster: state
                for raster, state in states.items()
                if not self._has_raster(name, raster, entries[name].get(raster), state)
            }
            if missing:
                stale[name] = missing
        wanted = [each for each in rasters if any(each.name in names for names in stale.values())]
        tasks = []
        for name, placed in self._placed(list(stale), wanted, monitor.part(0, 0.2)).items():
            targets = {raster: run.folder.raster(raster, name) for raster in stale[name]}
            work = placed, targets, stale[name], entries[name]
            tasks.append(run.task(raster_steps.rasters, name, None, *work))
        for raster in wanted:
            run.folder.vrt(raster.name).unlink(missing_ok=True)
        entries.update(run.dispatcher.run(tasks, monitor.part(0.2, 1), _never))
        sound = [name for name in self._grids if name not in run.dispatcher.failures]
        return {
            raster.name: {name: self._grids[name] for name in sound}
            for raster in rasters
            if any(entries[name][raster.name]["filled"] for name in sound)
        }

    def add_heights(self, monitor: Monitor) -> None:
        run, stale = self._run, {}
        for name in self._grids:
            done = run.task(raster_steps.heights, name, None).recall()
            state = self._state(name, DTM)
            if not (self._is_current(done, state) and done["digest"] == self._digest(name)):
                stale[name] = state
        tasks = []
        for name, placed in self._placed(list(stale), [DTM], monitor.part(0, 0.2)).items():
            work = placed, stale[name], self._classified[name]["classified"]
            tasks.append(run.task(raster_steps.heights, name, None, *work))
        if tasks:
            run.folder.vpc.unlink(missing_ok=True)
        self._classified.update(run.dispatcher.run(tasks, monitor.part(0.2, 1), _never))

    def review(self, with_confidence: bool, monitor: Monitor) -> list[Place]:
        """The ranked places to check in the whole survey."""
        run, size, results, stale = self._run, review_cell(self._spacing), {}, {}
        files = self._confidence_files(monitor) if with_confidence else {}
        for name in self._grids:
            near = self._mosaic.meeting(self._buffered(name, [REVIEW]))
            own = [files[other] for other in near if files.get(other)] if name in files else None
            state = self._state(name, REVIEW), size, own
            results[name] = run.task(review_steps.review, name, state).recall()
            if results[name] is None:
                paths = None if own is None else [run.folder.confidence / file for file in own]
                stale[name] = state, paths
        tasks = [
            run.task(review_steps.review, name, stale[name][0], placed, size, stale[name][1])
            for name, placed in self._placed(list(stale), [REVIEW], monitor.part(0, 0.2)).items()
        ]
        results.update(run.dispatcher.run(tasks, monitor.part(0.2, 1)))
        done = [result for result in results.values() if result]
        places = (place for result in done for place in review_steps.stored_places(result))
        return ranked(places, sum(result["land"] for result in done))

    def _confidence_files(self, monitor: Monitor) -> dict[str, str]:
        """By tile, for those whose confidence was kept; empty where the filter was always sure."""
        run, files = self._run, {}
        for name in self._grids:
            file = (run.checkpoints.last("classify", name) or {}).get("confidence")
            if file is not None and (run.folder.confidence / file).exists():
                files[name] = file
        for path in run.folder.confidence.iterdir():
            if path.name not in files.values():
                path.unlink()
        if lacking := len(self._grids) - len(files):
            monitor.info(
                f"{lacking:,} tiles were classified without asking for the places to check, so "
                "theirs are found without the filter's confidence."
            )
        return files

    def _digest(self, name: str) -> str:
        return self._classified[name]["digest"]

    def _sample(self, monitor: Monitor) -> Results:
        """What `raster_steps.sample` says of the tiles that have points."""
        run, folder = self._run, self._run.folder.samples

        def is_there(_: str, found: Any) -> bool:
            path = folder / (found["file"] or "")
            return not found["file"] or (path.exists() and path.stat().st_size == found["size"])

        tasks = []
        for name, tile in self._classified.items():
            state = tile["classified"], tile["bounds"], run.srs.scale, self._ground
            work = run.output(name), run.srs, self._ground, folder
            tasks.append(run.task(raster_steps.sample, name, state, *work))
        found = {n: s for n, s in run.dispatcher.run(tasks, monitor, is_there).items() if s["file"]}
        for unused in set(folder.iterdir()) - {folder / each["file"] for each in found.values()}:
            unused.unlink(missing_ok=True)
        return found

    def _sample_boxes(self, window: Box) -> dict[str, Box]:
        return {
            self._samples[n]["file"]: self._mosaic.boxes[n] for n in self._mosaic.meeting(window)
        }

    def _shares(self, monitor: Monitor) -> dict[str, Grid]:
        """Each tile's part of the rasters."""
        run, plan, everything = self._run, self.plan, self._mosaic
        mosaic = Mosaic({n: box for n, box in everything.boxes.items() if not self._is_stray(n)})
        # The place of a tile that failed must not be taken for a lake.
        widest_gap = NARROW_GAP if run.dispatcher.failures else WIDEST_GAP
        grids = {}
        for name in mosaic.boxes:
            box, is_inner = mosaic.share(name, widest_gap, plan.coverage_cell)
            try:
                grid = raster_grid(box, plan.cell, plan.srs, run.tiles[name].path.name)
            except BareEarthError as error:
                run.dispatcher.fail(name, str(error), monitor)
                continue
            # Between two tiles, a cell belongs to the one that has its centre.
            in_cells = np.array(box) / (plan.srs.scale[:2] * 2) / plan.cell
            outer = np.rint(np.array(grid.extent) / plan.cell)
            edges = np.where(is_inner, np.ceil(in_cells - 0.5), outer)
            west, south, east, north = (int(edge) for edge in edges)
            grids[name] = Grid(plan.cell, west, south, max(east - west, 1), max(north - south, 1))
        return grids

    def _is_stray(self, name: str) -> bool:
        """Whether the tile is a few points far from all others."""
        if self._samples[name]["points"] >= STRAY_POINTS or len(self._samples) == 1:
            return False
        return self._mosaic.meeting(self._mosaic.boxes[name].grown(NARROW_GAP)) == [name]

    def _buffered(self, name: str, rasters: Sequence[Raster]) -> Box:
        width = max(raster.buffer_width(self.plan) for raster in rasters)
        for_heights = 3 * self.plan.automatic_cell * max(self.plan.srs.scale[:2])
        return self.plan.box_of(self._grids[name]).grown(width + for_heights)

    def _plan_of(self, name: str) -> RasterPlan:
        """With only the lakes that the tile meets."""
        box = self._buffered(name, [DTM])
        lakes = (lake for lake in self.plan.lakes if Box(*lake.polygon.bounds).meets(box))
        return replace(self.plan, lakes=tuple(lakes))

    def _state(self, name: str, raster: Raster) -> str:
        """A fingerprint of all that a tile's raster depends on, but for the samples far off."""
        plan, near = self._plan_of(name), self._mosaic.meeting(self._buffered(name, [raster]))
        return fingerprint(
            {other: self._classified[other]["classified"] for other in near},
            asdict(self._grids[name]),
            [asdict(plan.terrain), plan.automatic_cell, plan.coverage_cell, self._ground],
            asdict(plan.canopy) if raster.least_role < Role.GROUND else None,
            [plan.srs.wkt, plan.srs.scale],
            [[lake.level, [ring.tolist() for ring in lake.polygon.rings]] for lake in plan.lakes],
        )

    def _is_current(self, entry: Any, state: str) -> bool:
        if not entry or entry["state"] != state:
            return False
        return entry["samples"] == sorted(self._sample_boxes(Box(*entry["window"])))

    def _has_raster(self, name: str, raster: str, entry: Any, state: str) -> bool:
        path = self._run.folder.raster(raster, name)
        # Not the same size: building overviews makes a GeoTIFF longer.
        is_whole = entry and path.exists() and path.stat().st_size >= entry["size"]
        return bool(is_whole) and self._is_current(entry, state)

    def _placed(
        self, names: list[str], rasters: Sequence[Raster], monitor: Monitor
    ) -> dict[str, raster_steps.TileInSurvey]:
        """Let the neighbours of these tiles write their buffers."""
        run, tasks = self._run, []
        in_map_units = self.plan.srs.scale[:2] * 2
        buffered = Mosaic({name: self._buffered(name, rasters) for name in names})
        for name, boxes in self._mosaic.buffers_to_give(buffered).items():
            boxes = {n: Box(*np.divide(box, in_map_units).tolist()) for n, box in boxes.items()}
            work = run.output(name), self._ground, min(each.least_role for each in rasters), boxes
            tasks.append(run.task(raster_steps.buffer_roles, name, None, *work))
        buffers = buffers_by_tile(run.dispatcher.run(tasks, monitor, _never))
        return {
            name: raster_steps.TileInSurvey(
                tile=run.output(name),
                grid=self._grids[name],
                plan=self._plan_of(name),
                ground_classes=self._ground,
                samples_folder=run.folder.samples,
                samples=self._sample_boxes(buffered.boxes[name].grown(MARGINS[-1])),
                buffers=buffers[name],
            )
            for name in names
            if name not in run.dispatcher.failures
        }


def _never(name: str, result: Any) -> bool:
    return False
