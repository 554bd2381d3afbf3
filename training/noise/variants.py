"""Many noisy clouds from a few clean tiles: cropped, thinned, bent, sown, and given a fault."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from bareearth.core.geometry.grid import Grid, cell_minimum
from bareearth.core.geometry.spacing import point_spacing
from benchmarks.datasets import Reference
from benchmarks.faults import Site

CROP_POINTS, DENSE_CROP_POINTS = 14_000, 45_000
# Points between these depths under the terrain (m) may be called noise or not.
HARMLESS, HARMFUL = 0.1, 0.22
LOW_LAYER = 0.3  # m over the terrain
NOISE_KINDS = {"scatter": 0.52, "sunlight": 0.16, "clumps": 0.2, "strays": 0.08, "all": 0.04}


@dataclass(frozen=True)
class NoisyCloud:
    """Last returns (n, 3) and their heights (n,) over the terrain, in metres.

    `is_noise` (n,) says which are low noise, and `costs` (n,) what a mistake in that costs.
    """

    xyz: np.ndarray
    heights: np.ndarray
    is_noise: np.ndarray
    costs: np.ndarray
    spacing: float


def variants(tiles: Sequence[Reference], rng: np.random.Generator) -> Iterator[NoisyCloud]:
    """Random variants of the tiles, without end."""
    lasts = [(tile.return_number >= tile.number_of_returns) & tile.scored for tile in tiles]
    clouds = [
        (np.asfortranarray(tile.xyz[last]), tile.truth[last]) for tile, last in zip(tiles, lasts)
    ]
    # Plants over sparse ground are the hard case.
    chances = np.array([1.4 - ground.mean() for _, ground in clouds])
    while True:
        xyz, ground = clouds[rng.choice(len(clouds), p=chances / chances.sum())]
        if cloud := _variant(xyz, ground, rng):
            yield cloud


def _variant(xyz: np.ndarray, ground: np.ndarray, rng: np.random.Generator) -> NoisyCloud | None:
    """A random variant of a tile's last returns (n, 3); None if it has too little ground."""
    is_dense = rng.random() < 0.1
    xyz, ground = _crop(xyz, ground, DENSE_CROP_POINTS if is_dense else CROP_POINTS, rng)
    if ground.sum() < 60:
        return None
    if rng.random() < 0.25:
        xyz, ground = _bunched(xyz, ground, rng)
    site = Site(xyz, ground)
    height = np.where(ground, 0, xyz[:, 2] - site.terrain(xyz[:, :2]))
    cover, rise = rng.random(), np.zeros(len(xyz))
    keep = np.ones(len(xyz), dtype=bool)
    if cover < 0.1:
        rise = _crop_plants(xyz, height, rng)
    elif cover < 0.25:
        rise = _closed_forest(xyz, height, rng)
    elif cover < 0.33:
        keep = _seen_from_above(xyz)
    elif cover < 0.5:
        keep = _under_denser_plants(xyz, height, rng)
    elif cover < 0.6:
        rise = _roofs(xyz, height, rng)
    clean = 0.45 if 0.1 <= cover < 0.25 else 0.22
    noise = _noise(site, keep.sum(), clean, rng)
    if rng.random() < 0.35:
        noise = _gathered_under_plants(noise, xyz, height + rise, rng)
    points = np.vstack([(xyz + np.outer(rise, [0, 0, 1]))[keep], noise])
    height = np.append((height + rise)[keep], noise[:, 2] - site.terrain(noise[:, :2]))
    is_noise = (np.arange(len(points)) >= keep.sum()) & (height < -HARMFUL)
    if rng.random() < 0.2:
        points[:, 2] += rng.normal(0, _scale(rng, 0.02, 0.1), len(points))
    if is_dense:
        points[:, :2] *= np.clip(_scale(rng, 0.05, 0.13) / point_spacing(points), 0.2, 1)
    points[:, 2] += _relief(points, 0.85 if 0.1 <= cover < 0.25 else 0.45, rng)
    spacing = point_spacing(points)
    costs = _costs(points, height, is_noise, spacing)
    return NoisyCloud(np.asfortranarray(points), height, is_noise, costs, spacing)


def _costs(xyz: np.ndarray, height: np.ndarray, is_noise: np.ndarray, spacing: float) -> np.ndarray:
    """Deep noise harms most, and so does the loss of ground where there is little of it."""
    costs = np.where(height < -HARMLESS, 0, 0.5)
    costs[is_noise] = np.clip(-2 * height[is_noise], 0.7, 2)
    low = (height >= -HARMLESS) & (height < LOW_LAYER)
    if low.any():
        apart = cKDTree(xyz[low, :2]).query(xyz[low, :2], [5])[0][:, 0]
        costs[low] = np.clip(apart / (3 * spacing), 0.3, 3)
    return costs


