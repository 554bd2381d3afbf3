"""Generated landscapes with exact labels, rich in what the real training data lacks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from . import objects, terrain
from .canvas import Canvas
from .clouds import LabelledCloud
from .scanner import scan

MOST_PULSES = 50_000


def generate(number: int, rng: np.random.Generator) -> LabelledCloud:
    """A landscape of each kind in turn, as `number` counts up."""
    build, densities = KINDS[number % len(KINDS)]
    density = float(np.exp(rng.uniform(*np.log(densities))))
    width = min(np.sqrt(MOST_PULSES / density), 150 * max(1, density**-0.5))
    land = Canvas(float(np.round(width * rng.uniform(0.7, 1))), rng)
    build(land)
    return scan(land, density, rocky=build in (_coast, _crags))


def generate_plot(rng: np.random.Generator) -> LabelledCloud:
    """A few metres of open or bushy land."""
    land = Canvas(float(rng.integers(3, 20)), rng)
    terrain.add_relief(land, land.scale(0.003, 0.6))
    _plant(land, land.scale(10, 300), land.scale(1, 8))
    return scan(land, land.scale(3, 60), rocky=False)


def _town(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.15))
    _sometimes(land, 0.5, terrain.add_road, terrain.add_crossing, terrain.add_ditch)
    if land.chance(0.3):
        angle = land.between(0, np.pi)
        for _ in _each(land, 2.5):
            objects.add_building(land, land.place(), land.between(30, 80), angle)
    for _ in _each(land, land.between(0, 2)):
        terrain.add_plot(land)
    _settle(land, land.scale(4, 25))


def _hill_town(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.1, 0.5))
    _sometimes(land, 0.6, terrain.add_terraces, terrain.add_road, terrain.add_road)
    _sometimes(land, 0.7, terrain.add_banks)
    land.terrain += land.scale(0.02, 0.2) * land.noise(land.between(3, 8))
    for _ in _each(land, land.between(0, 8)):
        terrain.add_plot(land)
    _settle(land, land.scale(2, 18))
    _plant(land, land.scale(5, 80), land.scale(2, 8))


def _levels(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.01, 0.15))
    angle = land.between(0, np.pi)
    for _ in range(land.rng.integers(1, 5)):
        terrain.add_level(land, angle + land.between(-0.2, 0.2))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_banks)
    _settle(land, land.scale(1, 12))


def _city(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.08))
    objects.add_blocks(land, land.between(0, np.pi))
    _settle(land, land.scale(0.5, 5))


def _halls(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.002, 0.06))
    _sometimes(land, 0.25, terrain.add_road, terrain.add_ridge)
    angle = land.between(0, np.pi) if land.chance(0.7) else 0
    for _ in range(land.rng.integers(1, 4)):
        # Half of them stand where the edges of the tile cut them.
        x, y = land.place(-0.15) if land.chance(0.5) else land.rng.integers(0, 2, 2) * land.width
        size = land.between(0.3, 1.1) * min(land.width, 170)
        objects.add_building(land, (x, y), size, angle)
    if land.chance(0.7):
        _settle(land, land.scale(0.3, 4))


def _crossing(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.1))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_ditch)
    terrain.add_crossing(land)
    if land.chance(0.8):
        _settle(land, land.scale(0.2, 4))
    for _ in _each(land, land.scale(2, 50)):
        objects.add_clutter(land, land.between(0, np.pi))


def _overpass(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.001, 0.04))
    terrain.add_crossing(land)
    _plant(land, land.scale(0.5, 20), land.scale(1, 8))


def _quarry(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.4))
    for _ in range(land.rng.integers(1, 4)):
        terrain.add_scarp(land, land.scale(1.5, 20))
    _sometimes(land, 0.4, terrain.add_terraces, terrain.add_ridge, terrain.add_road, _wood)
    _sometimes(land, 0.4, terrain.add_rock, terrain.add_banks)
    _settle(land, land.scale(0.05, 1.5))


def _earthworks(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.15))
    _sometimes(land, 0.6, terrain.add_ridge, terrain.add_ridge, terrain.add_road, terrain.add_ditch)
    _sometimes(land, 0.25, terrain.add_sea, terrain.add_mounds, _wood)
    _plant(land, land.scale(3, 150), land.scale(0.8, 6))
    if land.chance(0.4):  # thickets
        objects.add_stand(land, land.scale(0.6, 3), land.between(0.05, 0.3), land.scale(0.02, 0.3))


def _crests(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.2))
    _sometimes(land, 0.7, *[terrain.add_ridge] * 4, terrain.add_ditch, terrain.add_mounds)
    _plant(land, land.scale(10, 150), land.scale(0.8, 4))


def _forest(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.7))
    _sometimes(land, 0.35, terrain.add_road, terrain.add_ditch, terrain.add_ridge)
    _sometimes(land, 0.5, terrain.add_mounds)
    _wood(land)
    _plant(land, land.scale(5, 100), land.scale(2, 20))


def _mountain(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.5, 1.1))
    if land.chance(0.4):
        terrain.add_scarp(land, land.scale(3, 25))
    _sometimes(land, 0.3, terrain.add_rock, terrain.add_road, terrain.add_ditch)
    if land.chance(0.5):
        objects.add_stand(land, land.scale(0.4, 2), 1, land.scale(0.004, 0.15))
    objects.add_stand(land, land.scale(3, 25), land.between(0.5, 1), land.scale(0.004, 0.15))
    if land.chance(0.4):  # giants above the canopy, whose crowns no pulse passes
        for _ in _each(land, land.scale(3, 40)):
            objects.add_tree(land, land.between(12, 40), land.scale(0.001, 0.05))


def _coast(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.15, 1.2))
    for _ in range(land.rng.integers(1, 3)):
        terrain.add_scarp(land, land.scale(6, 45))
    terrain.add_rock(land)
    _sometimes(land, 0.6, terrain.add_sea)
    _plant(land, land.scale(3, 150), land.scale(0.6, 4))


def _crags(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.5))
    _sometimes(land, 0.7, terrain.add_sea)
    flat = land.terrain.copy()
    for _ in range(land.rng.integers(2, 6)):
        terrain.add_crag(land)
    land.water &= land.terrain < flat + 0.1
    terrain.add_rock(land)
    land.terrain[land.water] = flat[land.water]
    _plant(land, land.scale(3, 100), land.scale(0.6, 4))


def _bluffs(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.3, 1))
    _sometimes(land, 0.6, terrain.add_crag, terrain.add_crag, terrain.add_ridge, terrain.add_ridge)
    if land.chance(0.5):
        terrain.add_scarp(land, land.scale(3, 15))
    land.terrain = land.smoothed(land.between(1, 4))
    land.terrain += land.between(0.2, 1.2) * land.noise(land.between(10, 25))
    objects.add_stand(land, land.scale(0.5, 2.5), 1, land.scale(0.01, 0.2))
    objects.add_stand(land, land.scale(3, 14), land.between(0.5, 1), land.scale(0.01, 0.15))


def _settle(land: Canvas, buildings: float) -> None:
    """So many buildings to the hectare, with the clutter and the trees that go with them."""
    angle = land.between(0, np.pi)
    for _ in _each(land, buildings):
        size = land.scale(5, 20) if land.chance(0.85) else land.scale(20, 70)
        objects.add_building(land, land.place(), size, angle + land.rng.integers(2) * np.pi / 2)
    for _ in _each(land, buildings * land.between(1, 6)):
        objects.add_clutter(land, angle + land.rng.integers(2) * np.pi / 2)
    _plant(land, land.scale(3, 60), land.scale(2, 12))


def _wood(land: Canvas) -> None:
    objects.add_stand(land, land.scale(1.5, 30), land.between(0.2, 1), land.scale(0.02, 0.6))


def _plant(land: Canvas, trees: float, height: float) -> None:
    openness = land.scale(0.03, 0.7)
    for _ in _each(land, trees):
        objects.add_tree(land, height * land.scale(0.4, 2), openness * land.between(0, 1.4))


def _each(land: Canvas, to_the_hectare: float) -> range:
    return range(land.rng.poisson(to_the_hectare * land.width**2 / 10_000))


def _sometimes(land: Canvas, share: float, *additions: Callable[[Canvas], None]) -> None:
    for add in additions:
        if land.chance(share):
            add(land)


# Each kind of landscape, with its range of pulses to the square metre.
KINDS = (
    (_town, (0.2, 20)),
    (_hill_town, (0.3, 8)),
    (_levels, (0.4, 4)),
    (_halls, (0.2, 6)),
    (_crossing, (0.2, 15)),
    (_quarry, (0.15, 6)),
    (_earthworks, (0.15, 60)),
    (_forest, (0.5, 100)),
    (_mountain, (4, 30)),
    (_coast, (2, 40)),
    (_crags, (6, 40)),
    (_crossing, (0.2, 2)),
    (_mountain, (1, 10)),
    (_hill_town, (0.5, 2)),
    (_bluffs, (3, 25)),
    (_halls, (1, 6)),
    (_overpass, (1.5, 10)),
    (_crags, (8, 30)),
    (_earthworks, (1, 6)),
    (_city, (0.4, 3)),
    (_crests, (4, 30)),
)
