"""A square of land as rasters, on which terrain and objects are drawn."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

PIXEL = 0.5  # m

Window = tuple[slice, slice]


class Canvas:
    """Rasters indexed [x, y], and the chance that shapes them.

    Attributes
    ----------
    terrain
        Height of the ground.
    solid
        Height of roofs, decks and other things that stop a pulse; minus infinity elsewhere.
    water
        Mask of open water.
    crown, crown_base, openness
        Top and base of the vegetation above the ground, and the share of pulses that pass it.
    """

    def __init__(self, width: float, rng: np.random.Generator) -> None:
        self.width, self.rng = width, rng
        axis = np.arange(0, width + PIXEL, PIXEL, dtype=np.float32)
        self.x, self.y = np.meshgrid(axis, axis, indexing="ij")
        self.terrain = np.zeros_like(self.x)
        self.solid = np.full_like(self.x, -np.inf)
        self.water = np.zeros(self.x.shape, dtype=bool)
        self.crown, self.crown_base = np.zeros_like(self.x), np.zeros_like(self.x)
        self.openness = np.ones_like(self.x)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def noise(self, wavelength: float) -> np.ndarray:
        """A smooth random raster with a spread of about 1 and bumps `wavelength` metres apart."""
        place = self.x[:, 0] * 2 / wavelength + self.between(0, 1)
        knots = np.arange(-2, place[-1] + 3, dtype=np.float32)
        blend = np.exp(-np.minimum(1.2 * (place[:, None] - knots) ** 2, 30))
        blend /= np.sqrt((blend**2).sum(axis=1).mean())
        return blend @ self.rng.standard_normal((len(knots),) * 2, dtype=np.float32) @ blend.T

    def place(self, margin: float = 0.0) -> tuple[float, float]:
        """A random place, at least the share `margin` of the width from the edges."""
        low, high = margin * self.width, (1 - margin) * self.width
        return self.between(low, high), self.between(low, high)

    def window(self, place: tuple[float, float], radius: float) -> Window:
        x, y = (
            slice(max(int((at - radius) / PIXEL), 0), max(int((at + radius) / PIXEL) + 2, 0))
            for at in place
        )
        return x, y

    def axes(
        self, place: tuple[float, float], angle: float, window: Window = (slice(None), slice(None))
    ) -> tuple[np.ndarray, np.ndarray]:
        """Distances along and across the line through `place` in the direction `angle`."""
        x, y = self.x[window] - place[0], self.y[window] - place[1]
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        return x * cos + y * sin, y * cos - x * sin

    def pixel(self, place: tuple[float, float]) -> tuple[int, int]:
        x, y = (int(np.clip(at / PIXEL, 0, len(self.x) - 1)) for at in place)
        return x, y

    def smoothed(self, metres: float) -> np.ndarray:
        size = int(metres / PIXEL) | 1
        once = ndimage.uniform_filter(self.terrain, size, mode="nearest")
        return ndimage.uniform_filter(once, size, mode="nearest")

    def slope(self) -> np.ndarray:
        return np.hypot(*np.gradient(self.terrain, PIXEL))

    def sample(self, raster: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """Bilinear interpolation (n,) at the places (2, n)."""
        return ndimage.map_coordinates(raster, xy / PIXEL, order=1, mode="nearest")

    def places_in(self, expected: np.ndarray) -> np.ndarray:
        """Random places (2, n), about as many in each pixel as `expected` says."""
        some = np.flatnonzero(expected)
        pixels = np.repeat(some, self.rng.poisson(expected.take(some)))
        xy = np.stack([self.x.take(pixels), self.y.take(pixels)])
        return np.clip(xy + self.rng.uniform(-PIXEL / 2, PIXEL / 2, xy.shape), 0, self.width)

    def places_on_faces(self, surface: np.ndarray, density: float) -> np.ndarray:
        """Places (2, n) on steep faces, which a slanting view sees more of than their plan."""
        steepness = np.clip(np.hypot(*np.gradient(surface, PIXEL)) - 1, 0, 12)
        return self.places_in(steepness * density * PIXEL**2)
