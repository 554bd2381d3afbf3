"""Where a mistake would show in the terrain model, and how sure each label is."""

from __future__ import annotations

import numpy as np

from ...geometry.grid import cell_minimum
from ...geometry.morphology import dilate, window_sum
from ...geometry.perceptrons import probability
from .features import Features, squash
from .point_features import PointFeatures

RADIUS = 2  # cells around a seed within which a blunder counts
HALVING_RISK = 0.02  # the chance of a blunder nearby at which confidence is halved


def risk_features(
    initial: Features, first: np.ndarray, odds: np.ndarray, band: PointFeatures, final: np.ndarray
) -> Features:
    """The signs of a blunder at and around each seed.

    `first` and `odds` (m,) are the seeds' log odds before and after the refinements, and `final`
    (k,) those of the points in the `band`.
    """
    seeds, surface = band.seeds, band.surface
    kept = odds > 0
    doubt = probability(-np.abs(odds) / 2)
    height = np.clip(surface.seed_heights(seeds), 0, 1.5)
    bump = np.minimum(initial["relief.bump.7"] / 3, 1)
    slope = squash(seeds.read(surface.slope))
    signs = {
        "kept": kept,
        "doubt": doubt,
        "doubtful_cut": doubt * ~kept * height * height,
        "doubtful_bump": doubt * kept * bump * bump,
        "changed": np.abs(probability(odds) - probability(first)),
        "roughness": kept * squash(np.abs(surface.tangents.height)),
        "slope": slope,
        "step": squash(seeds.read(surface.extremes["highest"] - surface.extremes["lowest"])),
        "gap": squash(seeds.read(surface.distance)),
        "on_walls": kept * initial["walls.mean"],
        "raised": kept * initial["opening.20m"],
        "depth": kept * initial["cell.depth"],
        "seam": kept * initial["plane.gap.greatest"],
        **_point_signs(band, final),
    }
    features = {
        name: initial[name] for name in ("cell.size", "cell.occupied", "cell.around.passed")
    }
    count = window_sum(seeds.raster(1, 0), RADIUS)
    near, far = seeds.read(count), seeds.read(window_sum(count, 2 * RADIUS))
    for name, values in signs.items():
        raster = seeds.raster(values, 0)
        total = window_sum(raster, RADIUS)
        features[f"{name}.greatest"] = np.sqrt(np.abs(seeds.read(dilate(raster, RADIUS))))
        features[f"{name}.near"] = np.sqrt(np.abs(seeds.read(total)) / near)
        features[f"{name}.far"] = np.sqrt(np.abs(seeds.read(window_sum(total, 2 * RADIUS))) / far)
    return features


def _point_signs(band: PointFeatures, odds: np.ndarray) -> Features:
    """For each seed, the worst of its cell's points in each respect."""
    kept, doubt = odds > 0, probability(-np.abs(odds) / 2)
    over_surface = np.clip(band.offsets["blend"], 0, 2)
    over_lowest = np.clip(band.offsets["lowest_plane"], 0, 2)
    signs = {
        "high_kept": kept * over_surface,
        "kept_at_step": kept * doubt * over_lowest**2,
        "cut_at_step": ~kept * doubt * over_lowest**2,
        "high_cut": ~kept * doubt * over_surface**2,
        "any_kept": kept.astype(np.float32),
    }
    count = band.seeds.grid.count
    return {
        name: np.maximum(-band.seeds.read(cell_minimum(band.cells, -values, count)), 0)
        for name, values in signs.items()
    }


def confidence(odds: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """From 0 to 1, for points with these log `odds` and this chance of a blunder nearby."""
    sureness = 2 * probability(np.abs(odds)) - 1
    return (np.sqrt(sureness) / (1 + risk / HALVING_RISK)).astype(np.float32)
