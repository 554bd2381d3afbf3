"""Labelled clouds to train on, and varied copies of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator

from bareearth.core.filters.base import Points
from bareearth.core.geometry.grid import thin_lowest
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.noise.low import low_noise
from bareearth.core.tools.arrays import local_points
from benchmarks.datasets import Reference

from .canvas import PIXEL, Canvas

OBJECT, GROUND, UNKNOWN = 0, 1, -1
NOISE_CLASSES = (7, 18)
NEAR_GROUND = 0.5  # m; in a thinned tile, an "object" this near the ground may well be ground
SPARSE_GROUND = 0.05  # a tile with a smaller share of ground is treated as a thinned one
MOST_POINTS = 100_000
MOST_CELLS = 150  # along a side


@dataclass(frozen=True)
class LabelledCloud:
    """Points (n, 3) with their labels; `split` marks the pulses that had several returns."""

    xyz: np.ndarray
    last: np.ndarray
    split: np.ndarray
    labels: np.ndarray

    def select(self, keep: np.ndarray) -> LabelledCloud:
        return LabelledCloud(self.xyz[keep], self.last[keep], self.split[keep], self.labels[keep])

    def as_given(self) -> tuple[Points, np.ndarray]:
        """The points as the filter gets them, without low noise, and their labels."""
        xyz = np.asfortranarray(self.xyz - self.xyz.min(axis=0))
        spacing = point_spacing(xyz[self.last])
        keep = np.ones(len(xyz), dtype=bool)
        keep[self.last] = ~low_noise(xyz[self.last], spacing)
        points = Points(xyz, self.last, self.split.astype(np.uint8) + 1, spacing)
        return points.select(keep), self.labels[keep]


def from_reference(reference: Reference) -> LabelledCloud:
    points = local_points(reference.xyz, reference.return_number, reference.number_of_returns)
    xyz = points.xyz
    labels = np.where(reference.truth, GROUND, OBJECT).astype(np.int8)
    labels[~reference.scored & ~np.isin(reference.classes, NOISE_CLASSES)] = UNKNOWN
    if reference.thinned or reference.truth.mean() < SPARSE_GROUND:
        ground = xyz[reference.truth]
        ground = ground[thin_lowest(ground, 0.5)]
        height = xyz[:, 2] - LinearNDInterpolator(ground[:, :2], ground[:, 2])(xyz[:, :2])
        labels[~reference.truth & ~(np.abs(height) > NEAR_GROUND)] = UNKNOWN
    return LabelledCloud(xyz, points.last, points.echoes > 1, labels)


def varied(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """A part of the cloud: turned, and perhaps thinned, stretched and laid over hills."""
    spacing = point_spacing(cloud.xyz[cloud.last])
    if rng.random() < 0.35:
        share = np.exp(rng.uniform(np.log(min((spacing / 2.2) ** 2, 0.6)), 0))
        cloud = cloud.select(rng.random(len(cloud.xyz)) < share)
        spacing /= np.sqrt(share)
    plan = cloud.xyz[:, 0] + 1j * cloud.xyz[:, 1]
    plan -= rng.choice(plan[cloud.labels != UNKNOWN])
    plan *= np.exp(1j * rng.uniform(0, 2 * np.pi)) * rng.uniform(0.87, 1.15)
    x, y = plan.real * rng.choice([-1, 1]), plan.imag
    z = cloud.xyz[:, 2] * rng.uniform(0.8, 1.25)
    distance = np.maximum(np.abs(x), np.abs(y))
    limit = min(MOST_CELLS / 2 * max(spacing, 1), np.sort(distance)[:MOST_POINTS][-1])
    cloud = replace(cloud, xyz=np.column_stack([x, y, z])).select(distance <= limit)
    if rng.random() < 0.4:
        cloud.xyz[:, 2] += _hills(cloud.xyz[:, 0], cloud.xyz[:, 1], rng)
    return cloud


def cut(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with a wide gap through it, or just a strip of it."""
    angle, spacing = rng.uniform(0, np.pi), max(point_spacing(cloud.xyz), 1)
    across = cloud.xyz[:, 0] * np.cos(angle) + cloud.xyz[:, 1] * np.sin(angle)
    inside = np.abs(across - rng.choice(across)) < rng.uniform(1, 18) * spacing
    keep = inside if rng.random() < 0.4 else ~inside
    return cloud.select(keep) if np.count_nonzero(keep & cloud.last) > 100 else cloud


def without_returns(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with no return numbers, and half the time with its last returns only."""
    if rng.random() < 0.5:
        cloud = cloud.select(cloud.last)
    return replace(cloud, last=np.ones_like(cloud.last), split=np.zeros_like(cloud.split))


def with_low_noise(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with some ground points sunk, alone and in clusters, as multipath echoes are."""
    xyz, labels, count = cloud.xyz.copy(), cloud.labels.copy(), len(cloud.xyz)
    ground = np.flatnonzero((labels == GROUND) & cloud.last)
    if len(ground) < max(500, 0.25 * cloud.last.sum()):
        return cloud
    depth = np.zeros(count)
    alone = rng.choice(ground, rng.integers(1, 40))
    depth[alone] = 0.8 + rng.exponential(rng.uniform(0.5, 10), len(alone))
    for centre in rng.choice(ground, rng.integers(0, 4)):
        radii = np.exp(rng.uniform(0, 2.4, 2))
        near = ground[np.hypot(*((xyz[ground, :2] - xyz[centre, :2]) / radii).T) < 1]
        near = near[rng.random(len(near)) < rng.uniform(0.15, 0.8)][: len(ground) // 50]
        depth[near] = rng.uniform(4, 35) + rng.normal(0, rng.uniform(0.1, 1.2), len(near))
    xyz[:, 2] -= depth
    labels[depth != 0] = OBJECT
    return replace(cloud, xyz=xyz, labels=labels)


def _hills(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Heights of a generated relief; one of a quarter the size is enlarged, to save time."""
    places = np.stack([x - x.min(), y - y.min()]) / 4
    land = Canvas(float(np.ceil(places.max())) + 1, rng)
    along, _ = land.axes(land.place(), land.between(0, 2 * np.pi))
    bumps = sum(size * land.between(0, 0.25) * land.noise(size) for size in (40, 15, 6))
    relief = land.between(0.05, 0.8) * (land.between(0, 1) * along + bumps)
    return 4 * ndimage.map_coordinates(relief, places / PIXEL, order=1, mode="nearest")
