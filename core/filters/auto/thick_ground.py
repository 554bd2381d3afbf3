"""Ground that a noisy sensor has made thick, whose upper side would pass for low plants.

Plants thicken the ground in patches, and only upwards. Ranging errors do so evenly, and everywhere,
roads included.
"""

from __future__ import annotations

import numpy as np

from ...geometry.morphology import erode, window_sum
from .features import Features, prefixed, squash, taken
from .point_features import PointFeatures

RADIUS = 20  # cells within which the smoothest patch of ground shows the sensor's noise
FEWEST_SEEDS = 12  # on the ground, in a patch of 5 x 5 cells
NO_PATCH = 2.5  # stands for the features of that patch where there is none
# The ground is thick if the heights in that patch spread by so much, and its seeds lie so far from
# their tangents (m); and if all the ground around is skewed no more than this.
SPREADS, LEAST_ROUGHNESS, MOST_SKEW = (0.054, 0.16), 0.016, 0.9
WIDEST_SPACING = 0.75  # m; the cells of a sparser cloud show no layer


class ThickGround:
    """The `band` of points about the seeds that are `kept` (m,) as ground.

    Attributes
    ----------
    is_thick : (k,) bool
        The band's points that lie where the ground is thick.
    """

    def __init__(self, band: PointFeatures, kept: np.ndarray) -> None:
        self.band, seeds = band, band.seeds
        ground = seeds.raster(kept, 0)
        count = window_sum(ground, 2)
        wide_count = window_sum(count, 6) + np.float32(1e-3)
        off_tangents = squash(4 * np.abs(band.surface.tangents.height))
        roughness = window_sum(seeds.raster(kept * off_tangents, 0), 2)
        spread, skew = band.layers["thick_around.spread"], band.layers["thick_around.skew"]

        def least(raster: np.ndarray) -> np.ndarray:
            patches = np.where(count >= FEWEST_SEEDS, raster, np.float32(np.inf))
            return np.minimum(erode(patches, RADIUS), NO_PATCH)

        self.rasters = {
            "wide.roughness": window_sum(roughness, 6) / wide_count,
            "wide.spread": window_sum(window_sum(spread * ground, 2), 6) / wide_count,
            "wide.skew": window_sum(window_sum(skew * ground, 2), 6) / wide_count,
            "least.roughness": least(roughness / np.maximum(count, 1)),
            "least.spread": least(spread),
        }
        low, high, rough = squash(4 * np.array([*SPREADS, LEAST_ROUGHNESS]))
        cells = (self.rasters["least.spread"] > low) & (self.rasters["least.spread"] < high)
        cells &= (self.rasters["least.roughness"] > rough) & (self.rasters["wide.skew"] < MOST_SKEW)
        self.is_thick = (cells & (band.points.spacing <= WIDEST_SPACING)).take(band.cells)

    def features(self, part: slice | np.ndarray) -> Features:
        """The band's features of some of its points, and those of the ground far around them."""
        noise = taken(self.rasters, self.band.cells[part])
        return {**self.band.features(part), **prefixed("noise", noise)}
