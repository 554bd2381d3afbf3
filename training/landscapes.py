"""Generated landscapes, rich in what the real training data lacks. Each is drawn on a canvas."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from . import buildings, objects, terrain
from .canvas import Canvas


def town(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.15))
    _sometimes(land, 0.5, terrain.add_road, terrain.add_crossing, terrain.add_ditch)
    if land.chance(0.3):
        angle = land.between(0, np.pi)
        for _ in _each(land, 2.5):
            buildings.add_building(land, land.place(), land.between(30, 80), angle)
    for _ in _each(land, land.between(0, 2)):
        terrain.add_plot(land)
    _settle(land, land.scale(4, 25))


def hill_town(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.1, 0.5))
    _sometimes(land, 0.6, terrain.add_terraces, terrain.add_road, terrain.add_road)
    _sometimes(land, 0.7, terrain.add_banks)
    land.terrain += land.scale(0.02, 0.2) * land.noise(land.between(3, 8))
    for _ in _each(land, land.between(0, 8)):
        terrain.add_plot(land)
    _settle(land, land.scale(2, 18))
    _plant(land, land.scale(5, 80), land.scale(2, 8))


def levels(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.01, 0.15))
    angle = land.between(0, np.pi)
    for _ in range(land.rng.integers(1, 5)):
        terrain.add_level(land, angle + land.between(-0.2, 0.2))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_banks)
    _settle(land, land.scale(1, 12))


def city(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.08))
    buildings.add_blocks(land, land.between(0, np.pi))
    _settle(land, land.scale(0.5, 5))


def halls(land: Canvas) -> None:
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


def factories(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.002, 0.06))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_ditch, terrain.add_heaps)
    angle = land.between(0, np.pi) if land.chance(0.7) else 0
    for _ in range(land.rng.integers(1, 3)):
        size = land.between(0.35, 1.1) * min(land.width, 300)
        buildings.add_factory(land, land.place(), size, angle)
    for _ in _each(land, land.scale(3, 50)):
        objects.add_clutter(land, angle)
    _settle(land, land.scale(0.1, 1.5))


def mesas(land: Canvas) -> None:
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


def mine(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.02, 0.25))
    terrain.add_pit(land)
    _sometimes(land, 0.4, terrain.add_road, terrain.add_heaps, terrain.add_ridge)
    land.terrain += land.scale(0.01, 0.2) * land.noise(land.between(4, 12))
    _settle(land, land.scale(0.02, 0.6))


def ledge_town(land: Canvas) -> None:
    """A town on a shelf, above a steep and terraced drop."""
    terrain.add_relief(land, land.scale(0.02, 0.15))
    along, _ = land.axes(land.place(0.25), land.between(0, 2 * np.pi))
    land.terrain -= land.between(0.5, 1.5) * np.maximum(along + 8 * land.noise(90), 0)
    _sometimes(land, 0.6, terrain.add_banks, terrain.add_terraces, terrain.add_road)
    for _ in range(land.rng.integers(0, 3)):
        terrain.add_level(land, land.between(0, np.pi))
    _settle(land, land.scale(2, 14))


def stockyard(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.001, 0.08))
    if land.chance(0.3):
        terrain.add_scarp(land, land.scale(2, 12))
    terrain.add_heaps(land)
    _sometimes(land, 0.4, terrain.add_mounds, objects.add_conveyor, objects.add_hedge)
    if land.chance(0.6):
        _settle(land, land.scale(0.3, 5))


def fields(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.12))
    _sometimes(land, 0.5, terrain.add_ditch, terrain.add_mounds, *[objects.add_hedge] * 3)
    _sometimes(land, 0.6, objects.add_crop, objects.add_crop, objects.add_meadow)
    _plant(land, land.scale(2, 60), land.scale(1, 12))


def overgrown(land: Canvas) -> None:
    """Embankments, terraces and river banks under scrub and tall grass."""
    terrain.add_relief(land, land.scale(0.02, 0.5))
    _sometimes(land, 0.5, terrain.add_road, terrain.add_ditch, terrain.add_ridge)
    _sometimes(land, 0.2, terrain.add_terraces, terrain.add_sea, _wood)
    _sometimes(land, 0.7, objects.add_meadow, objects.add_brambles, objects.add_brambles)
    _plant(land, land.scale(5, 80), land.scale(2, 12))


def barrows(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.005, 0.2))
    terrain.add_mounds(land)
    _sometimes(land, 0.3, terrain.add_ditch, objects.add_hedge, objects.add_hedge)
    if land.chance(0.4):
        objects.add_stand(land, land.scale(8, 28), land.between(0.4, 1), land.scale(0.1, 0.6))
    _plant(land, land.scale(10, 250), land.scale(5, 18))
    _plant(land, land.scale(2, 60), land.scale(0.7, 2.5))


def shrubland(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.02, 0.5))
    _sometimes(land, 0.25, terrain.add_ribs, terrain.add_ditch, terrain.add_road, terrain.add_ridge)
    _plant(land, land.scale(30, 400), land.scale(0.6, 2.5))
    _plant(land, land.scale(2, 50), land.scale(3, 14))


def outcrops(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.05, 0.6))
    _sometimes(land, 0.5, terrain.add_ribs, terrain.add_rock, terrain.add_road)
    _sometimes(land, min(land.width / 250, 0.8), *[terrain.add_crag] * 3)
    _plant(land, land.scale(10, 120), land.scale(1.5, 8))
    _settle(land, land.scale(0.2, 3))


def crossing(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.1))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_ditch)
    terrain.add_crossing(land)
    if land.chance(0.8):
        _settle(land, land.scale(0.2, 4))
    for _ in _each(land, land.scale(2, 50)):
        objects.add_clutter(land, land.between(0, np.pi))


def overpass(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.001, 0.04))
    terrain.add_crossing(land)
    _plant(land, land.scale(0.5, 20), land.scale(1, 8))


def quarry(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.4))
    for _ in range(land.rng.integers(1, 4)):
        terrain.add_scarp(land, land.scale(1.5, 20))
    _sometimes(land, 0.4, terrain.add_terraces, terrain.add_ridge, terrain.add_road, _wood)
    _sometimes(land, 0.4, terrain.add_rock, terrain.add_banks)
    _settle(land, land.scale(0.05, 1.5))


def earthworks(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.15))
    _sometimes(land, 0.6, terrain.add_ridge, terrain.add_ridge, terrain.add_road, terrain.add_ditch)
    _sometimes(land, 0.25, terrain.add_sea, terrain.add_mounds, _wood)
    _plant(land, land.scale(3, 150), land.scale(0.8, 6))
    if land.chance(0.4):  # thickets
        objects.add_stand(land, land.scale(0.6, 3), land.between(0.05, 0.3), land.scale(0.02, 0.3))


def crests(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.003, 0.2))
    _sometimes(land, 0.7, *[terrain.add_ridge] * 4, terrain.add_ditch, terrain.add_mounds)
    _plant(land, land.scale(10, 150), land.scale(0.8, 4))


def forest(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.7))
    _sometimes(land, 0.35, terrain.add_road, terrain.add_ditch, terrain.add_ridge)
    _sometimes(land, 0.4, terrain.add_mounds, objects.add_brambles)
    _wood(land)
    _plant(land, land.scale(5, 100), land.scale(2, 20))


def mountain(land: Canvas) -> None:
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


def coast(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.15, 1.2))
    for _ in range(land.rng.integers(1, 3)):
        terrain.add_scarp(land, land.scale(6, 45))
    terrain.add_rock(land)
    _sometimes(land, 0.6, terrain.add_sea)
    _plant(land, land.scale(3, 150), land.scale(0.6, 4))


def crags(land: Canvas) -> None:
    terrain.add_relief(land, land.scale(0.03, 0.5))
    _sometimes(land, 0.7, terrain.add_sea)
    flat = land.terrain.copy()
    for _ in range(land.rng.integers(2, 6)):
        terrain.add_crag(land)
    land.water &= land.terrain < flat + 0.1
    terrain.add_rock(land)
    land.terrain[land.water] = flat[land.water]
    _plant(land, land.scale(3, 100), land.scale(0.6, 4))


def stacks(land: Canvas) -> None:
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


def bluffs(land: Canvas) -> None:
    terrain.add_relief(land, land.between(0.3, 1))
    _sometimes(land, 0.6, terrain.add_crag, terrain.add_crag, terrain.add_ridge, terrain.add_ridge)
    if land.chance(0.5):
        terrain.add_scarp(land, land.scale(3, 15))
    land.terrain = land.smoothed(land.between(1, 4))
    land.terrain += land.between(0.2, 1.2) * land.noise(land.between(10, 25))
    objects.add_stand(land, land.scale(0.5, 2.5), 1, land.scale(0.01, 0.2))
    objects.add_stand(land, land.scale(3, 14), land.between(0.5, 1), land.scale(0.01, 0.15))


def plot(land: Canvas) -> None:
    """A few metres of open or bushy land."""
    terrain.add_relief(land, land.scale(0.003, 0.6))
    _plant(land, land.scale(10, 300), land.scale(1, 8))


def suburb(land: Canvas) -> None:
    """Low houses, garages and shrubs on gentle land."""
    terrain.add_relief(land, land.scale(0.003, 0.12))
    _sometimes(land, 0.3, terrain.add_road, terrain.add_ditch, terrain.add_mounds)
    angle = land.between(0, np.pi)
    for _ in _each(land, land.scale(3, 20)):
        buildings.add_bungalow(land, angle + land.rng.integers(2) * np.pi / 2)
    _settle(land, land.scale(0.5, 4))
    _plant(land, land.scale(5, 80), land.scale(1, 6))


def gardens(land: Canvas) -> None:
    """Houses among trees, on a hillside that is levelled lot by lot."""
    terrain.add_relief(land, land.between(0.12, 0.5))
    terrain.add_lots(land)
    _sometimes(land, 0.6, terrain.add_road, terrain.add_road, terrain.add_banks)
    land.terrain += land.scale(0.03, 0.2) * land.noise(land.between(3, 8))
    _settle(land, land.scale(2, 12))
    _sometimes(land, 0.5, objects.add_brambles, *[objects.add_hedge] * 4)
    _plant(land, land.scale(15, 120), land.scale(2, 9))


def squares(land: Canvas) -> None:
    """Streets and squares on several levels, cut off by walls, cuttings and large buildings."""
    terrain.add_relief(land, land.scale(0.01, 0.15))
    angle = land.between(0, np.pi)
    for _ in range(land.rng.integers(0, 4)):
        terrain.add_level(land, angle + land.between(-0.2, 0.2))
    _sometimes(land, 0.6, terrain.add_cutting)
    _sometimes(land, 0.3, terrain.add_crossing, terrain.add_road, terrain.add_plot)
    for _ in _each(land, land.between(0.3, 2)):
        buildings.add_building(land, land.place(), land.between(25, 90), angle)
    _settle(land, land.scale(0.5, 6))


def junction(land: Canvas) -> None:
    """Cuttings that leave streets as islands and tongues, which are no roofs."""
    terrain.add_relief(land, land.scale(0.01, 0.1))
    _sometimes(land, 0.4, terrain.add_road, terrain.add_plot)
    for _ in range(land.rng.integers(1, 4)):
        terrain.add_cutting(land)
    _settle(land, land.scale(1, 6))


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
