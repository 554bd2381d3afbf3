"""Faults of raw deliveries, made to be laid over a labelled cloud."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from bareearth.core.geometry.grid import Grid, cell_minimum, fill_nearest, thin_lowest
from bareearth.core.geometry.spacing import point_spacing


@dataclass(frozen=True)
class Fault:
    """What a fault does to a cloud of n points.

    Attributes
    ----------
    added : (m, 3)
        New points, in metres.
    hidden : (n,) bool, optional
        The cloud's points that are lost.
    added_ground : (m,) bool, optional
        The new points that are true ground.
    raised : (n,), optional
        Metres to add to the heights of the cloud's points.
    """

    added: np.ndarray
    hidden: np.ndarray | None = None
    added_ground: np.ndarray | None = None
    raised: np.ndarray | None = None


class Site:
    """A cloud (n, 3) in metres, whose terrain is known from the mask (n,) of its ground."""

    def __init__(self, xyz: np.ndarray, ground: np.ndarray) -> None:
        self.xyz, self.ground = xyz, ground
        self._vertices = xyz[ground][thin_lowest(xyz[ground], 0.5)]
        self._tin = LinearNDInterpolator(self._vertices[:, :2], self._vertices[:, 2])
        self.area = 16.0 * len(thin_lowest(xyz, 4.0))

    def terrain(self, xy: np.ndarray) -> np.ndarray:
        heights = self._tin(xy)
        outside = np.isnan(heights)
        nearest = cKDTree(self._vertices[:, :2]).query(xy[outside])[1]
        heights[outside] = self._vertices[nearest, 2]
        return heights

    def places(self, count: float, rng: np.random.Generator) -> np.ndarray:
        """Points on the terrain, spread like the cloud's own."""
        chosen = np.sort(rng.integers(len(self.xyz), size=max(int(count), 1)))
        xy = self.xyz[chosen, :2] + rng.normal(0, 0.2, (len(chosen), 2))
        return np.column_stack([xy, self.terrain(xy)])


def low_scatter(site: Site, rng: np.random.Generator, share: float = 0.02) -> Fault:
    """Echoes 0.3 to 3 m under the ground."""
    noise = site.places(share * len(site.xyz), rng)
    noise[:, 2] -= rng.uniform(0.3, 3, len(noise))
    return Fault(noise)


def photon_noise(site: Site, rng: np.random.Generator, share: float = 0.05) -> Fault:
    """Counts of sunlight, from 40 m under the ground to 60 m over it."""
    noise = site.places(share * len(site.xyz), rng)
    noise[:, 2] += rng.uniform(-40, 60, len(noise))
    return Fault(noise)


def matching_blobs(site: Site, rng: np.random.Generator) -> Fault:
    """Clumps of 10 to 80 points, 1 to 8 m down: one to 135 m2, or to 3,400 points if fewer."""
    centres = site.places(min(site.area / 135, len(site.xyz) / 3400), rng)
    centres[:, 2] -= rng.uniform(1, 8, len(centres))
    sizes, widths = rng.integers(10, 80, len(centres)), rng.uniform(0.2, 0.8, len(centres))
    offsets = rng.normal(0, [1, 1, 0.4], (sizes.sum(), 3)) * np.repeat(widths, sizes)[:, None]
    return Fault(np.repeat(centres, sizes, axis=0) + offsets)


def cloud_returns(site: Site, rng: np.random.Generator) -> Fault:
    """A cloud 300 m up with an opaque core and a ragged rim, half as wide as the site."""
    xy = site.xyz[:, :2]
    centre = xy[rng.integers(len(xy))]
    away = np.hypot(*(xy - centre).T) / (0.23 * np.sqrt(site.area))
    hidden = rng.random(len(xy)) < (1.2 - away) / 0.4
    x, y = xy[hidden].T
    top = site.xyz[:, 2].mean() + 300 - 15 * away[hidden] ** 2 + 3 * np.sin(x / 7) * np.cos(y / 9)
    return Fault(np.column_stack([x, y, top - rng.exponential(4, len(x))]), hidden)


def haze(site: Site, rng: np.random.Generator) -> Fault:
    """A thin layer 150 m over the mean height of the ground."""
    noise = site.places(0.025 * len(site.xyz), rng)
    noise[:, 2] = rng.normal(noise[:, 2].mean() + 150, 3, len(noise))
    return Fault(noise)


def thick_ground(site: Site, rng: np.random.Generator) -> Fault:
    """The ranging error of a cheap scanner: 10 cm, as a standard deviation, on every point."""
    return Fault(np.zeros((0, 3)), raised=rng.normal(0, 0.1, len(site.xyz)))


def gridded_surface(site: Site, rng: np.random.Generator) -> Fault:
    """In place of the cloud, a raster of its top with smeared edges, as image matching gives.

    Its cells are 0.5 m wide, or one point spacing. Those within 10 cm of the terrain are ground.
    """
    grid = Grid.around(site.xyz, max(0.5, point_spacing(site.xyz)))
    heights = np.where(site.ground, 0, site.xyz[:, 2] - site.terrain(site.xyz[:, :2]))
    top = -cell_minimum(grid.cells(site.xyz), -heights, grid.count).reshape(grid.shape)
    cells = np.flatnonzero(ndimage.maximum_filter(np.isfinite(top), 3))
    top = ndimage.gaussian_filter(np.maximum(fill_nearest(top, np.isinf(top)), 0), 1.5).take(cells)
    xy = grid.centres(cells)
    z = site.terrain(xy) + top + rng.normal(0, 0.03, len(xy))
    return Fault(np.column_stack([xy, z]), np.ones(len(site.xyz), dtype=bool), top < 0.1)


FAULTS: dict[str, Callable[[Site, np.random.Generator], Fault]] = {
    "low scatter, 0.5 %": lambda site, rng: low_scatter(site, rng, 0.005),
    "low scatter, 2 %": low_scatter,
    "photon noise": photon_noise,
    "matching blobs": matching_blobs,
    "cloud": cloud_returns,
    "haze": haze,
    "thick ground": thick_ground,
    "photogrammetry": gridded_surface,
}
