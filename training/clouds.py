"""Labelled clouds to train on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from bareearth.core.filters.base import Points
from bareearth.core.geometry.grid import thin_lowest
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.tools.arrays import local_points
from benchmarks.datasets import Reference

OBJECT, GROUND, UNKNOWN = 0, 1, -1
NOISE_CLASSES = (7, 18)
# In a thinned tile, an "object" may well be ground if it is as near the ground's surface as the
# first of these (m), plus a tenth of its distance from labelled ground, up to the second.
NEAR_GROUND = (0.2, 0.5)
SPARSE_GROUND = 0.05  # a tile with a smaller share of ground is treated as a thinned one


@dataclass(frozen=True)
class LabelledCloud:
    """Points (n, 3) with their labels; `split` marks the pulses that had several returns."""

    xyz: np.ndarray
    last: np.ndarray
    split: np.ndarray
    labels: np.ndarray

    def select(self, keep: np.ndarray) -> LabelledCloud:
        return LabelledCloud(self.xyz[keep], self.last[keep], self.split[keep], self.labels[keep])

    def points(self) -> Points:
        """The points as the filter gets them."""
        xyz = np.asfortranarray(self.xyz - self.xyz.min(axis=0), dtype=float)
        return Points(
            xyz, self.last, self.split.astype(np.uint8) + 1, point_spacing(xyz[self.last])
        )


def heights_over(ground: np.ndarray, xyz: np.ndarray, cell: float) -> np.ndarray:
    """Heights (n,) over the TIN of the lowest `ground` point in each cell; NaN beyond it."""
    if len(xyz) == 0 or len(ground) == 0:
        return np.full(len(xyz), np.nan)
    vertices = ground[thin_lowest(ground, cell)]
    try:
        return xyz[:, 2] - LinearNDInterpolator(vertices[:, :2], vertices[:, 2])(xyz[:, :2])
    except RuntimeError:  # Qhull's, for too few points or points in a line
        return np.full(len(xyz), np.nan)


def from_reference(reference: Reference) -> LabelledCloud:
    points = local_points(reference.xyz, reference.return_number, reference.number_of_returns)
    xyz = points.xyz
    labels = np.where(reference.truth, GROUND, OBJECT).astype(np.int8)
    labels[~reference.scored & ~np.isin(reference.classes, NOISE_CLASSES)] = UNKNOWN
    if reference.thinned or reference.truth.mean() < SPARSE_GROUND:
        ground = xyz[reference.truth]
        ground = ground[thin_lowest(ground, 0.5)]
        height = xyz[:, 2] - LinearNDInterpolator(ground[:, :2], ground[:, 2])(xyz[:, :2])
        near = np.flatnonzero(~reference.truth & ~(np.abs(height) > NEAR_GROUND[1]))
        distance = cKDTree(ground[:, :2]).query(xyz[near, :2])[0]
        labels[near[~(np.abs(height[near]) > NEAR_GROUND[0] + distance / 10)]] = UNKNOWN
    return LabelledCloud(xyz, points.last, points.echoes > 1, labels)
