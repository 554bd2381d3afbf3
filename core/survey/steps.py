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

from ..cloud.islands import extent_of, find_islands
from ..cloud.returns import is_last
from ..cloud.store import IN_BUFFER, RECORD, Box, PointBatch, PointStore
from ..engine.job import Chooser, Job, labelled_ground, open_job
from ..engine.labelling import CandidateChooser, Labelling
from ..engine.methods import choose_filter, ground_method
from ..engine.runner import Engine
from ..errors import BareEarthError, NoTerrainError
from ..geometry.grid import Grid
from ..io.files import CLOUD_ENDINGS, RASTER_ENDINGS
from ..io.las.points import Summary
from ..io.octree.copc import modern_header
from ..io.octree.ept import attributes_of
from ..io.spool import CHUNK_POINTS
from ..monitor import Monitor
from ..options import Reading, Resources
from ..rasters.terrain import Terrain, TerrainSettings
from .checkpoints import fingerprint


@dataclass(frozen=True)
class SurveyTile:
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


def scan(source: SurveyTile, monitor: Monitor) -> dict[str, Any]:
    """What a tile really holds. Headers' bounds are often wrong, and strays would widen them."""
    with source.open(monitor) as job:
        candidates = CandidateChooser(source.keep_classes)
        islands = find_islands(job.gather(candidates, monitor))
        usable, srs = candidates.returns.usable, job.srs
        box = extent_of(islands)
        digest = hashlib.sha256()
        with source.path.open("rb") as file:
            while piece := file.read(2**22):
                digest.update(piece)
        return {
            "content": fingerprint(
                digest.hexdigest(),
                srs.wkt,
                srs.scale,
                source.reading.columns,
                source.keep_classes,
            ),
            "box": (np.array(box) / (srs.scale[:2] * 2)).tolist() if islands else None,
            "spacing": islands[0].spacing(is_last if usable else None) if islands else None,
            "returns_usable": usable,
            "wkt": srs.wkt,
            "units": [srs.horizontal, srs.vertical],
            "scale": list(srs.scale),
        }


def lend_candidates(
    source: SurveyTile, boxes: Mapping[str, Box], trust_returns: bool, monitor: Monitor
) -> dict[str, str]:
    return _lend(source, CandidateChooser(source.keep_classes), boxes, trust_returns, monitor)


def lend_ground(
    source: SurveyTile, boxes: Mapping[str, Box], _: bool, monitor: Monitor
) -> dict[str, str]:
    return _lend(source, labelled_ground, boxes, False, monitor)


def _lend(
    source: SurveyTile, choose: Chooser, boxes: Mapping[str, Box], with_tags: bool, monitor: Monitor
) -> dict[str, str]:
    """Set aside a tile's chosen points in each neighbour's box.

    Gives the parcels' file names by neighbour. A name is the digest of the content, so a neighbour
    is redone only if the very points that it borrows have changed.
    """
    digests = {name: hashlib.sha256() for name in boxes}
    buffers: dict[str, Path] = {}
    with source.open(monitor) as job:
        as_stored = replace(job, srs=replace(job.srs, scale=(1.0, 1.0, 1.0)))
        for piece in as_stored.pieces(choose, monitor):
            for name, box in boxes.items():
                records = piece.select(box.holds(piece.xyz)).as_records()
                if len(records):
                    records["index"] = IN_BUFFER
                    records["tag"] = records["tag"] if with_tags else 1
                    digests[name].update(records.tobytes())
                    buffers[name] = buffers.get(name) or job.staging.path_for(source.scratch / "x")
                    with buffers[name].open("ab") as file:
                        file.write(records.tobytes())
        names = {name: digests[name].hexdigest()[:32] for name in buffers}
        for name, partial in buffers.items():
            job.staging.rename(partial, source.scratch / names[name])
    return names


def classify(
    source: SurveyTile,
    target: Path,
    method: str,
    parameters: dict[str, Any],
    corner: Sequence[float],
    spacing: float,
    buffers: Sequence[str],
    monitor: Monitor,
) -> dict[str, Any]:
    """Filter a tile with its neighbours' points around it, on grids that start at `corner`."""
    with source.open(monitor, cloud=(target, CLOUD_ENDINGS)) as job:
        candidates = CandidateChooser(source.keep_classes)
        store = job.gather(candidates, monitor)
        origin = corner[0] * job.srs.scale[0], corner[1] * job.srs.scale[1]
        engine = Engine(ground_method(*choose_filter(method, parameters)), job.memory)
        engine.origin, engine.spacing, engine.only = origin, spacing, store.bounds
        labelling = Labelling(job, engine, candidates, keep_ground=False)
        labelling.run(find_islands(_with_buffers(store, source, buffers, job)), monitor)
        labelling.save("cloud", monitor)
    written = replace(source, path=target, reading=Reading(units=source.reading.units))
    return {**_describe(written, monitor.quiet()), "file": target.name, "stamp": stamp(target)}


def inspect(source: SurveyTile, monitor: Monitor) -> dict[str, Any]:
    """What a classified tile holds now; nothing if it is damaged."""
    try:
        return _describe(source, monitor.quiet())
    except BareEarthError:
        return {}


def _describe(source: SurveyTile, monitor: Monitor) -> dict[str, Any]:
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
    source: SurveyTile,
    target: Path,
    grid: Grid,
    settings: TerrainSettings,
    buffers: Sequence[str],
    monitor: Monitor,
) -> dict[str, Any]:
    """A classified tile's part of the DTM; its size is None if there is no surface near it."""
    try:
        with source.open(monitor, dtm=(target, RASTER_ENDINGS)) as job:
            ground = _with_buffers(job.gather(labelled_ground, monitor), source, buffers, job)
            terrain = Terrain(ground, job.srs, settings, job.memory, job.cloud.name)
            terrain.write(job.staged("dtm"), monitor.quiet(), grid)
    except NoTerrainError:
        return {"size": None}
    return {"size": target.stat().st_size}


def _with_buffers(
    store: PointStore, source: SurveyTile, buffers: Sequence[str], job: Job
) -> PointStore:
    for name in buffers:
        for piece in _read_buffer(source.scratch / name):
            store.add(piece._replace(xyz=job.srs.to_metres(piece.xyz)))
    return store


def _read_buffer(path: Path) -> Iterator[PointBatch]:
    with path.open("rb") as file:
        while data := file.read(CHUNK_POINTS * RECORD.itemsize):
            yield PointBatch.from_records(np.frombuffer(data, RECORD))
