"""What every job on a file does first and last: check paths, open, gather points, write."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.store import PointBatch, PointStore
from ..errors import as_user_error
from ..io.atomic import Staging, check_distinct, check_target
from ..io.cloud import Cloud
from ..io.crs.spatial_reference import SpatialReference, check_extent, locate
from ..io.display import original_of
from ..io.files import PathLike, check_output, is_copc, local_path, open_cloud, save_cloud
from ..io.indexes import set_indexes_aside
from ..io.las.header import Header
from ..io.las.points import Summary, coordinates, fields_of
from ..monitor import Monitor
from ..options import Reading, Resources

# Shares of the memory budget for the file's decoded records, and for each store of points.
RECORDS_SHARE, STORE_SHARE = 0.1, 0.1

# Takes a chunk's fields; gives the mask of the points wanted, and a tag for each of the chunk's.
Chooser = Callable[[Any], tuple[np.ndarray, np.ndarray]]


class Use(Enum):
    """How a job will read its input, so that no more of a LAZ file is decoded than it must."""

    ANY = "all fields"
    TWICE = "all fields, more than once"
    BASICS = "only coordinates, return numbers, classes and flags"


@dataclass(frozen=True)
class Job:
    """An open input, with its outputs staged.

    Attributes
    ----------
    targets
        The outputs that were asked for, by the caller's names for them.
    folder
        Where points wait when they do not fit in memory.
    on_save
        Sees each chunk of a cloud output, with its header, as it is written.
    """

    cloud: Cloud
    srs: SpatialReference
    targets: dict[str, Path]
    staging: Staging
    folder: Path
    memory: float
    on_save: Callable[[np.ndarray, Header], None] | None = None

    def staged(self, output: str) -> Path:
        """The temporary name under which to write an output."""
        return self.staging.path_for(self.targets[output])

    def new_store(self) -> PointStore:
        return PointStore(self.folder, self.memory * STORE_SHARE)

    def pieces(self, choose: Chooser, monitor: Monitor) -> Iterator[PointBatch]:
        """The chosen points in metres, a chunk at a time."""
        for start, points in self.cloud.chunks(monitor):
            wanted, tags = choose(fields_of(points, self.cloud.header))
            places = np.arange(start, start + len(points))
            yield PointBatch(self.in_metres(points), places, tags).select(wanted)

    def in_metres(self, records: np.ndarray) -> np.ndarray:
        """The coordinates (n, 3) of a chunk."""
        xyz = self.srs.to_metres(coordinates(records, self.cloud.header))
        check_extent(self.cloud.name, xyz)
        return xyz

    def gather(self, choose: Chooser, monitor: Monitor) -> PointStore:
        store = self.new_store()
        for piece in self.pieces(choose, monitor):
            store.add(piece)
        return store

    def save(
        self,
        output: str,
        header: Header,
        chunks: Callable[[Monitor], Iterable[np.ndarray]],
        monitor: Monitor,
    ) -> Summary:
        """Write a cloud output, from chunks that report to the monitor they are given."""
        name = self.targets[output].name
        middle = 0.4 if is_copc(name) else 1.0

        def watched() -> Iterator[np.ndarray]:
            for points in chunks(monitor.part(0, middle)):
                if self.on_save:
                    self.on_save(points, header)
                yield points

        rest = monitor.part(middle, 1)
        return save_cloud(self.staged(output), name, header, watched(), self.srs.wkt, rest)


@contextmanager
def open_job(
    source: PathLike,
    outputs: Mapping[str, tuple[PathLike | None, Sequence[str]]],
    reading: Reading,
    resources: Resources,
    monitor: Monitor,
    other_sources: Sequence[Path] = (),
    scratch: Path | None = None,
    use: Use = Use.ANY,
    through: Callable[[Cloud], Cloud] | None = None,
) -> Iterator[Job]:
    """Check all paths, then open the input. The outputs get their names only if all goes well.

    `outputs` gives each output's path, or None, and the endings that it may have. `through` may
    give the input another way to be read.
    """
    path = original_of(local_path(source), monitor)
    with as_user_error(f"'{path.name}'"):
        targets = {name: local_path(target) for name, (target, _) in outputs.items() if target}
        for name, target in targets.items():
            check_target(target, outputs[name][1])
        check_distinct([path, *other_sources], targets.values())
        folders = [scratch, *(target.parent for target in targets.values())]
        folder = next(filter(None, folders), None) or Path(tempfile.gettempdir())
        step = monitor.part(0, 0.05)
        cloud = open_cloud(path, reading.columns, folder, step, use == Use.BASICS)
        cloud = through(cloud) if through else cloud
        cloud = cloud.cached(resources.memory * RECORDS_SHARE, folder if use == Use.TWICE else None)
        for target in targets.values():
            check_output(cloud, target.name)
        monitor.info(f"'{cloud.name}' has {cloud.count:,} points.")
        cloud, srs = locate(cloud, reading.crs, reading.fallback_crs, reading.units, monitor)
        replaced = [target for target in targets.values() if target.exists()]
        with Staging() as staging:
            yield Job(cloud, srs, targets, staging, folder, resources.memory)
            monitor.progress(1)
        for target in replaced:
            set_indexes_aside(target, [path, *other_sources], monitor)
