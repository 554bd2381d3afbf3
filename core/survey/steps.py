"""The work on one tile of a survey. These run alike on a thread and on a cluster's worker.

They take plain values and paths on shared storage, and give back what JSON can hold. Boxes and
lent points are in the files' own units, since a degree has another length in every tile.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ..engine import Engine, choose_filter
from ..errors import NoTerrainError
from ..geometry.grid import Grid
from ..geometry.monitor import Monitor
from ..io.copc import modern_header
from ..io.ept import attributes_of
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS, open_cloud
from ..io.spool import CHUNK_POINTS
from ..islands import find_islands
from ..job import Job, labelled_ground, open_job
from ..labelling import Candidates, Labelling
from ..labels import Verdict
from ..options import Reading, Resources
from ..returns import is_last
from ..store import BORROWED, NOWHERE, RECORD, Box, PointStore, Stored
from ..terrain import Terrain, TerrainSettings


@dataclass(frozen=True)
class Source:
    """A file to work on, how to read it, and a folder for scratch files."""

    path: Path
    reading: Reading
    keep_classes: tuple[int, ...]
    memory: int
    scratch: Path

    def open(self, monitor: Monitor, **outputs: Any) -> AbstractContextManager[Job]:
        resources = Resources(self.memory)
        return open_job(self.path, outputs, self.reading, resources, monitor, scratch=self.scratch)


def scan(source: Source, monitor: Monitor) -> dict[str, Any]:
    """What a tile really holds. Headers' bounds are often wrong, and strays would widen them."""
    with source.open(monitor) as job:
        candidates = Candidates(source.keep_classes)
        islands = find_islands(job.gather(candidates, monitor))
        usable, frame = candidates.returns.usable, job.frame
        box = reduce(Box.joined, (island.bounds() for island in islands), NOWHERE)
        digest = hashlib.sha256()
        with source.path.open("rb") as file:
            while piece := file.read(2**22):
                digest.update(piece)
        return {
            "digest": digest.hexdigest(),
            "box": (np.array(box) / (frame.scale[:2] * 2)).tolist() if islands else None,
            "spacing": islands[0].spacing(is_last if usable else None) if islands else None,
            "returns_usable": usable,
            "wkt": frame.wkt,
            "units": [frame.horizontal, frame.vertical],
            "scale": list(frame.scale),
        }


def lend(
    source: Source, ground: bool, trust_returns: bool, boxes: Mapping[str, Box], monitor: Monitor
) -> dict[str, str]:
    """Set aside a tile's candidates, or its ground, in each neighbour's box.

    Gives the parcels' file names by neighbour. A name is the digest of the content, so a neighbour
    is redone only if the very points that it borrows have changed.
    """
    digests = {name: hashlib.sha256() for name in boxes}
    parcels: dict[str, Path] = {}
    with source.open(monitor) as job:
        as_stored = replace(job, frame=replace(job.frame, scale=(1.0, 1.0, 1.0)))
        choose = labelled_ground if ground else Candidates(source.keep_classes)
        for piece in as_stored.pieces(choose, monitor):
            for name, box in boxes.items():
                records = piece.select(box.holds(piece.xyz)).as_records()
                if len(records):
                    records["index"] = BORROWED
                    records["tag"] = records["tag"] if trust_returns else 1
                    digests[name].update(records.tobytes())
                    parcels[name] = parcels.get(name) or job.staging.path_for(source.scratch / "x")
                    with parcels[name].open("ab") as file:
                        file.write(records.tobytes())
        names = {name: digests[name].hexdigest()[:32] for name in parcels}
        for name, partial in parcels.items():
            job.staging.rename(partial, source.scratch / names[name])
    return names


def classify_tile(
    source: Source,
    target: Path,
    method: str,
    parameters: dict[str, Any],
    corner: Sequence[float],
    spacing: float,
    parcels: Sequence[str],
    monitor: Monitor,
) -> dict[str, Any]:
    """Filter a tile with its neighbours' points around it, on grids that start at `corner`."""
    with source.open(monitor, cloud=(target, CLOUD_ENDINGS)) as job:
        candidates = Candidates(source.keep_classes)
        store = job.gather(candidates, monitor)
        origin = corner[0] * job.frame.scale[0], corner[1] * job.frame.scale[1]
        engine = Engine(*choose_filter(method, parameters), job.memory)
        engine.origin, engine.spacing, engine.only = origin, spacing, store.bounds
        labelling = Labelling(job, engine, candidates, keep_ground=True)
        labelling.run(find_islands(_with_parcels(store, source, parcels, job)), monitor)
        summary = labelling.save("cloud", monitor)
        ground = find_islands(labelling.ground)
    return {
        "points": summary.count,
        "ground": int(labelling.counts[Verdict.GROUND]),
        "ground_spacing": ground[0].spacing() if ground else None,
        "classes": summary.classes,
        "bounds": summary.bounds.ravel().tolist(),
        "attributes": attributes_of(modern_header(open_cloud(target).header, None)),
        "size": target.stat().st_size,
    }


def rasterise_tile(
    source: Source,
    target: Path,
    grid: Grid,
    settings: TerrainSettings,
    parcels: Sequence[str],
    monitor: Monitor,
) -> dict[str, Any]:
    """A classified tile's part of the DTM; its size is None if there is no surface near it."""
    try:
        with source.open(monitor, dtm=(target, RASTER_ENDINGS)) as job:
            ground = _with_parcels(job.gather(labelled_ground, monitor), source, parcels, job)
            terrain = Terrain(ground, job.frame, settings, job.memory, job.cloud.name)
            terrain.write(job.staged("dtm"), monitor.quiet(), grid)
    except NoTerrainError:
        return {"size": None}
    return {"size": target.stat().st_size}


def _with_parcels(
    store: PointStore, source: Source, parcels: Sequence[str], job: Job
) -> PointStore:
    for name in parcels:
        for piece in _read_parcel(source.scratch / name):
            store.add(piece._replace(xyz=job.frame.to_metres(piece.xyz)))
    return store


def _read_parcel(path: Path) -> Iterator[Stored]:
    with path.open("rb") as file:
        while data := file.read(CHUNK_POINTS * RECORD.itemsize):
            yield Stored.from_records(np.frombuffer(data, RECORD))
