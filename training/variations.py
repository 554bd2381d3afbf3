"""Varied copies of labelled clouds, so that a few sites stand for many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bareearth.core.geometry.spacing import point_spacing

from . import terrain
from .canvas import Canvas
from .clouds import GROUND, OBJECT, LabelledCloud
from .matching import SMEAR, STRONG_SMEAR, rematch

MOST_POINTS = 90_000
# Along a side. Without the wide crops, a network takes every large rise for a large roof.
MOST_CELLS, MOST_WIDE_CELLS = 130, 320


def varied(cloud: LabelledCloud, spacing: float, rng: np.random.Generator) -> LabelledCloud:
    """A part of a real cloud whose pulses are `spacing` apart, changed in one way or another."""
    share = 1.0
    if rng.random() < 0.45:
        share = float(np.exp(rng.uniform(np.log(min((spacing / 2) ** 2, 0.6)), 0)))
    cloud, spacing = _cropped(cloud, spacing, share, rng), spacing / np.sqrt(share)
    ground = cloud.labels == GROUND
    is_open = ground.sum() > max(0.25 * cloud.last.sum(), 500)
    draw = rng.random()
    if draw < 0.2 and is_open and spacing < 0.6:
        cloud = rematch(cloud, min(spacing**-2, rng.uniform(1.5, 14)), SMEAR, rng)
    elif 0.2 < draw < 0.32 and is_open:
        return _with_raised_roof(cloud, rng)
    elif 0.32 < draw < 0.36 and is_open:
        cloud = cloud.select(ground)
    if rng.random() < 0.15 and spacing < 1:
        cloud.xyz[:, 2] += _earthworks(cloud.xyz[:, :2].T, rng)
    if rng.random() < 0.35:
        cloud.xyz[:, 2] += _hills(cloud.xyz[:, :2].T, rng)
    return cloud


def smeared(cloud: LabelledCloud, spacing: float, rng: np.random.Generator) -> LabelledCloud:
    """A part of a real, dense cloud as coarse image matching would have shown it."""
    density = min(spacing**-2, rng.uniform(2, 10))
    cloud = rematch(_cropped(cloud, spacing, 1.0, rng), density, STRONG_SMEAR, rng)
    if rng.random() < 0.3:
        cloud.xyz[:, 2] += _hills(cloud.xyz[:, :2].T, rng)
    return cloud


def thinned(cloud: LabelledCloud, spacing: float, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with 0.4 to 1.3 pulses to the square metre, if it has more."""
    return cloud.select(rng.random(len(cloud.xyz)) < rng.uniform(0.4, 1.3) * spacing**2)


