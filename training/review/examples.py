"""The cells of a result, with their features and their blunders."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bareearth.core.geometry.grid import Grid, lowest_in_cells
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.monitor import Monitor
from bareearth.core.quality.review.cells import ReviewCells, review_cell
from bareearth.core.quality.review.suspicion import feature_table
from bareearth.core.rasters.interpolation import GroundSurface
from bareearth.core.rasters.points import roles_of
from bareearth.core.rasters.settings import NEAREST
from benchmarks.datasets import Reference

from .faults import with_faults
from .results import filter_results

MOST_BLUNDERS, MOST_OTHERS = 2500, 6000  # cells drawn from one result
ROUNDS_OF_FAULTS = 2


def examples_of(reference: Reference, cache: Path) -> dict[str, np.ndarray]:
    """names (f,), features (m, f), targets (m, 2) and weights (m,), from all its results."""
    path = cache / f"{reference.name}.examples.npz"
    if not path.exists():
        rng = np.random.default_rng(len(reference.xyz))
        size = review_cell(point_spacing(reference.xyz - reference.xyz.min(axis=0)))
        masks = [*filter_results(reference, cache).values()]
        masks += [with_faults(reference, size, rng) for _ in range(ROUNDS_OF_FAULTS)]
        parts = [_sample(reference, mask, size, rng) for mask in masks if mask.sum() > 10]
        joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        np.savez(path, **{**joined, "names": parts[0]["names"]})
    return dict(np.load(path))


def _sample(
    reference: Reference, found: np.ndarray, size: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    classes = np.where(found, 2, 1).astype(np.uint8)
    left = np.isin(reference.classes, (7, 9, 18)) & (~found | (rng.random() < 0.5))
    classes[left] = reference.classes[left]
    roles = roles_of(classes, np.ones(len(classes), dtype=bool), [2])
    cells = ReviewCells.of(reference.xyz[roles > 0], roles[roles > 0], size, Monitor(threads=1))
    targets = np.zeros((cells.grid.count, 2), dtype=bool)
    for kind, points in enumerate(_blunder_points(reference, classes == 2)):
        targets[cells.grid.cells(reference.xyz[points & (roles > 0)]), kind] = True

    drawn, weights = [], []
    land, is_blunder = cells.has_land.ravel(), targets[:, 0] | targets[:, 1]
    # A result that is wrong all over teaches little about finding the few wrong places.
    worth = 1 / (1 + is_blunder[land].mean() / 0.02) / land.sum() ** 0.75
    for group, most in ((land & is_blunder, MOST_BLUNDERS), (land & ~is_blunder, MOST_OTHERS)):
        drawn.append(rng.permutation(np.flatnonzero(group))[:most])
        weights.append(np.full(len(drawn[-1]), worth * group.sum() / max(len(drawn[-1]), 1)))
    wanted = np.concatenate(drawn)
    table = feature_table(cells, wanted, Monitor())
    return {
        "names": np.array(list(table)),
        "features": np.column_stack(list(table.values())),
        "targets": targets[wanted],
        "weights": np.concatenate(weights),
    }


def _blunder_points(reference: Reference, found: np.ndarray) -> list[np.ndarray]:
    """Masks (n,) of the objects kept and the ground cut by more than 1 m, much as the score's."""
    xyz, truth, masks = reference.xyz, reference.truth, []
    grid = Grid.around(xyz, 1.0)
    for wrong, ground in ((found & ~truth & reference.scored, truth), (truth & ~found, found)):
        off_centre = np.hypot(*(xyz[ground, :2] % 1 - 0.5).T)
        chosen = lowest_in_cells(xyz[ground], *grid.occupied_cells(xyz[ground]), off_centre)
        surface, places = GroundSurface(xyz[ground][chosen[chosen >= 0]]), xyz[wrong]
        below = surface.linear(places, Monitor(threads=1))
        below[np.isnan(below)] = surface.weighted(places[np.isnan(below)], NEAREST, Monitor())
        masks.append(wrong.copy())
        masks[-1][wrong] = places[:, 2] - below > 1.0
    return masks
