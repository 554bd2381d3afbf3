"""Labelled clouds to train on, and varied copies of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from bareearth.core.filters.base import Points
from bareearth.core.geometry.grid import thin_lowest
from bareearth.core.geometry.low_noise import low_noise
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.returns import read_returns
from benchmarks.datasets import Reference

OBJECT, GROUND, UNKNOWN = 0, 1, -1
NOISE_CLASSES = (7, 18)
NEAR_GROUND = 0.6  # m; in a thinned tile, an "object" this near the ground may well be ground
MOST_POINTS = 120_000
MOST_CELLS = 170  # along a side


@dataclass(frozen=True)
class Cloud:
    """Points (n, 3) with their labels; `split` marks the pulses that had several returns."""

    xyz: np.ndarray
    last: np.ndarray
    split: np.ndarray
    labels: np.ndarray

    def select(self, keep: np.ndarray) -> Cloud:
        return Cloud(self.xyz[keep], self.last[keep], self.split[keep], self.labels[keep])

    def as_given(self) -> tuple[Points, np.ndarray]:
        """The points as the filter gets them, without low noise, and their labels."""
        xyz = np.asfortranarray(self.xyz - self.xyz.min(axis=0))
        spacing = point_spacing(xyz[self.last])
        keep = np.ones(len(xyz), dtype=bool)
        keep[self.last] = ~low_noise(xyz[self.last], spacing)
        points = Points(xyz, self.last, self.split.astype(np.uint8) + 1, spacing)
        return points.select(keep), self.labels[keep]


def from_reference(reference: Reference) -> Cloud:
    xyz = reference.xyz - reference.xyz.min(axis=0)
    labels = np.where(reference.truth, GROUND, OBJECT).astype(np.int8)
    labels[~reference.scored & ~np.isin(reference.classes, NOISE_CLASSES)] = UNKNOWN
    if reference.thinned:
        ground = xyz[reference.truth]
        ground = ground[thin_lowest(ground, 0.5)]
        height = xyz[:, 2] - LinearNDInterpolator(ground[:, :2], ground[:, 2])(xyz[:, :2])
        labels[~reference.truth & ~(np.abs(height) > NEAR_GROUND)] = UNKNOWN
    last, _, echoes = read_returns(reference.return_number, reference.number_of_returns)
    return Cloud(xyz, last, echoes > 1, labels)


def varied(cloud: Cloud, random: np.random.Generator) -> Cloud:
    """A part of the cloud: turned, and perhaps thinned, stretched and laid over hills."""
    spacing = point_spacing(cloud.xyz[cloud.last])
    if random.random() < 0.35:
        share = np.exp(random.uniform(np.log(min((spacing / 2.2) ** 2, 0.6)), 0))
        cloud = cloud.select(random.random(len(cloud.xyz)) < share)
        spacing /= np.sqrt(share)
    plan = cloud.xyz[:, 0] + 1j * cloud.xyz[:, 1]
    plan -= random.choice(plan[cloud.labels != UNKNOWN])
    plan *= np.exp(1j * random.uniform(0, 2 * np.pi)) * random.uniform(0.87, 1.15)
    x, y = plan.real * random.choice([-1, 1]), plan.imag
    z = cloud.xyz[:, 2] * random.uniform(0.87, 1.15)
    if random.random() < 0.35:
        z = z + _hills(x, y, random)
    distance = np.maximum(np.abs(x), np.abs(y))
    limit = min(MOST_CELLS / 2 * max(spacing, 1), np.sort(distance)[:MOST_POINTS][-1])
    return replace(cloud, xyz=np.column_stack([x, y, z])).select(distance <= limit)


def without_returns(cloud: Cloud, random: np.random.Generator) -> Cloud:
    """The cloud with no return numbers, and half the time with its last returns only."""
    if random.random() < 0.5:
        cloud = cloud.select(cloud.last)
    return replace(cloud, last=np.ones_like(cloud.last), split=np.zeros_like(cloud.split))


def _hills(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> np.ndarray:
    steepness = random.uniform(0.05, 0.5)
    z = steepness * random.uniform(-1, 1) * x
    for _ in range(3):
        radian, angle, phase = random.uniform([10, 0, 0], [45, 2 * np.pi, 2 * np.pi])
        along = x * np.cos(angle) + y * np.sin(angle)
        z += 0.4 * steepness * radian * np.sin(along / radian + phase)
    return z