def _scale(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _crop(
    xyz: np.ndarray, ground: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A square of the tile, thinned at times, and turned."""
    thinning = _scale(rng, 1, 20) if size == CROP_POINTS and rng.random() < 0.35 else 1
    offsets = xyz[:, :2] - xyz[rng.integers(len(xyz)), :2]
    count = min(int(size * thinning), len(xyz) - 1)
    away = np.maximum(np.abs(offsets[:, 0]), np.abs(offsets[:, 1]))
    chosen = np.flatnonzero(away <= np.partition(away, count)[count])
    if len(chosen) > size:
        chosen = np.sort(rng.choice(chosen, size, replace=False))
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = np.column_stack([offsets[chosen] @ turn, xyz[chosen, 2]])
    return points - points.min(axis=0), ground[chosen]


def _bunched(
    xyz: np.ndarray, ground: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """With many more points along a few lines, as where a swinging mirror turns."""
    spacing = point_spacing(xyz)
    on_line = np.flatnonzero(np.abs(np.sin(3 * _patches(xyz, rng, 1))) < 0.025)
    again = np.repeat(on_line, rng.integers(0, 14, len(on_line)))[: len(xyz) // 4]
    spread = [_scale(rng, 0.02, 0.4) * spacing, _scale(rng, 0.02, 0.4) * spacing, 0.03]
    bunches = np.abs(xyz[again] + rng.normal(0, spread, (len(again), 3)))
    return np.vstack([xyz, bunches]), np.append(ground, ground[again])


def _noise(site: Site, count: int, clean: float, rng: np.random.Generator) -> np.ndarray:
    """Noise (m, 3) of one kind or of all, for `count` real points; none by the chance `clean`."""
    parts = [np.zeros((0, 3))]
    if rng.random() < clean:
        return parts[0]
    kind = rng.choice(list(NOISE_KINDS), p=list(NOISE_KINDS.values()))
    if kind in ("scatter", "all"):
        noise = site.places(count * _scale(rng, 0.003, 0.1), rng)
        if rng.random() < 0.7:
            noise[:, 2] -= rng.uniform(rng.uniform(0.15, 0.5), _scale(rng, 1.5, 8), len(noise))
        else:
            noise[:, 2] -= 0.2 + rng.exponential(_scale(rng, 0.4, 4), len(noise))
        parts.append(noise[_patches(noise, rng) > (0 if rng.random() < 0.2 else -9)])
    if kind in ("sunlight", "all"):
        noise = site.places(count * _scale(rng, 0.01, 0.4), rng)
        noise[:, 2] += rng.uniform(-_scale(rng, 10, 80), _scale(rng, 20, 80), len(noise))
        parts.append(noise)
    if kind in ("clumps", "all"):
        for centre in site.places(int(rng.integers(2, 14)), rng):
            width, depth = _scale(rng, 0.15, 1.1), _scale(rng, 0.7, 12)
            spread = width * np.array([1, 1, rng.uniform(0.2, 0.7)])
            parts.append(rng.normal(centre - [0, 0, depth], spread, (rng.integers(5, 110), 3)))
    if kind == "strays":
        for centre in site.places(int(rng.integers(4, 25)), rng):
            spread = _scale(rng, 0.2, 2) * np.array([1, 1, 0.3])
            depth = _scale(rng, 2, 25)
            parts.append(rng.normal(centre - [0, 0, depth], spread, (rng.integers(1, 5), 3)))
    return np.vstack(parts)


def _gathered_under_plants(
    noise: np.ndarray, xyz: np.ndarray, height: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The noise (m, 3), thinned in the open: where pulses echo often, more echoes go astray."""
    if not len(noise):
        return noise
    near = cKDTree(xyz[:, :2]).query(noise[:, :2], 6)[1]
    wooded = (height[near] > 2).mean(axis=1)
    return noise[rng.random(len(noise)) < wooded + _scale(rng, 0.1, 0.5)]


def _patches(xyz: np.ndarray, rng: np.random.Generator, across: int = 4) -> np.ndarray:
    """A smooth random value (n,) near 0, which has `across` waves over the points."""
    places = xyz[:, :2].T / max(xyz[:, :2].max(initial=0), 1) * across
    return ndimage.map_coordinates(rng.normal(size=(across + 1,) * 2), places, mode="nearest")


def _crop_plants(xyz: np.ndarray, height: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What a closed crop or thicket adds to the heights (n,); few pulses get through it."""
    tall, through = _scale(rng, 0.4, 5), _scale(rng, 0.004, 0.15)
    if rng.random() < 0.5:
        tall = tall * np.exp(rng.uniform(0, 0.3) * _patches(xyz, rng, 12))
    sown = (height < 0.3) & (_patches(xyz, rng, 2) > rng.uniform(-2, 0))
    share = np.clip(1 - rng.exponential(_scale(rng, 0.02, 0.3), len(xyz)), 0.1, 1)
    return tall * share * (sown & (rng.random(len(xyz)) > through))


def _closed_forest(xyz: np.ndarray, height: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Likewise for uneven crowns in storeys, with a few gaps."""
    tall, across = _scale(rng, 3, 30), int(rng.integers(8, 30))
    top = tall * np.clip(1 + rng.uniform(0.1, 0.4) * _patches(xyz, rng, across), 0.2, 2)
    share = (1 - rng.exponential(_scale(rng, 0.05, 0.4), len(xyz))) % 1
    storey = np.clip(0.25 + 0.2 * _patches(xyz, rng, across), 0.02, 1) * rng.normal(
        1, 0.1, len(xyz)
    )
    share = np.where(_patches(xyz, rng, 2 * across) > rng.uniform(0.5, 2), storey, share)
    gaps = np.exp(rng.uniform(0.5, 2.5) * (_patches(xyz, rng, 2 * across) + _patches(xyz, rng)))
    through = _scale(rng, 0.008, 0.15) * gaps / gaps.mean()
    return np.maximum(top * share - height, 0) * (rng.random(len(xyz)) > through)


def _roofs(xyz: np.ndarray, height: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Likewise for halls and blocks, which leave only lanes, yards and corners of the ground."""
    width, spacing, roof = xyz[:, :2].max(), point_spacing(xyz), np.zeros(len(xyz))
    count = int(_scale(rng, 1, 16))
    for centre in rng.uniform(0.15, 0.85, (count, 2)) * width:
        angle = rng.uniform(0, np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        sides = rng.uniform(0.35, 0.7, 2) * width / np.sqrt(count)
        inward = (sides - np.abs((xyz[:, :2] - centre) @ turn)).min(axis=1)
        top = _scale(rng, 2.5, 25) + np.minimum(inward, 8) * max(rng.uniform(-0.7, 0.7), 0)
        top *= np.where(inward < rng.uniform(0, 0.7) * spacing, rng.random(len(xyz)), 1)  # walls
        roof = np.maximum(roof, top * (inward > 0))
    for centre in xyz[rng.integers(len(xyz), size=rng.integers(6)), :2]:
        roof[(np.abs(xyz[:, :2] - centre) < width * rng.uniform(0.02, 0.08, 2)).all(axis=1)] = 0
    return np.where(roof > np.maximum(height, 0), roof - height + rng.normal(0, 0.02, len(xyz)), 0)


def _under_denser_plants(
    xyz: np.ndarray, height: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Mask (n,) of the points left if fewer pulses got down to the lowest layer."""
    through = _scale(rng, 0.02, 0.6) * np.exp(rng.uniform(0, 1.5) * _patches(xyz, rng, 12))
    return (height > _scale(rng, 0.15, 3)) | (rng.random(len(xyz)) < through)


def _seen_from_above(xyz: np.ndarray) -> np.ndarray:
    """Mask (n,) of the points that image matching would give: none lies under another."""
    grid = Grid.around(xyz, 2 * point_spacing(xyz))
    cells = grid.cells(xyz)
    return xyz[:, 2] > -cell_minimum(cells, -xyz[:, 2], grid.count)[cells] - 0.6


def _relief(xyz: np.ndarray, hilly: float, rng: np.random.Generator) -> np.ndarray:
    """Heights (n,) to add, since most tiles are level: slopes, gullies, cliffs, ditches, holes."""
    relief, width = np.zeros(len(xyz)), xyz[:, :2].max()
    if rng.random() < hilly:
        relief += xyz[:, :2] @ rng.normal(0, 0.55, 2)
        for across in (3, 8, 24):
            relief += min(width / across, 30) * 0.3 * rng.random() ** 2 * _patches(xyz, rng, across)
    if rng.random() < hilly / 2.5:
        relief += min(width, 100) * rng.uniform(0.03, 0.25) * np.abs(_patches(xyz, rng, 3))
    if rng.random() < hilly / 2.5:
        relief += _scale(rng, 0.5, 20) * np.clip(_patches(xyz, rng) * _scale(rng, 2, 40), 0, 1)
    if rng.random() < 0.2:
        course = _patches(xyz, rng, 2)
        inward = 1 - np.abs(course) / _scale(rng, 0.015, 0.12)
        relief -= _scale(rng, 0.3, 3) * np.clip(inward * _scale(rng, 1, 4), 0, 1)
    if rng.random() < 0.2:
        for centre in xyz[rng.integers(len(xyz), size=rng.integers(2, 25)), :2]:
            inward = 1 - np.hypot(*(xyz[:, :2] - centre).T) / (width * _scale(rng, 0.012, 0.06))
            relief -= _scale(rng, 0.3, 4) * np.clip(inward * _scale(rng, 1, 8), 0, 1)
    return relief
