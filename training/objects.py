"""Generated things that stand on the land: cars, walls, trees, hedges, crops and scrub."""

from __future__ import annotations

import numpy as np

from .canvas import Canvas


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


def add_conveyor(land: Canvas) -> None:
    """A belt or a pipe on stilts, which ends over the highest of a few places."""
    place = max((land.place() for _ in range(30)), key=lambda at: land.terrain[land.pixel(at)])
    along, across = land.axes(place, land.between(0, 2 * np.pi))
    level = land.terrain[land.pixel(place)] + land.between(1, 5) - land.between(0, 0.4) * along
    belt = (along > 0) & (along < land.between(15, 60)) & (np.abs(across) < land.between(0.5, 1.3))
    belt &= level > land.terrain + 0.3
    land.solid[belt] = np.maximum(land.solid, level)[belt]


def add_hedge(land: Canvas) -> None:
    place, length, height = land.place(), land.scale(4, 60), land.scale(0.7, 4)
    window = land.window(place, length + 4)
    along, across = land.axes(place, land.between(0, np.pi), window)
    lumps = land.noise(land.between(1.5, 4))[window] * land.between(0.05, 0.25)
    share = np.abs(across) / (land.between(0.4, 1) * height * (1 + lumps.clip(-0.5, 0.5)))
    top = height * (1 + lumps) * (1 - 0.5 * share**3)
    inside = (np.abs(along) < length) & (share < 1) & (top > land.crown[window])
    land.crown[window][inside], land.crown_base[window][inside] = top[inside], 0.3 * top[inside]
    land.openness[window][inside] = land.scale(0.01, 0.3)


def add_crop(land: Canvas) -> None:
    """A field of plants of one height."""
    along, across = land.axes(land.place(0.2), land.between(0, np.pi))
    length, width = (land.width * land.between(0.15, 0.6) for _ in range(2))
    sown = (np.abs(along) < length) & (np.abs(across) < width)
    top = land.scale(0.25, 2.8) * (1 + land.between(0, 0.12) * land.noise(land.scale(3, 20)))
    land.crown[sown], land.crown_base[sown] = top[sown], top[sown] * land.between(0.2, 0.8)
    land.openness[sown] = land.scale(0.01, 0.3)


def add_tree(land: Canvas, height: float, openness: float) -> None:
    """A tree, or a shrub if it is low."""
    place, radius = land.place(), (0.6 + 0.2 * height) * land.between(0.7, 1.5)
    window = land.window(place, radius)
    share = np.hypot(*land.axes(place, 0, window)) / radius
    top = height * (1 - land.between(0.35, 0.8) * share ** land.between(1, 3))
    if height < 3 and land.chance(0.4):  # a dome down to the ground
        top = height * np.sqrt(np.maximum(1 - share**2, 0))
    higher = (share < 1) & (top > land.crown[window])
    land.crown[window][higher] = top[higher]
    land.crown_base[window][higher] = top[higher] * land.between(0.1, 0.6)
    land.openness[window][higher] = openness


def add_brambles(land: Canvas) -> None:
    """Lumpy patches of scrub that hardly a pulse gets through, thickest on banks."""
    patches = land.noise(land.scale(8, 40)) + land.between(0, 3) * np.minimum(land.slope(), 0.6)
    patches -= np.quantile(patches[::4, ::4], land.between(0.5, 0.9))
    lumps = np.maximum(1 + land.between(0.1, 0.35) * land.noise(land.between(2, 6)), 0.2)
    top = land.scale(0.6, 2.5) * np.clip(patches * land.scale(2, 8), 0, 1) * lumps
    inside = (top > land.crown) & ~land.water
    land.crown[inside] = top[inside]
    land.crown_base[inside] = top[inside] * land.between(0.2, 0.7)
    land.openness[inside] = land.scale(0.003, 0.08)


def add_meadow(land: Canvas) -> None:
    """Tall grass or a young crop, with bare tracks and patches."""
    _, across = land.axes(land.place(), land.between(0, np.pi))
    top = land.scale(0.2, 0.7) * np.clip(
        1 + land.between(0.1, 0.6) * land.noise(land.scale(4, 30)), 0, 2
    )
    tracks = np.abs(across) % land.between(10, 30) < land.between(0, 0.8)
    inside = (top > land.crown) & ~tracks & (land.noise(land.scale(20, 90)) < land.between(0, 1.5))
    inside &= ~land.water & ~np.isfinite(land.solid)
    land.crown[inside] = top[inside]
    land.crown_base[inside] = top[inside] * land.between(0.1, 0.6)
    land.openness[inside] = land.scale(0.01, 0.4)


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
