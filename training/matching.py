"""Clouds as image matching makes them: one smooth skin over ground, roofs and plants alike."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bareearth.core.geometry.grid import fill_nearest

from .canvas import PIXEL, Canvas
from .clouds import GROUND, OBJECT, UNKNOWN, LabelledCloud

# m over the terrain. The skin is ground below the first, and an object above the second.
SKIRT = (0.08, 0.2)
# Ranges of the standard deviation, in m, with which the edges of things are smeared.
SMEAR, STRONG_SMEAR = (0.1, 1.0), (0.5, 1.5)


def match(land: Canvas, density: float, smear: tuple[float, float]) -> LabelledCloud:
    """A generated landscape, at about `density` points to the square metre."""
    lumps = land.between(0.3, 1) * land.noise(land.between(1.2, 2.5)) + land.noise(4)
    crown = land.crown + np.minimum(land.crown, 5) * land.between(0.02, 0.14) * lumps
    height = np.maximum(np.maximum(land.solid - land.terrain, crown), 0)
    return _skin(land, height, np.ones_like(land.water), density, smear)


def rematch(
    cloud: LabelledCloud, density: float, smear: tuple[float, float], rng: np.random.Generator
) -> LabelledCloud:
    """A dense lidar cloud as a camera would have seen it."""
    xy = cloud.xyz[:, :2] - cloud.xyz[:, :2].min(axis=0)
    land, z = Canvas(float(np.ceil(xy.max())), rng), cloud.xyz[:, 2] - cloud.xyz[:, 2].min()
    pixels = np.ravel_multi_index(np.rint(xy.T / PIXEL).astype(np.intp), land.x.shape)
    ground = cloud.labels == GROUND
    count, total = (np.bincount(pixels[ground], v, land.x.size) for v in (None, z[ground]))
    mean = (total / np.maximum(count, 1)).reshape(land.x.shape).astype(np.float32)
    bare = count.reshape(land.x.shape) > 0
    land.terrain = ndimage.gaussian_filter(fill_nearest(mean, ~bare), 0.8, mode="nearest")
    over = np.where(cloud.labels == OBJECT, z - land.terrain.take(pixels), 0)
    order = np.argsort(over)
    height = np.full_like(land.x, np.nan)
    np.put(height, pixels[order], np.where(over > 0.3, over, 0)[order])
    empty = np.isnan(height)
    # Cameras see neither into the gaps of a crown, nor its single twigs.
    height = ndimage.median_filter(ndimage.grey_closing(fill_nearest(height, empty), 2), 3)
    land.water = ~ndimage.maximum_filter(bare, 7) & (height == 0)  # or otherwise not known
    return _skin(land, height, ndimage.maximum_filter(~empty, 3), density, smear)


def _skin(
    land: Canvas, height: np.ndarray, seen: np.ndarray, density: float, smear: tuple[float, float]
) -> LabelledCloud:
    """Points on the terrain with things of this `height` on it, where the mask `seen` is true."""
    rng, blur = land.rng, land.scale(*smear) / PIXEL
    height = ndimage.gaussian_filter(height, blur, mode="nearest")
    skin = ndimage.gaussian_filter(land.terrain, min(blur, 1), mode="nearest") + height
    skin += land.scale(0.004, 0.06) * land.noise(land.scale(1, 4))
    if land.chance(0.35):  # a surface model, delivered as a raster
        axis = np.arange(0, land.width, density**-0.5)
        xy = np.stack(np.meshgrid(axis, axis)).reshape(2, -1)
    else:
        flat = rng.uniform(0, land.width, (2, int(density * land.width**2)))
        xy = np.hstack([flat, land.places_on_faces(skin, density * land.between(0, 0.7))])
        if land.chance(0.5):  # shadows, and crowns that moved in the wind
            shaded = ndimage.maximum_filter(height, 7) > 2
            seen = seen & ~(shaded & (land.noise(land.scale(3, 12)) > land.between(0.3, 1.5)))
    pixel = tuple(np.rint(xy / PIXEL).astype(np.intp))
    z, over = (land.sample(raster, xy) for raster in (skin, height))
    labels = np.select(
        [over > SKIRT[1], (over > SKIRT[0]) | land.water[pixel]], [OBJECT, UNKNOWN], GROUND
    )
    errors = rng.normal(0, land.scale(0.008, 0.08), len(z))
    if density > 12 and land.chance(0.35):
        errors += _fuzz(land, pixel)
    xyz = np.column_stack([*xy, z + errors])
    only = np.ones(len(z), dtype=bool)
    return LabelledCloud(xyz, only, ~only, labels.astype(np.int8)).select(seen[pixel])


def _fuzz(land: Canvas, pixel: tuple[np.ndarray, ...]) -> np.ndarray:
    """Errors in height where the images match poorly: a thick skin, and a second one in patches."""
    rng, count = land.rng, len(pixel[0])
    spread = land.between(0.05, 0.15) * np.exp(0.3 * land.noise(land.scale(8, 40)))[pixel]
    second = rng.random(count) < land.between(0, 0.5)
    return spread * (rng.standard_normal(count) + second * land.noise(land.scale(8, 40))[pixel])
