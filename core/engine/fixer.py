"""Apply fixes to a job's points as they pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..cloud.classes import GROUND, Label, among, classes_of, in_use, relabel
from ..cloud.islands import find_islands
from ..cloud.store import Box, PointBatch, PointStore
from ..errors import BareEarthError
from ..geometry.polygon_index import last_polygon_of, near_boxes
from ..io.las.points import coordinates, fields_of
from ..monitor import Monitor
from .fixes import REMOVE, RESTORE, Edit, Fix
from .job import Job
from .labelling import LABEL, CandidateChooser
from .point_results import PointResults
from .rasterising import Chunks
from .runner import Engine, buffer_width_of

HIGHEST_OLD_CLASS = 31  # in point formats 0 to 5
USUAL_SPACING = 1.0  # m; for a buffer's width, before any point is read


def buffer_for(edit: Edit) -> float:
    """How far around its polygons, in metres, an edit looks."""
    method = edit.method()
    return buffer_width_of(method.settings.resolved(USUAL_SPACING), USUAL_SPACING) if method else 0


class Fixer:
    """Where polygons overlap, the last one decides.

    Attributes
    ----------
    inside, changed
        For each fix: the points that it has held so far, and those whose class it has changed.
    ground_count
        The points of the ground classes that have passed, in the polygons or not.
    """

    def __init__(
        self,
        job: Job,
        fixes: Sequence[Fix],
        candidates: CandidateChooser,
        ground_classes: tuple[int, ...],
    ) -> None:
        self._job, self._candidates, self._ground_classes = job, candidates, ground_classes
        self._polygons = [fix.polygon for fix in fixes]
        self._edits = list(dict.fromkeys(fix.edit for fix in fixes))
        self._edit_of = np.array([self._edits.index(fix.edit) for fix in fixes], dtype=np.intp)
        self._labels: dict[Edit, PointResults] = {}
        self.inside, self.changed = np.zeros((2, len(fixes)), dtype=np.int64)
        self.ground_count = 0
        highest = max((edit.new_class for edit in self._edits), default=0)
        if job.cloud.header.point_format < 6 and highest > HIGHEST_OLD_CLASS:
            raise BareEarthError(
                f"'{job.cloud.name}' has point format {job.cloud.header.point_format}, whose "
                f"classes end at {HIGHEST_OLD_CLASS}. Choose another class than {highest}."
            )

    def find_ground(self, monitor: Monitor, store: PointStore | None = None) -> None:
        """Run the edits' filters around their polygons. `store` has the candidates, if at hand."""
        job = self._job
        boxes = {edit: self._boxes(edit) for edit in self._edits if edit.action != REMOVE}
        if not boxes:
            return
        if store is None:
            pieces = job.pieces(self._candidates, monitor.part(0, 0.3))
            store = self._near(pieces, np.vstack([*map(_buffered, boxes, boxes.values())]))
        for index, (edit, own) in enumerate(boxes.items()):
            step = monitor.part(*(0.3 + 0.7 * done / len(boxes) for done in (index, index + 1)))
            near = self._near(store.pieces(store.bounds), _buffered(edit, own))
            only = Box(*own[:, :2].min(axis=0), *own[:, 2:].max(axis=0))
            method = edit.method()
            if method is None:
                continue
            engine = Engine(method, job.memory, self._candidates.returns.usable, only=only)
            labels = PointResults({LABEL: np.uint8}, job.cloud.count, job.folder)
            if edit.action == RESTORE:  # its settings and warnings would be those of a filter
                step = replace(step.quiet(), on_progress=step.on_progress)
            for tile in engine.run(find_islands(near), step):
                labels.add(tile.places, {LABEL: tile.labels})
            self._labels[edit] = labels

    def passing(self, chunks: Chunks) -> Iterator[tuple[int, np.ndarray]]:
        """The chunks, with their new classes."""
        header = self._job.cloud.header
        for start, records in chunks:
            owners = last_polygon_of(coordinates(records, header), self._polygons)
            inside = np.flatnonzero(owners >= 0)
            fields, owners = fields_of(records, header), owners[inside]
            new, usable = classes_of(fields), in_use(fields)
            if len(inside):
                old, candidate = new.copy(), self._candidates.mask(fields)
                for index in np.unique(self._edit_of[owners]):
                    edit, own = self._edits[index], inside[self._edit_of[owners] == index]
                    if edit.action == REMOVE:
                        is_ground = usable[own] & among(old[own], self._ground_classes)
                        new[own[is_ground]] = edit.new_class
                    else:
                        labels = self._labels[edit].between(start, start + len(old))[LABEL]
                        own = own[candidate[own]]
                        new[own] = _relabelled(edit, old[own], labels[own], self._ground_classes)
                fields["classification"] = new
                self.inside += np.bincount(owners, minlength=len(self.inside))
                self.changed += np.bincount(
                    owners[(new != old)[inside]], minlength=len(self.inside)
                )
            self.ground_count += int(np.count_nonzero(usable & among(new, self._ground_classes)))
            yield start, records

    def _boxes(self, edit: Edit) -> np.ndarray:
        """Of the edit's polygons (k, 4), in metres."""
        own = np.flatnonzero(self._edit_of == self._edits.index(edit))
        return np.array([self._polygons[i].bounds for i in own]) * (self._job.srs.scale[:2] * 2)

    def _near(self, pieces: Iterator[PointBatch], boxes: np.ndarray) -> PointStore:
        store = self._job.new_store()
        for piece in pieces:
            store.add(piece.select(near_boxes(piece.xyz, boxes)))
        return store


def _buffered(edit: Edit, boxes: np.ndarray) -> np.ndarray:
    return boxes + buffer_for(edit) * np.array([-1, -1, 1, 1])


def _relabelled(
    edit: Edit, classes: np.ndarray, labels: np.ndarray, ground_classes: tuple[int, ...]
) -> np.ndarray:
    """The new classes (n,) of candidates."""
    was_ground = among(classes, ground_classes)
    if edit.action == RESTORE:
        return np.where((labels == Label.GROUND) & ~was_ground, np.uint8(GROUND), classes)
    classes = np.where(was_ground, np.uint8(GROUND), classes)
    return relabel(classes, labels, np.ones(len(classes), dtype=bool), redo_ground=True)
