"""A cloud held whole in memory, for the tools that look at one from many sides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import BareEarthError
from ..io.cloud import Cloud
from ..io.las.extra_bytes import dimensions_of
from ..io.las.points import coordinates, fields_of, point_dtype
from ..io.spool import join_records, take_records
from ..monitor import Monitor
from .classes import GROUND, UNCLASSIFIED, among, classes_of, doubtful_class_warning

UNSCORED_CLASSES = (7, 9, 12, 18)  # noise, water and overlap, which producers treat unevenly
ISPRS_LABELS = ("label", "column_4")


@dataclass(frozen=True)
class LoadedCloud:
    """Point records, and their coordinates (n, 3) in the file's units."""

    cloud: Cloud
    points: np.ndarray
    xyz: np.ndarray

    def __getitem__(self, field: str) -> np.ndarray:
        return np.asarray(fields_of(self.points, self.cloud.header)[field])

    def reference_classes(self, ground_classes: tuple[int, ...], monitor: Monitor) -> np.ndarray:
        """The classes (n,), with 2 for all of the `ground_classes` and for no other.

        For text as in the ISPRS filter test they come from its label, where 0 is ground.
        """
        classes = classes_of(self)
        if self.cloud.is_table and not classes.any() and len(classes):
            for dimension in dimensions_of(self.cloud.header):
                labels = dimension.values(self.points)
                if dimension.name.lower() in ISPRS_LABELS and np.isin(labels, (0, 1)).all():
                    return np.where(labels == 0, GROUND, UNCLASSIFIED).astype(np.uint8)
        present = np.flatnonzero(np.bincount(classes)).tolist()
        if warning := doubtful_class_warning(f"'{self.cloud.name}'", present, ground_classes):
            monitor.warn(warning)
        is_ground = among(classes, ground_classes)
        classes[classes == GROUND] = UNCLASSIFIED
        classes[is_ground] = GROUND
        return classes


def load_cloud(
    cloud: Cloud,
    monitor: Monitor,
    advice: str,
    inside: Callable[[np.ndarray], np.ndarray] | None = None,
) -> LoadedCloud:
    """All points, or those whose coordinates `inside` accepts; past the limit, an error."""
    parts, count = [np.empty(0, point_dtype(cloud.header))], 0 if inside else cloud.count
    for _, points in cloud.chunks(monitor) if count <= limits.POINTS_IN_MEMORY else ():
        if inside:
            points = take_records(points, np.flatnonzero(inside(coordinates(points, cloud.header))))
            count += len(points)
        parts.append(points)
        if count > limits.POINTS_IN_MEMORY:
            break
    if count > limits.POINTS_IN_MEMORY:
        raise BareEarthError(
            f"'{cloud.name}' has more than the {limits.POINTS_IN_MEMORY:,} points that this tool "
            f"holds in memory. {advice}"
        )
    points = join_records(parts)
    return LoadedCloud(cloud, points, coordinates(points, cloud.header))
