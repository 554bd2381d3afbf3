"""Low noise that comes in numbers: scattered echoes, counts of sunlight, clumps of bad matches.

One such point cannot be told from a lone ground return under plants, but a crowd of them can. So a
sample of the pits is tested first, and only where many are surely noise is the cloud peeled from
below. A small network makes both decisions; training/noise fits it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..geometry.grid import cell_minimum, fill_nearest
from ..geometry.morphology import dilate, window_sum
from ..geometry.products import product
from ..monitor import Monitor
from .layers import in_layer
from .pyramid import CELL_TO_SPACING, LEVELS, Pyramid, sags
from .scatter_features import ScatterFeatures, has_floor, is_buried_clump, noise_shares

WEIGHTS = Path(__file__).with_name("scatter.npz")
FEWEST_POINTS = 200
SAMPLED_SAG, SUSPECT_SAG = 0.25, 0.12  # m under the cells around
# A place is noisy if, of the coarsest cells within `WINDOW`, a few hold a pit that is surely noise
# or many hold one that probably is. Clean forest on steep slopes stays well short of both.
WINDOW = 6
SURE, FEWEST_SURE = 4.0, 5  # log odds; cells
PROBABLE, FEWEST_PROBABLE, PROBABLE_SHARE = 2.0, 8, 0.2
# The log odds from which a point is taken out, round by round: the sure ones go first, and clear
# the view of the others. The last rounds finish piles of noise, but spare sparse ground.
ROUNDS = (0.5,) * 3 + (0.0,) * 5 + (2.0,) * 8
SETTLED = -6.0  # log odds below which a point is tested again only if a cell beside it changes
CLUMP_BONUS = 3.0  # log odds; alone, the network is unsure of a clump before any noise is found
BLOCK = 2048

# Takes a pyramid and indices (m,) of its points; gives the log odds (m,) that each is noise.
NoiseOdds = Callable[[Pyramid, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ScatterModel:
    """A perceptron's named features and its layers: float32 (outputs, inputs + 1), bias last."""

    features: tuple[str, ...]
    layers: tuple[np.ndarray, ...]

    def log_odds(self, features: dict[str, np.ndarray]) -> np.ndarray:
        """The log odds (m,) that each point is noise."""
        signal = np.array([features[name] for name in self.features])
        for layer in self.layers[:-1]:
            signal = np.maximum(product(layer[:, :-1], signal) + layer[:, -1:], 0)
        return self.layers[-1][0, :-1] @ signal + self.layers[-1][0, -1]

    def save(self, path: Path) -> None:
        np.savez_compressed(path, *self.layers, features=np.array(self.features))

    @classmethod
    def load(cls, path: Path) -> ScatterModel:
        with np.load(path, allow_pickle=False) as arrays:
            layers = tuple(arrays[f"arr_{depth}"] for depth in range(len(arrays.files) - 1))
            return cls(tuple(arrays["features"].tolist()), layers)


@cache
def scatter_model() -> ScatterModel:
    return ScatterModel.load(WEIGHTS)


