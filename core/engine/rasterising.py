"""Gather a job's points for the rasters, and write those."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..cloud.classes import classes_of, doubtful_class_warning, in_use
from ..cloud.store import PointBatch
from ..errors import BareEarthError
from ..io.las.points import fields_of
from ..monitor import Monitor
from ..rasters.base import Block, Raster
from ..rasters.maker import RasterMaker
from ..rasters.points import RasterPoints, Role, roles_of
from ..rasters.settings import RasterOptions
from .job import Job

Chunks = Iterable[tuple[int, np.ndarray]]


class Gatherer:
    """Takes a job's point records as they pass, with their final classes.

    Attributes
    ----------
    points
        With all points whose role is at least `least_role` in its store.
    classes
        Those seen so far.
    """

    def __init__(
        self, job: Job, options: RasterOptions, least_role: Role | None, monitor: Monitor
    ) -> None:
        self._job, self._options, self._monitor = job, options, monitor
        self.points = RasterPoints(job.new_store(), job.new_store(), least_role)
        self.classes: set[int] = set()

    def passing(self, chunks: Chunks) -> Iterator[tuple[int, np.ndarray]]:
        """The chunks, each after its points have been gathered."""
        for start, records in chunks:
            fields = fields_of(records, self._job.cloud.header)
            classes = classes_of(fields)
            self.classes.update(np.flatnonzero(np.bincount(classes)).tolist())
            roles = roles_of(classes, in_use(fields), self._options.ground_classes)
            places = np.arange(start, start + len(records))
            self.points.add(PointBatch(self._job.in_metres(records), places, roles), self._monitor)
            yield start, records

    def gather(self, chunks: Chunks) -> None:
        for _ in self.passing(chunks):
            pass

    def check_has_ground(self, monitor: Monitor) -> None:
        """For a cloud that came classified: refuse it without ground, warn of doubtful classes."""
        name, ground_classes = self._job.cloud.name, self._options.ground_classes
        if warning := doubtful_class_warning(f"'{name}'", self.classes, ground_classes):
            monitor.warn(warning)
        if not self.points.ground_count:
            raise BareEarthError(
                f"'{name}' has no ground points (class {', '.join(map(str, ground_classes))}). "
                "Run a ground filter on it first."
            )

    def maker(self, monitor: Monitor) -> RasterMaker:
        job = self._job
        if not self.points.count:
            raise BareEarthError(f"'{job.cloud.name}' has no points but noise and withheld ones.")
        return RasterMaker.of(
            self.points, self._options, job.srs, job.memory, job.cloud.name, monitor
        )


def write_rasters(
    job: Job,
    maker: RasterMaker,
    rasters: Sequence[Raster],
    monitor: Monitor,
    on_block: Callable[[Block], None] | None = None,
) -> None:
    """Write the rasters to the job's outputs of their names; see `RasterMaker.write`."""
    for raster in rasters:
        monitor.info(maker.plan.describe(raster.name, maker.grid))
    paths = {each: job.staged(each.name) for each in rasters}
    filled = maker.write(paths, maker.grid, monitor, on_block)
    for name in (name for name, count in filled.items() if not count):
        monitor.warn(
            f"Every cell of the {name.upper()} of '{maker.name}' is empty. Choose a smaller cell "
            "size or a larger maximum gap."
        )
