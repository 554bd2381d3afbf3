"""Lay hard shapes over real tiles, and score `auto`: ``python -m benchmarks.auto_faults``.

The tiles are test tiles, and the shapes are drawn here, not by the training's generator.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .datasets import Reference, load, scorer, tile_paths
from .pages import fill, table

TILES = (
    "fr_ign_shed_ditch",
    "us_ot_desert_slope",
    "us_ot_open_forest_scrub",
    "us_ot_oregon_trees_road_ft",
)
BUILDING = 6


def _lifted(tile: Reference, heights: np.ndarray) -> Reference:
    return replace(tile, xyz=tile.xyz + np.outer(heights, [0, 0, 1]))


def _plan(tile: Reference) -> tuple[np.ndarray, np.ndarray, float]:
    """x and y from the tile's middle, and its lesser width."""
    low, high = tile.xyz[:, :2].min(axis=0), tile.xyz[:, :2].max(axis=0)
    x, y = (tile.xyz[:, :2] - (low + high) / 2).T
    return x, y, float((high - low).min())


def stockpiles(tile: Reference) -> Reference:
    """Cones of 2, 3 and 4.5 m at the angle of repose."""
    x, y, width = _plan(tile)
    heaps = ((-0.25, -0.25, 2.0), (0.25, -0.2, 3.0), (0.0, 0.25, 4.5))
    cones = [height - 0.7 * np.hypot(x - u * width, y - v * width) for u, v, height in heaps]
    return _lifted(tile, np.maximum(np.max(cones, axis=0), 0))


def banks(tile: Reference) -> Reference:
    """Banks 4 m wide and 0.3, 0.6 and 1 m high, right across the tile."""
    x, y, width = _plan(tile)
    heights = np.zeros(len(x))
    for place, height in ((-0.25, 0.3), (0.0, 0.6), (0.25, 1.0)):
        across = np.clip(x + 0.2 * y - place * width, -2, 2)
        heights += height * np.cos(across * np.pi / 4) ** 2
    return _lifted(tile, heights)


def pitched_roof(tile: Reference) -> Reference:
    """A gabled hall of a third of the tile's width, with points on its walls."""
    (x, y, width), xyz, rng = _plan(tile), tile.xyz.copy(), np.random.default_rng(1)
    inward = np.minimum(width / 6 - np.abs(x), width / 9 - np.abs(y))
    inside, ground = inward > 0, tile.xyz[(inward > 0) & tile.truth, 2]
    roof = ground.max() + 4 + 0.5 * (width / 9 - np.abs(y)) + rng.normal(0, 0.02, len(x))
    wall = rng.uniform(ground.max() + 0.3, ground.max() + 4, len(x))
    xyz[inside, 2] = np.where((inward < 0.3) & (rng.random(len(x)) < 0.7), wall, roof)[inside]
    single = [np.where(inside, 1, v) for v in (tile.return_number, tile.number_of_returns)]
    return Reference(tile.path, xyz, single[0], single[1], np.where(inside, BUILDING, tile.classes))


def main() -> None:
    faults = {
        "as it is": lambda tile: tile,
        "heaps": stockpiles,
        "banks": banks,
        "roof": pitched_roof,
    }
    rows = []
    for tile in (load(path) for path in tile_paths("test") if path.stem in TILES):
        changed = [fault(tile) for fault in faults.values()]
        errors = (
            scorer().dtm_rmse(each.xyz, each.truth, each.classify("auto")) for each in changed
        )
        rows.append([tile.name, *(f"{error:.3f}" for error in errors)])
    fill("accuracy.md", "faults", table(["tile", *faults], rows))


if __name__ == "__main__":
    main()
