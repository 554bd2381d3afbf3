"""Two corrections, set by hand, for land that is unlike what the seed networks were fitted to."""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import window_sum
from .features import Features
from .seed_features import SeedFeatures
from .seeds import Seeds

# A segment's drop counts in full if its border falls along this share of its width.
LEAST_FALLS = 0.2
PRIOR = 1.2  # log odds
DOUBT = 2.5  # log odds either way
# Each of these sets in at the first value, and is whole at the second.
SPARSE = (0.6, 0.85)  # m between points
WIDE = (0.3, 0.6)  # share of the seeds in 9 x 9 cells that are in doubt
WOODED = (0.05, 0.2)  # share of the points around that are not last returns


def discount_rare_drops(initial: SeedFeatures) -> None:
    """Scale down the mean drop of the segments whose border hardly falls anywhere.

    Left as it is, one deep pit in smooth land gives all of that land the drop of a roof.
    """
    for name in initial.segments:
        falls = np.expm1(initial.features[f"{name}_segment.falling_length"])
        initial.features[f"{name}_segment.drop"] *= np.minimum(falls / LEAST_FALLS, 1)


def ground_prior(seeds: Seeds, features: Features, odds: np.ndarray, spacing: float) -> np.ndarray:
    """What to add to the U-Net's log `odds` (m,) on bare land that is sparse or widely in doubt.

    There it loses whole terraces and rocks on sites that it has not seen. The refinements cannot
    win those back, whereas they do remove most objects that it lets through.
    """
    doubtful, count = (
        seeds.read(window_sum(seeds.raster(values, 0), 4)) for values in (np.abs(odds) < DOUBT, 1)
    )
    wide = np.interp(doubtful / count, WIDE, (0, 1))
    sparse = np.interp(spacing, SPARSE, (0, 1))
    bare = np.interp(features["cell.around.passed"], WOODED, (1, 0))
    return (PRIOR * bare * np.maximum(sparse, wide)).astype(np.float32)
