"""The steps on one classified tile that need the terrain: its rasters, and its points' heights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.classes import classes_of, in_use
from ..cloud.store import Box
from ..engine.heights import Heights, save_with_heights
from ..engine.job import Job, Use
from ..engine.rasterising import Gatherer
from ..geometry.grid import Grid
from ..io.crs.spatial_reference import SpatialReference
from ..io.files import RASTER_ENDINGS
from ..monitor import Monitor
from ..rasters import RASTERS
from ..rasters.maker import RasterMaker
from ..rasters.plan import RasterPlan
from ..rasters.points import Role, roles_of
from ..rasters.settings import RasterOptions
from .buffers import SampleFiles, add_buffers, write_buffers, write_points
from .tile import SurveyTile, TileContents, describe


@dataclass(frozen=True)
class TileInSurvey:
    """A classified tile, with all that it needs to know of the others.

    Attributes
    ----------
    grid
        Its share of the rasters.
    samples
        The boxes in metres of the files in `samples_folder` that it may need, by name.
    buffers
        The names of its buffer files.
    """

    tile: SurveyTile
    grid: Grid
    plan: RasterPlan
    ground_classes: tuple[int, ...]
    samples_folder: Path
    samples: dict[str, Box]
    buffers: list[str]

    def maker(
        self, job: Job, least_role: Role, monitor: Monitor
    ) -> tuple[RasterMaker, SampleFiles]:
        store = job.gather(_RoleChooser(self.ground_classes, least_role), monitor)
        add_buffers(store, self.tile, self.buffers, job)
        samples = SampleFiles(self.samples_folder, self.samples, job.new_store())
        extent = self.plan.box_of(self.grid)
        return RasterMaker(store, samples, extent, self.plan, job.memory, job.cloud.name), samples


@dataclass(frozen=True)
class _RoleChooser:
    """A `job.Chooser` of the points with at least a role, tagged with theirs."""

    ground_classes: tuple[int, ...]
    least_role: Role

    def __call__(self, fields: Any) -> tuple[np.ndarray, np.ndarray]:
        roles = roles_of(classes_of(fields), in_use(fields), self.ground_classes)
        return roles >= self.least_role, roles


def sample(
    tile: SurveyTile,
    srs: SpatialReference,
    ground_classes: tuple[int, ...],
    folder: Path,
    monitor: Monitor,
) -> dict[str, Any]:
    """Write the tile's samples into `folder`; give their file, box in metres and spacing."""
    with tile.open_in(srs, Use.BASICS, monitor.quiet()) as job:
        gatherer = Gatherer(job, RasterOptions(ground_classes=ground_classes), None, monitor)
        gatherer.gather(job.cloud.chunks(monitor))
        points = gatherer.points
        if not points.count:
            return {"file": None}
        box = points.extent()
        file = write_points(job, points.samples.pieces(box), {"": box}, folder)[""]
        found = {"box": list(box), "spacing": points.spacing(), "points": points.count}
    return {"file": file, "size": (folder / file).stat().st_size, **found}


def buffer_roles(
    tile: SurveyTile,
    ground_classes: tuple[int, ...],
    least_role: Role,
    boxes: Mapping[str, Box],
    monitor: Monitor,
) -> dict[str, str]:
    """The tile's part of its neighbours' buffers; see `write_buffers`."""
    return write_buffers(tile, _RoleChooser(ground_classes, least_role), boxes, monitor.quiet())


def rasters(
    placed: TileInSurvey,
    targets: Mapping[str, Path],
    states: Mapping[str, str],
    earlier: Mapping[str, Any],
    monitor: Monitor,
) -> dict[str, Any]:
    """Write the tile's share of the rasters in `targets`.

    The result has an entry for each, beside the `earlier` ones: its `state`, the file's size, how
    many cells have data, and the samples that it depends on.
    """
    wanted = [RASTERS[name] for name in targets]
    outputs = {name: (path, RASTER_ENDINGS) for name, path in targets.items()}
    with placed.tile.open_in(placed.plan.srs, Use.BASICS, monitor.quiet(), **outputs) as job:
        maker, samples = placed.maker(job, min(each.least_role for each in wanted), monitor)
        filled = maker.write({each: job.staged(each.name) for each in wanted}, placed.grid, monitor)
    made = {
        name: {
            "state": states[name],
            "size": path.stat().st_size,
            "filled": filled[name],
            **_depends_on(placed, samples),
        }
        for name, path in targets.items()
    }
    return {**earlier, **made}


def heights(placed: TileInSurvey, state: str, classified: str, monitor: Monitor) -> dict[str, Any]:
    """Add heights above the ground to the tile, whose digest without them was `classified`."""
    written = TileContents()
    with placed.tile.open_in(placed.plan.srs, Use.TWICE, monitor.quiet()) as job:
        maker, samples = placed.maker(job, Role.IGNORED, monitor)
        found = Heights(job, maker).finish(monitor)
        in_place = replace(job, targets={"cloud": placed.tile.path}, on_save=written.add)
        save_with_heights(in_place, found, False, monitor)
    return {
        **describe(placed.tile, monitor, written),
        "classified": classified,
        "state": state,
        **_depends_on(placed, samples),
    }


def _depends_on(placed: TileInSurvey, samples: SampleFiles) -> dict[str, Any]:
    window = samples.asked.joined(placed.plan.box_of(placed.grid))
    files = sorted(name for name, box in placed.samples.items() if box.meets(window))
    return {"window": list(window), "samples": files}