def scattered_noise(xyz: np.ndarray, spacing: float, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the low noise among last returns (n, 3), in the places where it is common.

    `xyz` and the points' typical distance `spacing` are in metres.
    """
    noise = np.zeros(len(xyz), dtype=bool)
    if len(xyz) < FEWEST_POINTS:
        return noise
    pyramid = Pyramid(xyz, CELL_TO_SPACING * spacing)
    noisy = noisy_places(pyramid, partial(_log_odds, monitor=monitor))
    if not noisy.any():
        return noise
    # Each noisy region is peeled by itself, with the margin that its planes need.
    regions, count = ndimage.label(ndimage.maximum_filter(noisy, 5))
    region_of = _on_finest(regions, LEVELS - 1).take(pyramid.cells)
    grid, noisy = pyramid.grid, _on_finest(noisy, LEVELS - 1)
    del pyramid
    for region in range(1, count + 1):
        inside = np.flatnonzero(region_of == region)
        points = xyz.T.take(inside, axis=1).T
        noise[inside] = _peeled(points, noisy.take(grid.cells(points)), grid.size, monitor)
    return noise


def _peeled(xyz: np.ndarray, tested: np.ndarray, cell_size: float, monitor: Monitor) -> np.ndarray:
    """Mask (n,) of the noise among the `tested` (n,) points."""
    if not tested.any():
        return tested
    pyramid = Pyramid(xyz, cell_size)
    places = np.zeros(pyramid.grid.shape, dtype=bool)
    places.put(pyramid.cells[tested], True)
    peel(pyramid, places, partial(_log_odds, monitor=monitor, peeling=True))
    noise, cover = pyramid.removed, pyramid.levels[0].z
    if noise.any():
        depth = fill_nearest(cover, np.isinf(cover)).take(pyramid.cells[noise]) - xyz[noise, 2]
        noise[noise] = ~in_layer(xyz[noise], depth, 2 * cell_size)
    return noise


def _log_odds(
    pyramid: Pyramid, points: np.ndarray, monitor: Monitor, peeling: bool = False
) -> np.ndarray:
    reader, model = ScatterFeatures(pyramid, points), scatter_model()

    def block(part: slice) -> np.ndarray:
        features = reader.of(part)
        odds = model.log_odds(features) + CLUMP_BONUS * is_buried_clump(features)
        return odds + _leaning(features) if peeling else odds

    return np.concatenate(monitor.blocks(block, len(points), BLOCK))


def _leaning(features: dict[str, np.ndarray]) -> np.ndarray:
    """Log odds (m,) to add to the network's while peeling.

    It learnt mostly from noisy clouds, so it is too ready where little noise has been found. Where
    noise is common and the ground is plain to see, a point of ground can be spared.
    """
    near, wide = noise_shares(features)
    return np.select([wide > 0.05, wide > 0.015, near > 0.01], [has_floor(features), 0, -1], -2)


def noisy_places(pyramid: Pyramid, log_odds: NoiseOdds) -> np.ndarray:
    """Mask, on the coarsest level, of the cells around which many sampled pits are noise."""
    occupied, sample = np.isfinite(pyramid.levels[-1].z), sampled_pits(pyramid)
    if len(sample) < FEWEST_SURE:
        return np.zeros(occupied.shape, dtype=bool)
    parents = pyramid.parents(pyramid.cells[sample], LEVELS - 1)
    odds = -cell_minimum(parents, -log_odds(pyramid, sample), occupied.size).reshape(occupied.shape)
    sure, probable, cells = (
        window_sum(mask.astype(np.uint8), WINDOW)
        for mask in (odds > SURE, odds > PROBABLE, occupied)
    )
    noisy = (sure >= FEWEST_SURE) | (
        probable >= np.maximum(PROBABLE_SHARE * cells, FEWEST_PROBABLE)
    )
    return ndimage.maximum_filter(noisy, 2 * WINDOW + 1)


def sampled_pits(pyramid: Pyramid) -> np.ndarray:
    """Indices of the deepest narrow pit and the deepest wide one in each of the coarsest cells."""
    columns, found = pyramid.grid.columns, []
    for number in (0, 2):
        level, width = pyramid.levels[number], 2**number
        sag = sags(level.z)[0].ravel()
        pits = np.flatnonzero(sag > SAMPLED_SAG)
        row, column = np.divmod(pits, level.z.shape[1])
        corners = width * (row * columns + column)
        parents = pyramid.parents(corners, LEVELS - 1)
        deepest = (
            -sag[pits] == cell_minimum(parents, -sag[pits], pyramid.levels[-1].z.size)[parents]
        )
        steps = (np.arange(width)[:, None] * columns + np.arange(width)).ravel()
        cells = corners[deepest, None] + steps
        lowest = pyramid.levels[0].z.take(cells).argmin(axis=1)
        found.append(cells[np.arange(len(cells)), lowest])
    return pyramid.lowest[np.union1d(*found)]


def peel(pyramid: Pyramid, allowed: np.ndarray, log_odds: NoiseOdds) -> None:
    """Take the noise out of the pyramid, in the `allowed` cells: a mask on its finest grid."""
    open_cells, uncovered = allowed, np.zeros(0, dtype=np.intp)
    for number, least in enumerate(ROUNDS):
        suspects = pyramid.lowest[(open_cells & _suspect_cells(pyramid)).ravel()]
        points = np.union1d(suspects, uncovered)
        if not len(points):
            return
        points = points[np.argsort(pyramid.cells[points], kind="stable")]
        odds, cells = log_odds(pyramid, points), pyramid.cells[points]
        is_noise = odds > least
        if not is_noise.any() and least == min(ROUNDS[number:]):
            return
        # Repeats of a point go with it.
        inside = pyramid.points_in(cells[is_noise])
        z = pyramid.xyz[:, 2]
        ceiling = -cell_minimum(cells[is_noise], -z[points[is_noise]], pyramid.grid.count)
        under = z[inside] <= ceiling[pyramid.cells[inside]]
        pyramid.remove(inside[under])
        uncovered = inside[~under]

        changed = np.zeros(pyramid.grid.shape, dtype=np.float32)
        changed.put(cells[is_noise], 1)
        open_cells = allowed & (dilate(changed, 1) > 0)
        open_cells.put(cells[odds > SETTLED], True)


def _suspect_cells(pyramid: Pyramid) -> np.ndarray:
    """Mask of the finest cells whose lowest point lies under its neighbours on some level."""
    finest = pyramid.levels[0].z
    suspect = np.zeros(finest.shape, dtype=bool)
    for number, level in enumerate(pyramid.levels[:3]):
        sagging = ~(sags(level.z)[1] < SUSPECT_SAG)
        suspect |= finest == _on_finest(np.where(sagging, level.z, -np.inf), number)
    return suspect & np.isfinite(finest)


def _on_finest(raster: np.ndarray, level: int) -> np.ndarray:
    return raster.repeat(2**level, axis=0).repeat(2**level, axis=1)
