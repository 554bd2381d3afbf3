"""Which landscapes are generated for each model, and how they are surveyed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import landscapes
from .canvas import Canvas
from .clouds import LabelledCloud
from .matching import SMEAR, STRONG_SMEAR, match
from .scanner import scan

ROCKY = (landscapes.coast, landscapes.crags, landscapes.stacks)


class Kind(NamedTuple):
    """A kind of landscape, its range of points to the square metre, and the limits of its size."""

    build: Callable[[Canvas], None]
    densities: tuple[float, float]
    matched: bool = False  # seen by a camera, not by a laser
    most_cells: int = 140  # along a side
    most_pulses: int = 50_000
    smear: tuple[float, float] = SMEAR  # if it is matched


def generate(kind: Kind, rng: np.random.Generator, zigzag: bool = False) -> LabelledCloud:
    """A cloud with exact labels; `zigzag` is the pattern of an oscillating mirror."""
    density = float(np.exp(rng.uniform(*np.log(kind.densities))))
    cell = max(1, 0.75 * density**-0.5)
    width = min(np.sqrt(kind.most_pulses / density), kind.most_cells * cell)
    land = Canvas(float(np.round(width * rng.uniform(0.75, 1))), rng)
    kind.build(land)
    if kind.matched:
        return match(land, density, kind.smear)
    return scan(land, density, kind.build in ROCKY, zigzag)


def generate_plot(rng: np.random.Generator) -> LabelledCloud:
    """A cloud that is smaller than most of the filter's windows."""
    land = Canvas(float(rng.integers(3, 20)), rng)
    landscapes.plot(land)
    return scan(land, land.scale(3, 60), rocky=False)


KINDS = (
    Kind(landscapes.town, (0.2, 8)),
    Kind(landscapes.town, (5, 25), most_pulses=110_000),
    Kind(landscapes.town, (1, 16), matched=True),
    Kind(landscapes.hill_town, (0.3, 12)),
    Kind(landscapes.hill_town, (0.5, 2)),
    Kind(landscapes.hill_town, (2, 16), matched=True),
    Kind(landscapes.levels, (0.4, 6), most_cells=170),
    Kind(landscapes.city, (0.4, 8)),
    Kind(landscapes.halls, (0.3, 4)),
    Kind(landscapes.halls, (4, 16), most_pulses=120_000),
    Kind(landscapes.halls, (1, 8), matched=True),
    Kind(landscapes.factories, (0.5, 2.5), most_cells=330, most_pulses=150_000),
    Kind(landscapes.factories, (2.5, 10), most_cells=240, most_pulses=170_000),
    Kind(landscapes.mesas, (0.4, 4), most_cells=220, most_pulses=80_000),
    Kind(landscapes.crossing, (0.2, 15)),
    Kind(landscapes.crossing, (0.2, 2)),
    Kind(landscapes.overpass, (1.5, 10)),
    Kind(landscapes.quarry, (0.15, 6)),
    Kind(landscapes.stockyard, (2, 30)),
    Kind(landscapes.stockyard, (3, 30), matched=True),
    Kind(landscapes.earthworks, (0.15, 30)),
    Kind(landscapes.barrows, (3, 25)),
    Kind(landscapes.barrows, (40, 250), most_pulses=80_000),
    Kind(landscapes.fields, (4, 50)),
    Kind(landscapes.overgrown, (2, 10)),
    Kind(landscapes.overgrown, (6, 20)),
    Kind(landscapes.overgrown, (10, 50)),
    Kind(landscapes.crests, (2, 30)),
    Kind(landscapes.shrubland, (4, 40), matched=True),
    Kind(landscapes.outcrops, (3, 16), matched=True),
    Kind(landscapes.outcrops, (2, 20)),
    Kind(landscapes.forest, (0.5, 60)),
    Kind(landscapes.mountain, (4, 30)),
    Kind(landscapes.mountain, (0.6, 10)),
    Kind(landscapes.bluffs, (3, 25)),
    Kind(landscapes.coast, (2, 40)),
    Kind(landscapes.crags, (6, 40)),
    Kind(landscapes.crags, (8, 30)),
    Kind(landscapes.crags, (10, 30)),
    Kind(landscapes.crags, (5, 20)),
    Kind(landscapes.hill_town, (0.5, 2)),
    Kind(landscapes.quarry, (0.15, 0.5)),
    # Wide views of high relief: without them, a network takes every large rise for a large roof.
    Kind(landscapes.mine, (0.15, 0.5), most_cells=230),
    Kind(landscapes.mine, (0.5, 4), most_cells=270, most_pulses=90_000),
    Kind(landscapes.ledge_town, (0.5, 3), most_cells=220, most_pulses=70_000),
    Kind(landscapes.ledge_town, (3, 10), matched=True, most_cells=200, most_pulses=130_000),
    Kind(landscapes.outcrops, (1.5, 5), matched=True, most_cells=280, most_pulses=150_000),
    Kind(landscapes.mountain, (0.7, 3), most_cells=280, most_pulses=70_000),
    Kind(landscapes.coast, (1, 4), most_cells=250, most_pulses=80_000),
    # Close views, as from a drone, where the ground is often a thick layer.
    Kind(landscapes.town, (50, 200), most_pulses=100_000),
    Kind(landscapes.crests, (50, 250), most_pulses=70_000),
    Kind(landscapes.town, (15, 60), matched=True, most_pulses=90_000),
    Kind(landscapes.hill_town, (14, 40), matched=True, most_pulses=90_000),
    # Bare shapes that look like objects.
    Kind(landscapes.barrows, (6, 20)),
    Kind(landscapes.stockyard, (6, 30)),
    Kind(landscapes.stacks, (8, 25), most_pulses=40_000),
    Kind(landscapes.stacks, (10, 30), most_pulses=40_000),
    Kind(landscapes.stacks, (4, 20), matched=True),
)

