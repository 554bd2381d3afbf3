"""Mistakes made on purpose in a right ground mask, for the kinds that filters make too seldom."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bareearth.core.geometry.grid import Grid, cell_minimum, fill_nearest
from benchmarks.datasets import Reference

BUILDING, BRIDGES = 6, (17, 26)


def with_faults(reference: Reference, size: float, rng: np.random.Generator) -> np.ndarray:
    """A ground mask (n,) with some roofs, bridges, plants and spikes kept, and some crests cut."""
    xyz, truth = reference.xyz, reference.truth
    grid = Grid.around(xyz, size)
    cells, z = grid.cells(xyz), xyz[:, 2]
    ground = cell_minimum(cells[truth], z[truth], grid.count).reshape(grid.shape)
    terrain = fill_nearest(ground, np.isinf(ground))
    is_lowest = z < cell_minimum(cells, z, grid.count)[cells] + 0.5 * size

    def some_patches(mask: np.ndarray, share: float) -> np.ndarray:
        """Mask of the points in a share of the raster's patches."""
        labels, count = ndimage.label(mask.reshape(grid.shape))
        return np.append(False, rng.random(count) < share)[labels.ravel()[cells]]

    def cells_with(points: np.ndarray) -> np.ndarray:
        return np.bincount(cells[points], minlength=grid.count) > 0

    roofs, decks = reference.classes == BUILDING, np.isin(reference.classes, BRIDGES)
    blobs = ndimage.gaussian_filter(rng.normal(size=grid.shape), rng.uniform(1.5, 4))
    kept = roofs & is_lowest & some_patches(cells_with(roofs & is_lowest), 0.12)
    kept |= decks & some_patches(cells_with(decks), 0.7)
    kept |= is_lowest & (blobs > 2.7 * blobs.std()).ravel()[cells] & (z < terrain.flat[cells] + 6)
    kept[rng.integers(len(z), size=grid.count // 5000 + 1)] = True

    width = int(rng.choice([5, 9, 15, 25]))
    crests = terrain - ndimage.grey_opening(terrain, width)
    cut = some_patches(crests > rng.uniform(0.2, 0.6), 0.15)
    return (truth & ~cut) | (kept & ~truth)
