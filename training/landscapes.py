"""Generated landscapes with exact labels, rich in what the real training data lacks."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import buildings, objects, terrain
from .canvas import Canvas
from .clouds import LabelledCloud
from .matching import match
from .scanner import scan


class Kind(NamedTuple):
    """A kind of landscape, its range of points to the square metre, and the limits of its size."""

    build: Callable[[Canvas], None]
    densities: tuple[float, float]
    matched: bool = False  # seen by a camera, not by a laser
    most_cells: int = 140  # along a side
    most_pulses: int = 50_000


def generate(kind: Kind, rng: np.random.Generator) -> LabelledCloud:
    density = float(np.exp(rng.uniform(*np.log(kind.densities))))
    cell = max(1, 0.75 * density**-0.5)
    width = min(np.sqrt(kind.most_pulses / density), kind.most_cells * cell)
    land = Canvas(float(np.round(width * rng.uniform(0.75, 1))), rng)
    kind.build(land)
    if kind.matched:
        return match(land, density)
    return scan(land, density, rocky=kind.build in (_coast, _crags, _stacks))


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
            buildings.add_building(land, land.place(), land.between(30, 80), angle)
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
    buildings.add_blocks(land, land.between(0, np.pi))
    _settle(land, land.scale(0.5, 5))


def _halls(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.002, 0.06))
    _sometimes(land, 0.25, terrain.add_road, terrain.add_ridge)
    angle = land.between(0, np.pi) if land.chance(0.7) else 0
    for _ in range(land.rng.integers(1, 4)):
        # Half of them stand where the edges of the tile cut them.
        x, y = land.place(-0.15) if land.chance(0.5) else land.rng.integers(0, 2, 2) * land.width
        size = land.between(0.3, 1.1) * min(land.width, 170)
        buildings.add_building(land, (x, y), size, angle)
    if land.chance(0.7):
        _settle(land, land.scale(0.3, 4))


def _factories(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.002, 0.06))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_ditch, terrain.add_heaps)
    angle = land.between(0, np.pi) if land.chance(0.7) else 0
    for _ in range(land.rng.integers(1, 3)):
        size = land.between(0.35, 1.1) * min(land.width, 300)
        buildings.add_factory(land, land.place(), size, angle)
    for _ in _each(land, land.scale(3, 50)):
        objects.add_clutter(land, angle)
    _settle(land, land.scale(0.1, 1.5))


def _mesas(land: Canvas) -> None:
    """Wide, level land above banks and cliffs, which is not to be taken for a roof."""
    terrain.add_relief(land, land.scale(0.005, 0.08))
    for _ in range(land.rng.integers(1, 3)):
        wavelength, height = land.scale(100, 300), land.scale(2, 20)
        inward = (
            land.noise(wavelength) - land.between(-0.3, 0.8) + 0.06 * land.noise(wavelength / 7)
        )
        land.terrain += np.clip(inward * wavelength / 4 * land.scale(0.5, 4), 0, height)
    _sometimes(land, 0.3, terrain.add_road, terrain.add_sea, _wood)
    _settle(land, land.scale(0.05, 2))


def _mine(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.02, 0.25))
    terrain.add_pit(land)
    _sometimes(land, 0.4, terrain.add_road, terrain.add_heaps, terrain.add_ridge)
    land.terrain += land.scale(0.01, 0.2) * land.noise(land.between(4, 12))
    _settle(land, land.scale(0.02, 0.6))


def _ledge_town(land: Canvas) -> None:
    """A town on a shelf, above a steep and terraced drop."""
    terrain.add_relief(land, land.scale(0.02, 0.15))
    along, _ = land.axes(land.place(0.25), land.between(0, 2 * np.pi))
    land.terrain -= land.between(0.5, 1.5) * np.maximum(along + 8 * land.noise(90), 0)
    _sometimes(land, 0.6, terrain.add_banks, terrain.add_terraces, terrain.add_road)
    for _ in range(land.rng.integers(0, 3)):
        terrain.add_level(land, land.between(0, np.pi))
    _settle(land, land.scale(2, 14))


def _stockyard(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.001, 0.08))
    if land.chance(0.3):
        terrain.add_scarp(land, land.scale(2, 12))
    terrain.add_heaps(land)
    _sometimes(land, 0.4, terrain.add_mounds, objects.add_conveyor, objects.add_hedge)
    if land.chance(0.6):
        _settle(land, land.scale(0.3, 5))


def _fields(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.12))
    _sometimes(land, 0.5, terrain.add_ditch, terrain.add_mounds, *[objects.add_hedge] * 3)
    _sometimes(land, 0.6, objects.add_crop, objects.add_crop, objects.add_meadow)
    _plant(land, land.scale(2, 60), land.scale(1, 12))


def _overgrown(land: Canvas) -> None:
    """Embankments, terraces and river banks under scrub and tall grass."""
    terrain.add_relief(land, land.scale(0.02, 0.5))
    _sometimes(land, 0.5, terrain.add_road, terrain.add_ditch, terrain.add_ridge)
    _sometimes(land, 0.2, terrain.add_terraces, terrain.add_sea, _wood)
    _sometimes(land, 0.7, objects.add_meadow, objects.add_brambles, objects.add_brambles)
    _plant(land, land.scale(5, 80), land.scale(2, 12))


def _barrows(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.2))
    terrain.add_mounds(land)
    _sometimes(land, 0.3, terrain.add_ditch, objects.add_hedge, objects.add_hedge)
    if land.chance(0.4):
        objects.add_stand(land, land.scale(8, 28), land.between(0.4, 1), land.scale(0.1, 0.6))
    _plant(land, land.scale(10, 250), land.scale(5, 18))
    _plant(land, land.scale(2, 60), land.scale(0.7, 2.5))


def _shrubland(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.02, 0.5))
    _sometimes(land, 0.25, terrain.add_ribs, terrain.add_ditch, terrain.add_road, terrain.add_ridge)
    _plant(land, land.scale(30, 400), land.scale(0.6, 2.5))
    _plant(land, land.scale(2, 50), land.scale(3, 14))


def _outcrops(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.05, 0.6))
    _sometimes(land, 0.5, terrain.add_ribs, terrain.add_rock, terrain.add_road)
    _sometimes(land, min(land.width / 250, 0.8), *[terrain.add_crag] * 3)
    _plant(land, land.scale(10, 120), land.scale(1.5, 8))
    _settle(land, land.scale(0.2, 3))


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
    _sometimes(land, 0.4, terrain.add_mounds, objects.add_brambles)
    _wood(land)
    _plant(land, land.scale(5, 100), land.scale(2, 20))


def _mountain(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.5, 1.1))
    if land.chance(0.4):
        terrain.add_scarp(land, land.scale(3, 25))
    _sometimes(land, 0.3, terrain.add_rock, terrain.add_road, terrain.add_ditch, terrain.add_ribs)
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


def _stacks(land: Canvas) -> None:
    """Rocks of the size of houses, which stand on a shore or in the sea."""
    terrain.add_relief(land, land.scale(0.003, 0.1))
    shore = land.terrain.copy()
    for _ in range(land.rng.integers(2, 5)):
        terrain.add_crag(land)
    rock = land.terrain - shore
    terrain.add_rock(land)
    land.terrain = shore + np.minimum(rock, 1) * (land.terrain - shore)
    if land.chance(0.6):
        land.water |= rock < 0.1
        land.terrain -= shore
    _plant(land, land.scale(3, 60), land.scale(0.6, 2.5))


def _bluffs(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.3, 1))
    _sometimes(land, 0.6, terrain.add_crag, terrain.add_crag, terrain.add_ridge, terrain.add_ridge)
    if land.chance(0.5):
        terrain.add_scarp(land, land.scale(3, 15))
    land.terrain = land.smoothed(land.between(1, 4))
    land.terrain += land.between(0.2, 1.2) * land.noise(land.between(10, 25))
    objects.add_stand(land, land.scale(0.5, 2.5), 1, land.scale(0.01, 0.2))
    objects.add_stand(land, land.scale(3, 14), land.between(0.5, 1), land.scale(0.01, 0.15))


def _settle(land: Canvas, houses: float) -> None:
    """So many buildings to the hectare, with the clutter and the trees that go with them."""
    angle = land.between(0, np.pi)
    for _ in _each(land, houses):
        size = land.scale(5, 20) if land.chance(0.85) else land.scale(20, 70)
        buildings.add_building(land, land.place(), size, angle + land.rng.integers(2) * np.pi / 2)
    for _ in _each(land, houses * land.between(1, 6)):
        objects.add_clutter(land, angle + land.rng.integers(2) * np.pi / 2)
    _sometimes(land, 0.3, objects.add_hedge)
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


KINDS = (
    Kind(_town, (0.2, 8)),
    Kind(_town, (5, 25), most_pulses=110_000),
    Kind(_town, (1, 16), matched=True),
    Kind(_hill_town, (0.3, 12)),
    Kind(_hill_town, (0.5, 2)),
    Kind(_hill_town, (2, 16), matched=True),
    Kind(_levels, (0.4, 6), most_cells=170),
    Kind(_city, (0.4, 8)),
    Kind(_halls, (0.3, 4)),
    Kind(_halls, (4, 16), most_pulses=120_000),
    Kind(_halls, (1, 8), matched=True),
    Kind(_factories, (0.5, 2.5), most_cells=330, most_pulses=150_000),
    Kind(_factories, (2.5, 10), most_cells=240, most_pulses=170_000),
    Kind(_mesas, (0.4, 4), most_cells=220, most_pulses=80_000),
    Kind(_crossing, (0.2, 15)),
    Kind(_crossing, (0.2, 2)),
    Kind(_overpass, (1.5, 10)),
    Kind(_quarry, (0.15, 6)),
    Kind(_stockyard, (2, 30)),
    Kind(_stockyard, (3, 30), matched=True),
    Kind(_earthworks, (0.15, 30)),
    Kind(_barrows, (3, 25)),
    Kind(_barrows, (40, 250), most_pulses=80_000),
    Kind(_fields, (4, 50)),
    Kind(_overgrown, (2, 10)),
    Kind(_overgrown, (6, 20)),
    Kind(_overgrown, (10, 50)),
    Kind(_crests, (2, 30)),
    Kind(_shrubland, (4, 40), matched=True),
    Kind(_outcrops, (3, 16), matched=True),
    Kind(_outcrops, (2, 20)),
    Kind(_forest, (0.5, 60)),
    Kind(_mountain, (4, 30)),
    Kind(_mountain, (0.6, 10)),
    Kind(_bluffs, (3, 25)),
    Kind(_coast, (2, 40)),
    Kind(_crags, (6, 40)),
    Kind(_crags, (8, 30)),
    Kind(_crags, (10, 30)),
    Kind(_crags, (5, 20)),
    Kind(_hill_town, (0.5, 2)),
    Kind(_quarry, (0.15, 0.5)),
    # Wide views of high relief: without them, a network takes every large rise for a large roof.
    Kind(_mine, (0.15, 0.5), most_cells=230),
    Kind(_mine, (0.5, 4), most_cells=270, most_pulses=90_000),
    Kind(_ledge_town, (0.5, 3), most_cells=220, most_pulses=70_000),
    Kind(_ledge_town, (3, 10), matched=True, most_cells=200, most_pulses=130_000),
    Kind(_outcrops, (1.5, 5), matched=True, most_cells=280, most_pulses=150_000),
    Kind(_mountain, (0.7, 3), most_cells=280, most_pulses=70_000),
    Kind(_coast, (1, 4), most_cells=250, most_pulses=80_000),
    # Close views, as from a drone, where the ground is often a thick layer.
    Kind(_town, (50, 200), most_pulses=100_000),
    Kind(_crests, (50, 250), most_pulses=70_000),
    Kind(_town, (15, 60), matched=True, most_pulses=90_000),
    Kind(_hill_town, (14, 40), matched=True, most_pulses=90_000),
    # Bare shapes that look like objects.
    Kind(_barrows, (6, 20)),
    Kind(_stockyard, (6, 30)),
    Kind(_stacks, (8, 25), most_pulses=40_000),
    Kind(_stacks, (10, 30), most_pulses=40_000),
    Kind(_stacks, (4, 20), matched=True),
)