SPARSE_KINDS = (
    *[Kind(landscapes.gardens, (0.5, 1.4))] * 3,
    *[Kind(landscapes.squares, (0.5, 1.4), most_cells=170)] * 3,
    *[Kind(landscapes.junction, (0.5, 1.4), most_cells=130)] * 4,
    Kind(landscapes.gardens, (0.15, 0.5)),
    Kind(landscapes.city, (0.5, 1.4)),
    Kind(landscapes.crossing, (0.15, 1.4)),
    Kind(landscapes.overpass, (0.25, 1.4)),
    Kind(landscapes.halls, (0.3, 1.4), most_cells=180),
    Kind(landscapes.factories, (0.4, 1.4), most_cells=280),
    Kind(landscapes.halls, (0.5, 1.4), most_cells=180),
    Kind(landscapes.factories, (0.4, 1.4), most_cells=200),
    Kind(landscapes.overpass, (0.25, 1.4)),
    Kind(landscapes.town, (0.2, 1.4)),
    Kind(landscapes.ledge_town, (0.2, 1.4), most_cells=200),
    Kind(landscapes.mesas, (0.15, 1.4), most_cells=180),
    Kind(landscapes.mine, (0.12, 0.5), most_cells=200),
    Kind(landscapes.mountain, (0.3, 1.4)),
    Kind(landscapes.coast, (0.3, 1.4)),
    Kind(landscapes.outcrops, (0.3, 1.2), matched=True),
    *[Kind(landscapes.quarry, (0.12, 0.6))] * 3,
    *[Kind(landscapes.earthworks, (0.12, 0.6))] * 2,
    Kind(landscapes.forest, (0.12, 1.4)),
    Kind(landscapes.suburb, (0.2, 1.2), matched=True, smear=(0.4, 1.1)),
)

# Smeared houses look like heaps and rocks, so those come smeared as well.
SMEARED_KINDS = tuple(
    Kind(build, densities, matched=True, smear=STRONG_SMEAR)
    for build, densities in (
        *[(landscapes.suburb, (1.4, 4))] * 4,
        *[(landscapes.town, (1.4, 4))] * 2,
        (landscapes.halls, (1.4, 5)),
        (landscapes.earthworks, (1.4, 5)),
        (landscapes.stockyard, (1.4, 5)),
        *[(landscapes.suburb, (3, 6))] * 2,
        (landscapes.suburb, (4, 25)),
        (landscapes.town, (2, 12)),
        (landscapes.gardens, (2, 12)),
        (landscapes.factories, (2, 5)),
        (landscapes.shrubland, (3, 12)),
        (landscapes.stockyard, (3, 12)),
        (landscapes.crests, (3, 12)),
        (landscapes.outcrops, (3, 12)),
    )
)

# Without these, the smeared examples would teach that every small mound is a bush or a shed.
BARE_KINDS = tuple(
    Kind(build, (1.4, 6), matched, most_cells=100)
    for matched in (False, True)
    for build in (
        *[landscapes.stockyard] * 4,
        landscapes.barrows,
        landscapes.coast,
        landscapes.crags,
        landscapes.quarry,
        landscapes.overpass,
    )
)
