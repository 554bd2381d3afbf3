"""Generated things that stand on the land: buildings, cars, walls, trees and scrub."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .canvas import PIXEL, Canvas


def add_building(land: Canvas, place: tuple[float, float], size: float, angle: float) -> None:
    """A house, block or hall about `size` metres long, with wings and things on its roof."""
    window = land.window(place, size + 4)
    along, across = land.axes(place, angle, window)
    length, width = size / 2, max(size * min(land.between(0.15, 0.55), 0.5), 1.2)
    body = (np.abs(along) < length) & (np.abs(across) < width)
    if not body.any() or land.water[window][body].any():
        return
    terrain, solid = land.terrain[window], land.solid[window]
    # On a slope, the roof may all but touch the ground on the uphill side.
    eaves = land.scale(2.2, min(6 + size / 2, 35)) + float(
        np.quantile(terrain[body], land.between(0.4, 1))
    )
    if size > 40:
        eaves = max(eaves, float(terrain[body].max()) + 2.5)
    if size > 25 and land.chance(0.35):
        body &= (np.abs(along) > length - land.between(7, 14)) | (np.abs(across) > width - 9)
    parts = [(body, eaves + _roof(land, along, across, length, width))]
    for _ in range(land.rng.integers(0, 4)):
        x, y, reach = land.between(-1, 1) * length, land.between(-1, 1) * width, size / 3.5
        wing = np.abs(along - x) < reach * land.between(0.2, 1)
        wing &= np.abs(across - y) < reach * land.between(0.2, 1)
        if wing.any():
            level = max(eaves + land.between(-6, 4), float(terrain[wing].mean()) + 2.2)
            parts.append((wing, level + _roof(land, across - y, along - x, reach, reach)))
    for outline, roof in parts:
        outline = outline & (roof > terrain + 0.5)
        solid[outline] = np.maximum(solid, roof)[outline]


def add_blocks(land: Canvas, angle: float) -> None:
    """Rows of tall houses, between which the streets and courtyards lie at different levels."""
    period, depth = land.between(35, 90), land.between(10, 24)
    along, across = (axis / period + 20 for axis in land.axes(land.place(), angle))
    across = across * land.between(0.7, 1.3) + 0.05 * land.noise(150)

    def by_lot(low: float, high: float, lots: int) -> np.ndarray:
        values = land.rng.uniform(low, high, (64, 64)).astype(np.float32)
        return values[(along * lots).astype(int) % 64, (across * lots).astype(int) % 64]

    land.terrain += ndimage.uniform_filter(by_lot(0, land.scale(2, 12), 1), int(depth / PIXEL))
    inward = depth / 2 - period * (0.5 - np.maximum(*np.abs(np.stack([along, across]) % 1 - 0.5)))
    rows = (inward > 0) & (by_lot(0, 1, 3) < land.between(0.75, 1))
    eaves = ndimage.maximum_filter(land.terrain, int(depth / PIXEL))
    eaves += land.scale(4, 25) * by_lot(0.7, 1.2, 4)
    land.solid[rows] = (eaves + max(land.between(-0.6, 0.8), 0) * inward)[rows]


def _roof(
    land: Canvas, along: np.ndarray, across: np.ndarray, length: float, width: float
) -> np.ndarray:
    """Heights above the eaves: flat, or gabled, hipped or mansard in one or more bays."""
    if land.chance(0.4):
        return land.between(0, 0.03) * across
    if land.chance(0.2):
        along, across, length, width = across, along, width, length
    bay = width / land.rng.integers(1, max(int(width // 3), 1) + 1)
    inward = bay - np.abs((across + width) % (2 * bay) - bay)
    if land.chance(0.3):
        inward = np.minimum(inward, np.maximum(length - np.abs(along), 0))
    pitch = min(land.between(0.1, 1.7), 7 / bay)
    return pitch * np.minimum(inward, bay * land.between(0.5, 3))


def add_clutter(land: Canvas, angle: float) -> None:
    """A car, shed, wall or heap of goods."""
    kinds = ((2.2, 0.9, 1.4), (2, 1.5, 2.3), (12, 0.3, 1.4), (0.7, 0.5, 0.7), (7, 1.3, 3))
    kind = kinds[land.rng.choice(len(kinds), p=(0.45, 0.15, 0.15, 0.2, 0.05))]
    length, width, height = (measure * land.between(0.7, 1.3) for measure in kind)
    place = land.place()
    window = land.window(place, length + 1)
    along, across = land.axes(place, angle, window)
    inside = (np.abs(along) < length) & (np.abs(across) < width)
    inside &= ~land.water[window] | np.isfinite(land.solid[window])
    if inside.any():
        base = np.maximum(land.solid[window], land.terrain[window])
        land.solid[window][inside] = base[inside] + height


def add_tree(land: Canvas, height: float, openness: float) -> None:
    """A tree, or a shrub if it is low."""
    place, radius = land.place(), (0.6 + 0.2 * height) * land.between(0.7, 1.5)
    window = land.window(place, radius)
    share = np.hypot(*land.axes(place, 0, window)) / radius
    top = height * (1 - 0.6 * share ** land.between(1, 3))
    higher = (share < 1) & (top > land.crown[window])
    land.crown[window][higher] = top[higher]
    land.crown_base[window][higher] = top[higher] * land.between(0.1, 0.6)
    land.openness[window][higher] = openness


def add_stand(land: Canvas, height: float, cover: float, openness: float) -> None:
    """Closed forest or scrub on about the share `cover` of the land."""
    patches = land.noise(land.scale(15, 150)) + 0.3 * land.noise(8)
    inside = patches <= np.quantile(patches[::4, ::4], cover)
    crowns = land.between(0.03, 0.25) * land.noise(2 + 0.4 * height)
    top = height * np.maximum(1 + 0.2 * land.noise(40) + crowns, 0.2)
    inside &= (top > land.crown) & ~np.isfinite(land.solid) & ~land.water
    land.crown[inside] = top[inside]
    land.crown_base[inside] = top[inside] * land.between(0.1, 0.7)
    gaps = np.exp(land.between(0.3, 1.2) * (land.noise(5) + land.noise(land.scale(12, 40))))
    land.openness[inside] = np.minimum(openness * gaps, 0.9)[inside]
