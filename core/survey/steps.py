"""The work on one tile of a survey. These run alike on a thread and on a cluster's worker.

They take plain values and paths on shared storage, and give back what JSON can hold. Boxes and
lent points are in the files' own units, since a degree has another length in every tile.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engine import Engine, choose_filter
from ..errors import BareEarthError, NoTerrainError
from ..geometry.grid import Grid
from ..geometry.monitor import Monitor
from ..io.copc import modern_header
from ..io.ept import attributes_of
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS
from ..io.las_points import Summary
from ..io.spool import CHUNK_POINTS
from ..islands import extent_of, find_islands
from ..job import Chooser, Job, labelled_ground, open_job
from ..labelling import Candidates, Labelling
from ..options import Reading, Resources
from ..returns import is_last
from ..store import BORROWED, RECORD, Box, PointStore, Stored
from ..terrain import Terrain, TerrainSettings
from .ledger import fingerprint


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


def stamp(path: Path) -> list[int] | None:
    """Changes whenever a file may have; None if it is missing."""
    state = path.stat() if path.exists() else None
    return [state.st_size, state.st_mtime_ns, state.st_ctime_ns] if state else None


def scan(source: Source, monitor: Monitor) -> dict[str, Any]:
    """What a tile really holds. Headers' bounds are often wrong, and strays would widen them."""
    with source.open(monitor) as job:
        candidates = Candidates(source.keep_classes)
        islands = find_islands(job.gather(candidates, monitor))
        usable, frame = candidates.returns.usable, job.frame
        box = extent_of(islands)
        digest = hashlib.sha256()
        with source.path.open("rb") as file:
            while piece := file.read(2**22):
                digest.update(piece)
        return {
            "content": fingerprint(
                digest.hexdigest(),
                frame.wkt,
                frame.scale,
                source.reading.columns,
                source.keep_classes,
            ),
            "box": (np.array(box) / (frame.scale[:2] * 2)).tolist() if islands else None,
            "spacing": islands[0].spacing(is_last if usable else None) if islands else None,
            "returns_usable": usable,
            "wkt": frame.wkt,
            "units": [frame.horizontal, frame.vertical],
            "scale": list(frame.scale),
        }


def lend_candidates(
    source: Source, boxes: Mapping[str, Box], trust_returns: bool, monitor: Monitor
) -> dict[str, str]:
    return _lend(source, Candidates(source.keep_classes), boxes, trust_returns, monitor)


def lend_ground(
    source: Source, boxes: Mapping[str, Box], _: bool, monitor: Monitor
) -> dict[str, str]:
    return _lend(source, labelled_ground, boxes, False, monitor)


def _lend(
    source: Source, choose: Chooser, boxes: Mapping[str, Box], with_tags: bool, monitor: Monitor
) -> dict[str, str]:
    """Set aside a tile's chosen points in each neighbour's box.

    Gives the parcels' file names by neighbour. A name is the digest of the content, so a neighbour
    is redone only if the very points that it borrows have changed.
    """
    digests = {name: hashlib.sha256() for name in boxes}
    parcels: dict[str, Path] = {}
    with source.open(monitor) as job:
        as_stored = replace(job, frame=replace(job.frame, scale=(1.0, 1.0, 1.0)))
        for piece in as_stored.pieces(choose, monitor):
            for name, box in boxes.items():
                records = piece.select(box.holds(piece.xyz)).as_records()
                if len(records):
                    records["index"] = BORROWED
                    records["tag"] = records["tag"] if with_tags else 1
                    digests[name].update(records.tobytes())
                    parcels[name] = parcels.get(name) or job.staging.path_for(source.scratch / "x")
                    with parcels[name].open("ab") as file:
                        file.write(records.tobytes())
        names = {name: digests[name].hexdigest()[:32] for name in parcels}
        for name, partial in parcels.items():
            job.staging.rename(partial, source.scratch / names[name])
    return names


def classify(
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
        labelling = Labelling(job, engine, candidates, keep_ground=False)
        labelling.run(find_islands(_with_parcels(store, source, parcels, job)), monitor)
        labelling.save("cloud", monitor)
    written = replace(source, path=target, reading=Reading(units=source.reading.units))
    return {**_describe(written, monitor.quiet()), "file": target.name, "stamp": stamp(target)}


def inspect(source: Source, monitor: Monitor) -> dict[str, Any]:
    """What a classified tile holds now; nothing if it is damaged."""
    try:
        return _describe(source, monitor.quiet())
    except BareEarthError:
        return {}


def _describe(source: Source, monitor: Monitor) -> dict[str, Any]:
    """The digest is of the points, not the file: QGIS adds statistics to a COPC that it opens."""
    summary, digest = Summary(), hashlib.sha256()
    with source.open(monitor) as job:
        for _, points in job.cloud.chunks(monitor):
            summary.add(points, job.cloud.header)
            digest.update(points.view(np.uint8).data)
        ground = job.gather(labelled_ground, monitor)
        return {
            "digest": digest.hexdigest(),
            "points": summary.count,
            "ground": ground.count,
            "ground_spacing": find_islands(ground)[0].spacing() if ground.count else None,
            "classes": summary.classes,
            "bounds": summary.bounds.ravel().tolist(),
            "attributes": attributes_of(modern_header(job.cloud.header, None)),
        }


def rasterise(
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
