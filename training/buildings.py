"""Generated buildings: houses, rows of blocks, and factories with huge stepped roofs."""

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
    roof = _roof(land, along, across, length, width)
    if size > 25 and land.chance(0.35):  # wings around a courtyard, under one ridge
        inward, depth = (
            np.minimum(length - np.abs(along), width - np.abs(across)),
            land.between(7, 16),
        )
        body &= inward < depth
        if land.chance(0.6):
            roof = land.between(0.3, 1.1) * (depth / 2 - np.abs(inward - depth / 2))
    parts = [(body, eaves + roof)]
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


def add_bungalow(land: Canvas, angle: float) -> None:
    """A house of one floor or a shed, with a low roof that is hipped, gabled or flat."""
    place, length, width = land.place(), land.scale(1.5, 11), land.scale(1.3, 6.5)
    window = land.window(place, length + width)
    along, across = land.axes(place, angle, window)
    inward = width - np.abs(across)
    body = (np.abs(along) < length) & (inward > 0)
    if not body.any():
        return
    if land.chance(0.5):
        inward = np.minimum(inward, length - np.abs(along))
    eaves = float(land.terrain[window][body].max()) + land.between(2, 3.3)
    roof = eaves + max(land.between(-0.2, 0.8), 0) * inward
    land.solid[window][body] = np.maximum(land.solid[window], roof)[body]


def add_factory(land: Canvas, place: tuple[float, float], size: float, angle: float) -> None:
    """Halls about `size` metres long in all, built against each other, on a levelled yard."""
    along, across = land.axes(place, angle)
    length, width = size / 2, size / 2 * land.between(0.35, 1)
    beyond = np.maximum(np.abs(along) - length, np.abs(across) - width)
    if beyond.min() >= 0 or (beyond < 0).mean() > 0.8:
        return
    floor = float(np.median(land.terrain[beyond < 0]))
    slack = np.maximum(beyond - land.scale(1, 30), 0) * land.between(0.2, 0.7)
    land.terrain = np.clip(land.terrain, floor - slack, floor + slack)
    eaves = floor + land.scale(3.5, 16)
    halls = [(0.0, 0.0, length * land.between(0.7, 1), width * land.between(0.7, 1), eaves)]
    for _ in range(land.rng.integers(0, 8)):
        x, y = length * land.between(-0.9, 0.9), width * land.between(-0.9, 0.9)
        level = max(eaves + land.between(-5, 5), floor + 3)
        halls.append((x, y, length * land.scale(0.1, 0.6), width * land.scale(0.1, 0.6), level))
    for x, y, half_length, half_width, level in halls:
        inward = np.minimum(half_length - np.abs(along - x), half_width - np.abs(across - y))
        inside = inward > 0
        roof = level + _roof(land, along[inside] - x, across[inside] - y, half_length, half_width)
        if land.chance(0.3):  # a parapet
            roof += (inward[inside] < 0.6) * land.between(0.3, 1.2)
        land.solid[inside] = np.maximum(roof, land.terrain[inside] + 2)
    if land.chance(0.4):  # skylights and vents, in rows
        rows = [
            (axis / land.between(6, 25)) % 1 < land.scale(0.08, 0.6) for axis in (along, across)
        ]
        land.solid[rows[0] & rows[1]] += land.between(0.3, 2)
    if land.chance(0.25):  # a courtyard
        land.solid[
            np.maximum(np.abs(along - land.between(-0.5, 0.5) * length), np.abs(across))
            < width * land.between(0.1, 0.4)
        ] = -np.inf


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
    """Heights above the eaves: flat, or in bays that are gabled, hipped, arched or saw-toothed."""
    if land.chance(0.35):
        return land.between(0, 0.03) * across
    if land.chance(0.15):
        return min(land.scale(0.02, 0.3), 5 / width) * (width - np.abs(across))
    if land.chance(0.2):
        along, across, length, width = across, along, width, length
    bay: float = width / land.rng.integers(1, max(int(width // 3), 1) + 1)
    if land.chance(0.4):
        bay = min(width, 12)
    if land.chance(0.12):
        return (across + width) / (2 * bay) % 1 * min(land.between(1, 4), bay)
    inward = bay - np.abs((across + width) % (2 * bay) - bay)
    if land.chance(0.3):
        inward = np.minimum(inward, np.maximum(length - np.abs(along), 0))
    pitch = min(land.between(0.1, 1.7), 7 / bay)
    if land.chance(0.1):
        return 0.6 * pitch * inward * (2 - inward / bay)
    return pitch * np.minimum(inward, bay * land.between(0.5, 3))