def thickened(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with the ranging error of a cheap scanner."""
    errors = rng.normal(0, rng.uniform(0.05, 0.14), len(cloud.xyz))
    return replace(cloud, xyz=cloud.xyz + np.outer(errors, [0, 0, 1]))


def with_edge_strip(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with a gap between two flight lines, which leaves a narrow strip at its edge."""
    across = cloud.xyz[:, 1] - cloud.xyz[:, 1].min() + rng.uniform(-0.1, 0.1) * cloud.xyz[:, 0]
    width = rng.uniform(5, 25)
    keep = (across < width) | (across > width + rng.uniform(10, 40))
    return cloud.select(keep) if keep.mean() > 0.5 else cloud


def degraded(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud, perhaps without return numbers, with low noise, or cut."""
    for share, change in ((0.3, without_returns), (0.2, _with_low_noise), (0.15, _cut)):
        if rng.random() < share:
            cloud = change(cloud, rng)
    return cloud


def _cropped(
    cloud: LabelledCloud, spacing: float, share: float, rng: np.random.Generator
) -> LabelledCloud:
    """A square of the cloud with this `share` of its points, turned and stretched."""
    cells = MOST_WIDE_CELLS if rng.random() < 0.25 else MOST_CELLS
    half = cells / 2 * max(0.75 * spacing / np.sqrt(share), 1)
    centre = cloud.xyz[rng.choice(np.flatnonzero(cloud.labels == GROUND))]
    near = np.flatnonzero(np.abs(cloud.xyz[:, 0] - centre[0]) < 1.6 * half)
    near = near[np.abs(cloud.xyz[near, 1] - centre[1]) < 1.6 * half]
    cloud = cloud.select(near[rng.random(len(near)) < share])
    x, y, z = (cloud.xyz - centre).T
    plan = (x + 1j * y) * np.exp(1j * rng.uniform(0, 2 * np.pi)) * rng.uniform(0.87, 1.15)
    xyz = np.column_stack([plan.real, plan.imag, z * rng.uniform(0.8, 1.25)])
    distance = np.maximum(np.abs(plan.real), np.abs(plan.imag))
    limit = min(half, np.sort(distance)[:MOST_POINTS][-1])
    return replace(cloud, xyz=xyz).select(distance <= limit)


def _with_raised_roof(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with a level part of its ground raised as a roof, which so has real noise."""
    x, y, z = cloud.xyz.T
    ground, size = cloud.labels == GROUND, np.ptp(x)
    plan = x + 1j * y
    plan = (plan - rng.choice(plan[ground])) * np.exp(1j * rng.uniform(0, np.pi))
    length, width = size * rng.uniform(0.12, 0.45, 2)
    inside = (np.abs(plan.real) < length) & (np.abs(plan.imag) < width)
    floor = inside & ground
    if floor.sum() < 0.6 * (inside & cloud.last).sum() or floor.sum() > 0.7 * ground.sum():
        return cloud
    if np.ptp(z[floor]) > 0.04 * size:
        return cloud
    xyz = cloud.xyz.copy()
    xyz[inside, 2] += 3 + rng.exponential(4)
    raised = replace(cloud, xyz=xyz, labels=np.where(inside, OBJECT, cloud.labels).astype(np.int8))
    raised = replace(raised, split=cloud.split & ~inside)
    return raised.select(~inside | (cloud.last & (z < z[floor].max() + 2)))


def _cut(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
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


def _with_low_noise(cloud: LabelledCloud, rng: np.random.Generator) -> LabelledCloud:
    """The cloud with some ground points sunk, alone and in clusters: noise that was missed."""
    xyz, labels, count = cloud.xyz.copy(), cloud.labels.copy(), len(cloud.xyz)
    ground = np.flatnonzero((labels == GROUND) & cloud.last)
    if len(ground) < max(500, 0.25 * cloud.last.sum()):
        return cloud
    depth = np.zeros(count)
    alone = rng.choice(ground, rng.integers(1, min(len(ground) // 200, 80)))
    least = 0.35 if point_spacing(cloud.xyz) < 0.5 else 0.8
    depth[alone] = least + rng.exponential(np.exp(rng.uniform(-0.7, 2)), len(alone))
    for centre in rng.choice(ground, rng.integers(0, 4)):
        radii = np.exp(rng.uniform(-0.7, 2.2, 2))
        near = ground[np.hypot(*((xyz[ground, :2] - xyz[centre, :2]) / radii).T) < 1]
        near = near[rng.random(len(near)) < rng.uniform(0.15, 0.8)][: len(ground) // 50]
        level = radii.min() + np.exp(rng.uniform(0, 3.4))
        depth[near] = level + rng.normal(0, min(rng.uniform(0.1, 1.2), level / 5), len(near))
    xyz[:, 2] -= depth
    labels[depth != 0] = OBJECT
    return replace(cloud, xyz=xyz, labels=labels)


def _earthworks(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Heights of generated banks, barrows and heaps at the places (2, n)."""
    xy = xy - xy.min(axis=1, keepdims=True)
    land = Canvas(float(np.ceil(xy.max())) + 1, rng)
    terrain.add_mounds(land)
    if land.chance(0.3):
        terrain.add_heaps(land)
    return land.sample(land.terrain, xy)


def _hills(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Heights of a generated relief; one of a quarter the size is enlarged, to save time."""
    places = (xy - xy.min(axis=1, keepdims=True)) / 4
    land = Canvas(float(np.ceil(places.max())) + 1, rng)
    along, _ = land.axes(land.place(), land.between(0, 2 * np.pi))
    bumps = sum(size * land.between(0, 0.25) * land.noise(size) for size in (40, 15, 6))
    relief = land.between(0.05, 0.8) * (land.between(0, 1) * along + bumps)
    return 4 * land.sample(relief, places)
