"""Polygons with holes, and which places lie in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .grid import whole_numbers

BLOCK = 65_536  # places tested at once


@dataclass(frozen=True)
class Polygon:
    """Closed rings (k, 2), or (k, 3) with heights: the outer one first, then its holes.

    >>> square = Polygon((np.array([(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)], dtype=float),))
    >>> square.contains(np.array([(1, 1), (3, 1)])).tolist()
    [True, False]
    """

    rings: tuple[np.ndarray, ...]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        west, south = self.rings[0][:, :2].min(axis=0).tolist()
        east, north = self.rings[0][:, :2].max(axis=0).tolist()
        return west, south, east, north

    def scaled(self, scale: tuple[float, float, float]) -> Polygon:
        """With x, y and z multiplied by these factors."""
        return Polygon(tuple(ring * scale[: ring.shape[1]] for ring in self.rings))

    def contains(self, xy: np.ndarray) -> np.ndarray:
        """Mask (n,) of the places (n, 2 or more) inside. West and south edges count as inside."""
        west, south, east, north = self.bounds
        x, y = xy[:, 0], xy[:, 1]
        near = np.flatnonzero((x >= west) & (x < east) & (y >= south) & (y < north))
        near = near[np.argsort(y[near], kind="stable")]
        inside = np.zeros(len(xy), dtype=bool)
        for start in range(0, len(near), BLOCK):
            some = near[start : start + BLOCK]
            inside[some] = self._crossings(x[some], y[some]) % 2 == 1
        return inside

    def outline_points(self, step: float) -> np.ndarray:
        """Places (m, 2 or 3) along all rings, at most `step` apart."""
        starts, ends = self._edges()
        counts = np.ceil(np.hypot(*(ends - starts)[:, :2].T) / step).astype(np.intp)
        edge, rank = whole_numbers(np.zeros_like(counts), counts - 1)
        return starts[edge] + (ends - starts)[edge] * (rank / counts[edge])[:, None]

    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        return np.vstack([r[:-1] for r in self.rings]), np.vstack([r[1:] for r in self.rings])

    def _crossings(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """How many edges lie east of each place. The places are sorted by y."""
        starts, ends = self._edges()
        first = np.searchsorted(y, np.minimum(starts[:, 1], ends[:, 1]))
        last = np.searchsorted(y, np.maximum(starts[:, 1], ends[:, 1]))
        edge, place = whole_numbers(first, last - 1)
        start, end = starts[edge], ends[edge]
        share = (y[place] - start[:, 1]) / (end[:, 1] - start[:, 1])
        is_east = start[:, 0] + share * (end[:, 0] - start[:, 0]) > x[place]
        return np.bincount(place[is_east], minlength=len(x))
