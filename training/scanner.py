"""A simple airborne scanner, which turns a canvas into a labelled cloud."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bareearth.core.geometry.grid import thin_lowest

from .canvas import PIXEL, Canvas
from .clouds import GROUND, OBJECT, UNKNOWN, LabelledCloud

BEST_GUESS = 0.5  # m; the highest that a plant may be to stand in for the ground


def scan(land: Canvas, density: float, rocky: bool, zigzag: bool = False) -> LabelledCloud:
    """Fly over the land with `density` pulses to the square metre."""
    rng = land.rng
    # Sparse surveys are older or flown higher, and producers call ground what is in their noise.
    noise = land.scale(0.012, 0.05) if density > 2.5 else land.scale(0.02, 0.12)
    if land.chance(0.5 if density > 50 else 0.04 * (density > 15)):  # a cheap scanner on a drone
        noise = land.between(0.04, 0.14 if density > 50 else 0.07)
    least = land.between(0.02, 0.08) + 2.5 * noise if density > 2.5 else 0.15 + 4 * noise
    on_faces = land.places_on_faces(land.terrain, density * land.between(0, 0.5))
    xy = np.hstack([_pulses(land, density, zigzag), on_faces])
    pixel = tuple(np.rint(xy / PIXEL).astype(np.intp))
    count = xy.shape[1]
    ground = land.sample(land.terrain, xy)
    built = land.solid[pixel] > ground
    z = np.where(built, _roof_heights(land, xy, pixel), ground)
    labels = np.where(built, OBJECT, np.where(land.water[pixel], UNKNOWN, GROUND))
    edge = ndimage.minimum_filter(land.solid, 3)[pixel] < z - 2
    on_wall = built & edge & (rng.random(count) < land.between(0, 0.4))
    z[on_wall] -= ((z - ground - least) * rng.random(count))[on_wall]

    top, base = ground + land.crown[pixel], ground + land.crown_base[pixel]
    leafy = top > z + least
    stopped = leafy & (rng.random(count) > land.openness[pixel])
    in_crown = top - (top - base) * _depth_in_crown(land, pixel)
    z[stopped] = np.maximum(in_crown, z + least)[stopped]
    labels[stopped] = OBJECT
    if land.chance(0.8):
        _add_undergrowth(land, pixel, ground + least, z, labels, leafy & ~built, density)

    _label_lowest_plants(xy, np.where(built, np.inf, z - ground), labels)

    lost = (labels == UNKNOWN) & (rng.random(count) > land.scale(0.005, 1) - 0.01)
    if land.chance(0.3):  # dark roofs, shadows and gaps between strips
        lost |= land.noise(land.scale(10, 80))[pixel] > land.between(1.2, 2)
    top = np.where(on_wall, np.maximum(top, land.solid[pixel]), top)
    cloud = _with_earlier_returns(land, np.column_stack([*xy, z]), labels, top, ~lost | lost.all())
    if np.isfinite(land.solid).any() and land.chance(0.7 if density > 2.5 else 0.2):
        cloud = _with_walls(land, cloud, density * land.scale(0.02, 0.6), least)
    if rocky:
        _add_overhangs(land, cloud)
    _add_errors(land, cloud, noise)
    return cloud


def _pulses(land: Canvas, density: float, zigzag: bool) -> np.ndarray:
    """Places (2, n) in slanting scan lines, or at random as where many strips overlap."""
    if not zigzag and land.chance(0.4):
        return land.rng.uniform(0, land.width, (2, int(density * land.width**2)))
    stretch, spacing, half = land.scale(1, 1.8), density**-0.5, 0.71 * land.width
    u, v = np.mgrid[-half : half : spacing * stretch, -half : half : spacing / stretch]
    if zigzag:  # towards the edge of a strip, the lines come in pairs
        closeness = np.clip(land.between(0, 0.8) + land.between(0, 0.4) * v[1::2] / half, -1, 1)
        u[1::2] += spacing * stretch * closeness
    places = (u + 1j * v).ravel() * np.exp(1j * land.between(0, np.pi))
    xy = np.stack([places.real, places.imag]) + land.width / 2
    xy += land.rng.normal(0, spacing * land.between(0.05, 0.3), xy.shape)
    return xy[:, ((xy > 0) & (xy < land.width)).all(axis=0)]


def _roof_heights(land: Canvas, xy: np.ndarray, pixel: tuple[np.ndarray, ...]) -> np.ndarray:
    """The heights of `Canvas.solid`: smooth on a pitched roof, and sharp at its edge."""
    heights = land.solid[pixel]
    built = np.flatnonzero(np.isfinite(heights))
    smooth = land.sample(np.maximum(land.solid, -1e4), xy[:, built])
    heights[built] = np.where(np.abs(smooth - heights[built]) < 0.45, smooth, heights[built])
    return heights


def _with_walls(land: Canvas, cloud: LabelledCloud, density: float, least: float) -> LabelledCloud:
    """The cloud with `density` echoes to the square metre on the walls that face the scanner."""
    surface = np.maximum(land.solid, land.terrain)
    foot = ndimage.minimum_filter(surface, 3)
    height = np.where(land.solid > foot + 1.5, surface - foot, 0)
    facing = np.clip(land.noise(land.scale(8, 40)) + land.between(0, 1.5), 0, 1)
    xy = land.places_in(height * facing * density * PIXEL)
    pixel = tuple(np.rint(xy / PIXEL).astype(np.intp))
    z = foot[pixel] + least + (height[pixel] - least) * land.rng.random(xy.shape[1])
    return LabelledCloud(
        np.vstack([cloud.xyz, np.column_stack([*xy, z])]),
        np.append(cloud.last, np.ones(len(z), dtype=bool)),
        np.append(cloud.split, np.zeros(len(z), dtype=bool)),
        np.append(cloud.labels, np.full(len(z), OBJECT, dtype=np.int8)),
    )


def _depth_in_crown(land: Canvas, pixel: tuple[np.ndarray, ...]) -> np.ndarray:
    """How far (0 to 1) each pulse gets through a crown; many end on one of a few tiers."""
    count = len(pixel[0])
    depth = land.rng.random(count) ** land.between(1, 2.5)
    if land.chance(0.2):  # dense foliage, which stops the pulses near its top
        return np.minimum(land.rng.exponential(land.between(0.08, 0.35), count), 1.1)
    for level in (0.1, 0.5, 0.9):
        tier = level + land.between(0.03, 0.2) * land.noise(land.scale(3, 12))[pixel]
        on_tier = land.rng.random(count) < land.between(0, 0.7) * land.noise(8)[pixel]
        depth[on_tier] = (tier + land.rng.normal(0, 0.02, count))[on_tier]
    return np.clip(depth, 0, 1.1)


def _add_undergrowth(
    land: Canvas,
    pixel: tuple[np.ndarray, ...],
    floor: np.ndarray,
    z: np.ndarray,
    labels: np.ndarray,
    wooded: np.ndarray,
    density: float,
) -> None:
    """End some pulses in low plants above the `floor`, chiefly under trees."""
    patches = np.clip(land.noise(land.scale(3, 20))[pixel] + land.between(-0.5, 1), 0, 1)
    share = patches * np.where(
        wooded, land.between(0, 0.8 if density > 2.5 else 0.3), land.scale(0.001, 0.1)
    )
    caught = (land.rng.random(len(z)) < share) & (labels == GROUND)
    caught |= wooded & (land.rng.random(len(z)) < land.scale(0.005, 0.15))
    height = land.scale(0.1, 2) * np.exp(0.7 * land.noise(land.scale(2, 10))[pixel])
    height *= land.rng.weibull(land.scale(1, 4), len(z))
    z[caught], labels[caught] = (floor + height)[caught], OBJECT


def _label_lowest_plants(xy: np.ndarray, height: np.ndarray, labels: np.ndarray) -> None:
    """Where no pulse reaches the ground, call the lowest plants ground, as producers do.

    A terrain model through them is far better than one that spans the gap.
    """
    lowest = thin_lowest(np.column_stack([*xy, height]), 4.0)
    labels[lowest[(height[lowest] < BEST_GUESS) & (labels[lowest] == OBJECT)]] = GROUND


def _with_earlier_returns(
    land: Canvas, ends: np.ndarray, labels: np.ndarray, top: np.ndarray, seen: np.ndarray
) -> LabelledCloud:
    """The ends of the pulses that were `seen`, and their echoes from the crowns above."""
    ends, labels, top, rng = ends[seen], labels[seen], top[seen], land.rng
    room = top - ends[:, 2] - land.between(0.8, 2.5)
    split = (room > 0) & (rng.random(len(ends)) < land.between(0.5, 1))
    pulses = np.concatenate([np.flatnonzero(split), np.flatnonzero(split & (room > 4))[::3]])
    earlier = ends[pulses]
    earlier[:, 2] = top[pulses] - room[pulses] * rng.random(len(pulses)) ** 3
    earlier[:, :2] += (earlier[:, 2] - ends[pulses, 2])[:, None] * rng.uniform(-0.15, 0.15, 2)
    xyz = np.vstack([ends, earlier])
    cloud = LabelledCloud(
        xyz,
        np.arange(len(xyz)) < len(ends),
        np.append(split, np.ones(len(pulses), dtype=bool)),
        np.append(labels, np.full(len(pulses), OBJECT)).astype(np.int8),
    )
    x, y = xyz[:, 0], xyz[:, 1]
    return cloud.select((np.minimum(x, y) >= 0) & (np.maximum(x, y) <= land.width))


def _add_overhangs(land: Canvas, cloud: LabelledCloud) -> None:
    """Push the strata of steep faces in and out, and let their ledges split some pulses."""
    pixel = tuple(np.rint(cloud.xyz[:, :2].T / PIXEL).astype(np.intp))
    steep = np.clip(ndimage.uniform_filter(land.slope(), 7) - 1, 0, 2)[pixel] / 2
    for axis in (0, 1):
        for wavelength in (land.between(2, 5), land.between(8, 25)):
            phase = cloud.xyz[:, 2] * 2 * np.pi / wavelength + 2 * land.noise(15)[pixel]
            cloud.xyz[:, axis] += steep * wavelength * land.between(0, 0.12) * np.sin(phase)
    cloud.xyz[:] += land.rng.normal(0, land.scale(0.02, 0.14), cloud.xyz.shape) * (
        0.4 + steep[:, None]
    )
    draw = land.rng.random(len(steep)) / land.between(0.01, 0.25)
    cloud.split[draw < 2 * steep] = True
    cloud.last[draw < steep] = False


def _add_errors(land: Canvas, cloud: LabelledCloud, noise: float) -> None:
    """Ranging noise, and strips that disagree."""
    rng, count = land.rng, len(cloud.xyz)
    cloud.xyz[:] += rng.normal(0, [2 * noise, 2 * noise, noise], (count, 3))
    if land.chance(0.3):
        shift = rng.uniform(-1, 1, 3) * [0.25, 0.25, 0.08]
        cloud.xyz[rng.random(count) < 0.5] += shift
