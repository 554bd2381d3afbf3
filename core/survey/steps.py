"""The steps that classify one tile. They take plain values, and give what JSON can hold."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..cloud.classes import GROUND_CLASSES, Label
from ..cloud.islands import extent_of, find_islands
from ..cloud.returns import is_last
from ..cloud.store import Box
from ..engine.confidence import has_confidence, new_engine
from ..engine.fixer import Fixer
from ..engine.fixes import Fix
from ..engine.job import Use
from ..engine.labelling import CandidateChooser, Labelling
from ..engine.methods import Method, PointLabels, choose_filter, ground_method, noise_method
from ..errors import BareEarthError
from ..filters.base import Points
from ..io.files import CLOUD_ENDINGS, is_copc
from ..io.las.header import Header
from ..monitor import Monitor
from ..noise.detection import NoiseSettings
from .buffers import add_buffers, write_buffers
from .checkpoints import fingerprint
from .decoded import append
from .review_steps import save_confidence
from .tile import SurveyTile, TileContents, describe


@dataclass(frozen=True)
class Recipe:
    """What is done to a tile: a filter by its id, or None, with its parameters; then the fixes.

    Attributes
    ----------
    confidence_folder
        Where to keep the filter's confidence for the places to check.
    """

    filter_id: str | None
    parameters: dict[str, Any]
    mark_high_noise: bool
    fixes: tuple[Fix, ...] = ()
    ground_classes: tuple[int, ...] = GROUND_CLASSES
    confidence_folder: Path | None = None

    def for_tile(self, box: Sequence[float] | None) -> Recipe:
        """With only the fixes that touch a tile's box, in map units."""
        return replace(self, fixes=tuple(f for f in self.fixes if box and f.touches(Box(*box))))

    def method(self) -> Method | None:
        """None if the tiles are only copied."""
        noise = noise_method(NoiseSettings(mark_low=False)) if self.mark_high_noise else None
        if self.filter_id is None:
            return noise
        ground = ground_method(*choose_filter(self.filter_id, self.parameters))
        return _with_noise(ground, noise) if noise else ground

    def state(self) -> list[Any]:
        """For a fingerprint."""
        method = self.method()
        settings = asdict(method.settings) if method else None
        state: list[Any] = [self.filter_id, settings, self.mark_high_noise]
        if self.fixes:  # without any, a tile's state is as it always was
            state += [[fix.state() for fix in self.fixes], self.ground_classes]
        return state


def _with_noise(ground: Method, noise: Method) -> Method:
    def label(points: Points, settings: Any, monitor: Monitor) -> PointLabels:
        found = ground.label(points, settings, monitor.part(0, 0.7))
        resolved = noise.settings.resolved(points.spacing)
        is_high = noise.label(points, resolved, monitor.part(0.7, 1)).labels == Label.HIGH_NOISE
        found.labels[is_high & (found.labels == Label.OTHER)] = Label.HIGH_NOISE
        return found

    most_bytes = max(ground.bytes_per_point, noise.bytes_per_point)
    return replace(ground, label=label, bytes_per_point=most_bytes)


def scan(tile: SurveyTile, monitor: Monitor) -> dict[str, Any]:
    """What a tile really holds. Headers' bounds are often wrong, and strays would widen them."""
    with tile.open(Use.BASICS, monitor) as job:
        candidates = CandidateChooser(tile.keep_classes)
        islands = find_islands(job.gather(candidates, monitor))
        usable, srs = candidates.returns.usable, job.srs
        digest = hashlib.sha256()
        with tile.path.open("rb") as file:
            while piece := file.read(2**22):
                digest.update(piece)
        reading = srs.wkt, srs.scale, tile.reading.columns, tile.keep_classes
        box = np.array(extent_of(islands)) / (srs.scale[:2] * 2)
        return {
            "content": fingerprint(digest.hexdigest(), *reading),
            "box": box.tolist() if islands else None,
            "spacing": islands[0].spacing(is_last if usable else None) if islands else None,
            "returns_usable": usable,
            "wkt": srs.wkt,
            "units": [srs.horizontal, srs.vertical],
            "scale": list(srs.scale),
        }


def buffer_candidates(
    tile: SurveyTile, boxes: Mapping[str, Box], trust_returns: bool, monitor: Monitor
) -> dict[str, str]:
    """The tile's part of its neighbours' buffers; see `write_buffers`."""
    candidates = CandidateChooser(tile.keep_classes)

    def choose(fields: Any) -> tuple[np.ndarray, np.ndarray]:
        wanted, tags = candidates(fields)
        return wanted, tags if trust_returns else np.ones_like(tags)

    return write_buffers(tile, choose, boxes, monitor)


def classify(
    tile: SurveyTile,
    target: Path,
    recipe: Recipe,
    corner: Sequence[float],
    spacing: float,
    buffers: Sequence[str],
    monitor: Monitor,
) -> dict[str, Any]:
    """Label a tile with its neighbours' points around it, on grids that start at `corner`."""
    method, candidates = recipe.method(), CandidateChooser(tile.keep_classes)
    notes: dict[str, Any] = {"version": __version__}
    written = TileContents()
    # COPC has another point format, and LAS needs no decoding.
    is_laz = target.suffix == ".laz" and not is_copc(target.name)
    decoded = tile.decoded.new_file() if tile.decoded and is_laz else None

    def on_save(points: np.ndarray, header: Header) -> None:
        written.add(points, header)
        if decoded:
            append(decoded, points)

    use = Use.TWICE if method or recipe.fixes else Use.ANY
    with tile.open(use, monitor, cloud=(target, CLOUD_ENDINGS)) as opened:
        job = replace(opened, on_save=on_save)
        fixer = Fixer(job, recipe.fixes, candidates, recipe.ground_classes)
        if method or recipe.fixes:
            store = job.gather(candidates, monitor)
            own = store.bounds
            fixer.find_ground(monitor, add_buffers(store, tile, buffers, job))
        if method is None:
            header, chunks = job.cloud.header, job.cloud.chunks
            fixed = fixer.passing if recipe.fixes else iter
            job.save("cloud", header, lambda m: (p for _, p in fixed(chunks(m))), monitor)
        else:
            origin = corner[0] * job.srs.scale[0], corner[1] * job.srs.scale[1]
            folder = recipe.confidence_folder if has_confidence(method) else None
            confidence = job.new_store() if folder else None
            engine = new_engine(
                method, job.memory, confidence, origin=origin, spacing=spacing, only=own
            )
            labelling = Labelling(job, engine, candidates)
            labelling.run(find_islands(store), monitor)
            redo_ground = recipe.filter_id is not None
            labelling.save("cloud", monitor, redo_ground, fixer if recipe.fixes else None)
            if folder and confidence:
                notes["confidence"] = save_confidence(job, confidence, recipe.fixes, folder)
    if tile.decoded:
        tile.decoded.forget(job.cloud)
        if decoded and written.header:
            tile.decoded.keep(decoded, target, written.header)
    return {**describe(tile.written_to(target), monitor, written), **notes}


def inspect(tile: SurveyTile, monitor: Monitor) -> dict[str, Any]:
    """What a classified tile holds now; nothing if it is damaged."""
    try:
        return describe(tile, monitor)
    except BareEarthError:
        return {}
