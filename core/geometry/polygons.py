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

    def fault(self) -> str | None:
        """Why the polygon is invalid, in words; None if it is valid."""
        for ring in self.rings:
            if (place := _self_crossing(ring[:, :2])) is not None:
                return f"its outline crosses itself near ({place[0]:.10g}, {place[1]:.10g})"
        x, y = (self.rings[0][:, :2] - self.rings[0][0, :2]).T
        twice_area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1])
        return "it has no area" if twice_area <= 1e-9 * (x @ x + y @ y) / len(x) else None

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


def _self_crossing(ring: np.ndarray) -> np.ndarray | None:
    """The start (2,) of an edge that crosses another; None if edges at most touch."""
    order = np.argsort(np.minimum(ring[:-1, 0], ring[1:, 0]))
    starts, ends = ring[:-1][order], ring[1:][order]
    west, east = np.minimum(starts[:, 0], ends[:, 0]), np.maximum(starts[:, 0], ends[:, 0])
    last_rival = np.searchsorted(west, east, side="right") - 1

    def straddles(edge: np.ndarray, other: np.ndarray) -> np.ndarray:
        along = ends[edge] - starts[edge]
        one, two = (
            along[:, 0] * to[:, 1] - along[:, 1] * to[:, 0]
            for to in (starts[other] - starts[edge], ends[other] - starts[edge])
        )
        return np.sign(one) * np.sign(two) < 0

    for first in range(0, len(west), 256):
        some = np.arange(first, min(first + 256, len(west)))
        edge, other = whole_numbers(some + 1, last_rival[some])
        edge = some[edge]
        crossing = edge[straddles(edge, other) & straddles(other, edge)]
        if len(crossing):
            return starts[crossing[0]]
    return None
