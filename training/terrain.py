"""Generated landforms: hills, ridges, cliffs, terraces, earthworks, channels and bridges."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .canvas import Canvas


def add_relief(land: Canvas, steepness: float) -> None:
    """A tilted, rolling or ridged surface whose typical gradient is about `steepness`."""
    along, _ = land.axes(land.place(), land.between(0, 2 * np.pi))
    land.terrain += steepness * land.between(0, 1) * along
    wavelength, gradient = land.scale(70, 260), steepness * land.between(0.3, 1)
    fading, ridged = land.between(0.35, 0.75), land.chance(0.5)
    while wavelength > 2:
        bumps = land.noise(wavelength)
        if ridged and wavelength > 20:
            bumps = np.abs(bumps) * float(land.rng.choice([-1, 1]))
        land.terrain += 0.3 * gradient * wavelength * bumps
        wavelength, gradient = wavelength / 2.3, gradient * fading
    land.terrain += land.scale(0.003, 0.05) * land.noise(land.between(1.5, 5))


def add_ridge(land: Canvas) -> None:
    """A ridge or a mound with straight flanks and a sharp or level top."""
    along, across = land.axes(land.place(0.1), land.between(0, np.pi))
    beyond = np.maximum(np.abs(along) - land.scale(2, 400), 0)
    height, gradient = land.scale(1.5, 30), land.between(0.35, 1.2)
    distance = np.hypot(beyond, across + land.between(0, 4) * land.noise(60))
    top = land.scale(1, 15) if land.chance(0.5) else 0
    land.terrain += np.clip(height - gradient * (distance - top), 0, height)


def add_scarp(land: Canvas, height: float) -> None:
    """A winding cliff or quarry face, which may die away along its length."""
    _, across = land.axes(land.place(0.2), land.between(0, 2 * np.pi))
    wavelength = min(land.scale(30, 150), land.width)
    across += wavelength * land.between(0.05, 0.3) * land.noise(wavelength)
    across += land.between(0.2, 1.5) * land.noise(land.between(5, 14))
    run = max(height / land.scale(1, 8), 0.5)
    rise = np.clip(across / run + 0.5, 0, 1)
    if land.chance(0.5):
        rise = 0.5 * rise + 0.25 * (1 + np.tanh(across / (2 * run)))
    varied = np.clip(1 + land.between(0.1, 0.7) * land.noise(land.scale(60, 200)), 0, 1.6)
    land.terrain += height * varied * (rise - 0.5)


def add_pit(land: Canvas) -> None:
    """An open pit or a gorge, with benches in its sides."""
    wavelength = land.width * land.between(0.5, 1.3)
    inward = land.noise(wavelength) + land.between(0.02, 0.12) * land.noise(wavelength / 6)
    inward = (inward - np.quantile(inward[::8, ::8], land.between(0.4, 0.85))) * wavelength / 3
    step, bench, face = land.scale(4, 22), land.scale(8, 35), land.between(0.1, 0.5)
    level = np.clip(inward / bench, 0, land.rng.integers(1, 7))
    land.terrain -= step * (np.floor(level) + np.minimum(level % 1 / face, 1))


def add_terraces(land: Canvas) -> None:
    """Benches along the contours of part of the land."""
    step, riser = land.scale(1, 10), land.between(0.05, 0.4)
    level = land.smoothed(8) / step
    benches = step * (np.floor(level) + np.clip((level % 1 - 0.5) / riser + 0.5, 0, 1))
    share = np.clip(1.5 * land.noise(land.scale(60, 200)) + 0.7, 0, 1)
    land.terrain += share * (benches - land.terrain) * land.between(0.8, 1)


def add_rock(land: Canvas) -> None:
    """Rough rock, chiefly on the steep parts: knobs, clefts and blocks."""
    steep = np.clip(land.slope() - land.between(0.2, 0.9), 0.0, 1.0) + land.between(0.1, 0.8)
    roughness = land.scale(0.02, 0.11)
    for wavelength in (16, 8, 3.5, 1.5):
        bumps = land.noise(wavelength)
        bumps = np.abs(bumps) if land.chance(0.7) else np.tanh(5 * bumps) / 2
        land.terrain += roughness * land.between(0.3, 1) * wavelength * steep * bumps


def add_crag(land: Canvas) -> None:
    """A headland or a stack: a sloping, domed top on sheer sides."""
    radius = land.between(0.1, 0.45) * min(land.width, land.between(60, 160))
    along, across = land.axes(land.place(), land.between(0, 2 * np.pi))
    inward = radius - np.hypot(along, across * land.between(0.6, 1.4))
    inward += radius * (0.15 * land.noise(1.5 * radius) + 0.05 * land.noise(radius / 2))
    wall = radius * land.between(0.1, 0.9) * np.maximum(1 + 0.5 * land.noise(2 * radius), 0)
    dome = radius * land.between(0.2, 1.2) * np.tanh(np.maximum(inward, 0) * 1.5 / radius)
    land.terrain += wall * np.clip(inward / land.scale(0.4, 3), 0, 1) + dome


def add_banks(land: Canvas) -> None:
    """Short retaining walls and banks, as between the gardens on a hillside."""
    for _ in range(2):
        level = land.smoothed(6) + land.between(0.3, 1.5) * land.noise(land.scale(12, 40))
        step = land.scale(1, 5)
        phase = level / step % 1
        sawtooth = np.clip((phase - 0.5) / land.between(0.08, 0.4) + 0.5, 0, 1) - phase
        land.terrain += step * sawtooth * np.clip(land.noise(land.scale(15, 50)) + 0.3, 0, 0.8)


def add_road(land: Canvas) -> None:
    """A road or dike that is level across, with banks where it is filled or cut."""
    _, across = land.axes(land.place(0.1), land.between(0, np.pi))
    across += land.between(0, 12) * land.noise(160)
    level = land.smoothed(30) + land.between(-3, 4) + land.between(0, 1.5) * land.noise(120)
    slack = np.maximum(np.abs(across) - land.scale(1.5, 10), 0) * land.scale(0.5, 2.5)
    graded = np.clip(land.terrain, level - slack, level + slack)
    land.terrain += (graded - land.terrain) * np.clip((35 - np.abs(across)) / 10, 0, 1)


def add_ditch(land: Canvas) -> None:
    _, across = land.axes(land.place(), land.between(0, np.pi))
    across += land.between(0, 10) * land.noise(land.scale(30, 150))
    depth = land.scale(0.4, 4)
    land.terrain -= depth * np.clip(1.2 - np.abs(across) / (depth * land.between(0.6, 2.5)), 0, 1)


def add_mounds(land: Canvas) -> None:
    """Barrows, and field banks that are straight or form a ring."""
    before = land.terrain.copy()
    for _ in range(land.rng.integers(2, 10)):
        place, height = land.place(), land.scale(0.25, 2.2)
        length = 0 if land.chance(0.3) else land.scale(2, 80)
        width = max(height * land.scale(1.3, 4.5), 1.1) * (1.3 if length == 0 else 1)
        window = land.window(place, length + width)
        along, across = land.axes(place, land.between(0, np.pi), window)
        distance = np.hypot(np.maximum(np.abs(along) - length, 0), across)
        if length > 6 and land.chance(0.15):
            distance = np.abs(np.hypot(along, across) - length)
        share = np.minimum(distance / width, 1)
        profile = (
            np.cos(share * np.pi / 2) ** 2 if land.chance(0.6) else np.minimum(1.3 * (1 - share), 1)
        )
        land.terrain[window] = np.maximum(land.terrain[window], before[window] + height * profile)


def add_heaps(land: Canvas) -> None:
    """Stockpiles at the angle of repose: cones and windrows, some with a level top."""
    heaps = np.zeros_like(land.terrain)
    for _ in range(land.rng.integers(2, 10)):
        place, height = land.place(), land.scale(1.2, min(14, 2 + land.width / 8))
        length, gradient = 0 if land.chance(0.6) else land.scale(2, 30), land.between(0.5, 0.9)
        window = land.window(place, length + height / gradient)
        along, across = land.axes(place, land.between(0, np.pi), window)
        heap = height - gradient * np.hypot(np.maximum(np.abs(along) - length, 0), across)
        heaps[window] = np.maximum(heaps[window], np.minimum(heap, height * land.between(0.6, 2)))
    for _ in range(land.rng.integers(0, 4)):  # berms along the haul roads
        _, across = land.axes(land.place(), land.between(0, np.pi))
        across += land.between(0, 8) * land.noise(80)
        heaps = np.maximum(heaps, land.scale(0.8, 2.5) - land.between(0.55, 0.95) * np.abs(across))
    lumps = land.scale(0.005, 0.2) * land.noise(land.between(3, 8))
    land.terrain += heaps + np.minimum(heaps, 1) * lumps


def add_ribs(land: Canvas) -> None:
    """Outcrops of tilted strata: long, sharp ribs of rock, steeper on one side."""
    _, across = land.axes(land.place(), land.between(0, np.pi))
    period, crest = land.scale(6, 30), land.between(0.15, 0.5)
    phase = (across / period + 0.25 * land.noise(3 * period) + 0.03 * land.noise(5)) % 1
    rib = np.minimum(phase / crest, (1 - phase) / (1 - crest))
    patches = np.clip(land.noise(land.scale(20, 70)) + 0.4, 0, 1)
    land.terrain += period * land.between(0.1, 0.4) * rib * patches


def add_plot(land: Canvas) -> None:
    """A levelled yard held by walls, which meets the slope somewhere, or a sunken one."""
    place, size = land.place(), land.scale(5, 25)
    window = land.window(place, 2 * size)
    along, across = land.axes(place, land.between(0, np.pi), window)
    inside = (np.abs(along) < size) & (np.abs(across) < size * land.between(0.3, 1))
    level = land.terrain[land.pixel(place)] - (land.between(1, 4) if land.chance(0.2) else 0)
    land.terrain[window][inside] = level


def add_level(land: Canvas, angle: float) -> None:
    """A raised or sunken street, square or platform behind straight walls, reached by a ramp."""
    along, across = land.axes(land.place(), angle + land.rng.integers(4) * np.pi / 2)
    height = land.scale(1, 5.5) * (1 if land.chance(0.6) else -1)
    inside = np.minimum(land.scale(7, 90) - np.abs(across), along) / land.scale(0.3, 3)
    ramp = 1 - (along - land.scale(5, 100)) * land.between(0.04, 0.25) / abs(height)
    land.terrain += height * np.clip(inside, 0, 1) * np.clip(ramp, 0, 1)


def add_lots(land: Canvas) -> None:
    """Rectangular lots, each levelled more or less, with walls or banks between them."""
    along, across = land.axes(land.place(), land.between(0, np.pi))
    row = np.floor(across / land.between(8, 25) + 0.3 * land.noise(90))
    column = np.floor(along / land.between(12, 45) + 0.37 * row)
    lots = np.unique(1000 * row + column, return_inverse=True)[1].ravel()
    levels = np.bincount(lots, land.terrain.ravel()) / np.bincount(lots)
    shares = np.clip(land.rng.normal(land.between(0.2, 0.8), 0.4, len(levels)), 0, 1)
    fill = shares[lots] * (levels[lots] - land.terrain.ravel())
    land.terrain += ndimage.gaussian_filter(fill.reshape(row.shape), land.scale(0.3, 2.5))


def add_cutting(land: Canvas) -> None:
    """A road or railway between walls, perhaps bridged. It may leave a strip at the edge."""
    place, angle = land.place(0.05), land.between(0, np.pi)
    _, across = land.axes(place, angle)
    inland = np.abs(across + land.between(0, 8) * land.noise(250)) - land.scale(4, 25)
    depth = land.between(3, 12) * np.clip(1 + land.between(0, 0.5) * land.noise(250), 0, 1.5)
    street, slack = land.terrain, np.maximum(inland, 0) * land.scale(0.8, 12)
    land.terrain = np.minimum(street, land.smoothed(40) - depth + slack)
    for _ in range(land.rng.integers(0, 3)):
        _, aside = land.axes(land.place(), angle + np.pi / 2 + land.between(-0.6, 0.6))
        deck = (np.abs(aside) < land.scale(2, 14)) & (street > land.terrain + 0.3)
        land.solid[deck] = np.maximum(land.solid, street)[deck]


def add_crossing(land: Canvas) -> None:
    """A channel or an underpass, and bridges over it, level with the banks or on ramps."""
    place, angle = land.place(0.25), land.between(0, np.pi)
    _, across = land.axes(place, angle)
    base, half_width = land.smoothed(40), land.scale(4, min(55, land.width / 3))
    depth = land.between(1.5, 9) if land.chance(0.6) else 0.0
    bank = max(depth / land.scale(0.4, 8), 0.3)
    cut = np.clip((half_width + bank - np.abs(across)) / bank, 0, 1)
    if depth:
        land.terrain += cut * (base - depth - land.terrain)
        land.water |= (cut == 1) & land.chance(0.5)
    for _ in range(land.rng.integers(1, 4)):
        shift = land.between(-0.4, 0.4) * land.width
        centre = (place[0] + shift * np.cos(angle), place[1] + shift * np.sin(angle))
        raised = land.between(3, 8) if depth == 0 or land.chance(0.4) else land.between(0, 0.6)
        _add_bridge(land, centre, angle, np.abs(across) - half_width - bank, base, raised)


def _add_bridge(
    land: Canvas,
    centre: tuple[float, float],
    angle: float,
    inland: np.ndarray,
    base: np.ndarray,
    raised: float,
) -> None:
    """`inland` is the distance from the channel, and `raised` the deck's height over `base`."""
    _, across = land.axes(centre, angle + np.pi / 2 + land.between(-0.7, 0.7))
    half_width = land.scale(2, 22)
    beside = np.abs(across) - half_width
    inland = inland - (land.between(0, 15) if raised > 1 and land.chance(0.4) else 0)
    ramp = np.maximum(inland - land.scale(1, 60), 0) * land.between(0.03, 0.1)
    road = base + np.maximum(raised - ramp, 0)
    fill = road - np.maximum(beside, 0) * land.scale(0.45, 2.5)
    fill -= np.maximum(-inland, 0) * land.scale(0.6, 20)
    land.terrain = np.maximum(land.terrain, fill)
    deck = (beside < 0) & (inland < 0) & (road > land.terrain + 0.3)
    if half_width > 8 and land.chance(0.4):
        deck &= np.abs(across) > land.between(0.5, 3)  # a gap between the carriageways
    parapet = (beside > -0.5) * (land.between(0, 1.2) if land.chance(0.5) else 0)
    land.solid[deck] = np.maximum(land.solid, road + parapet)[deck]


def add_sea(land: Canvas) -> None:
    level = float(np.quantile(land.terrain[::8, ::8], land.between(0.05, 0.35)))
    land.water |= land.terrain < level
    land.terrain = np.maximum(land.terrain, level)
