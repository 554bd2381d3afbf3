"""Find the Delaunay triangle around a place from the few vertices beside it, without a tree.

The vertices are cut into strips that run north, and sorted along each. A run of neighbours in that
order is then all that a rectangle holds. A circle around the place is widened until it rests on
three of them that surround the place. If it stays within the rectangle, no other vertex can be in
it. This is several times faster than `Tin`, but leaves the places in wide gaps to that.
"""

from __future__ import annotations

from functools import partial
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..monitor import Monitor
from .grid import Grid
from .tin import NUDGE, circumcentres

# Tried in turn: a strip's width in spacings of the vertices, and how many of those a place sees.
ROUNDS = ((5, 20), (10, 64), (20, 192))
SHIFTS = 3  # of the strips, so that each place lies in the middle third of one
PAIRS = 2**18  # of a place and a vertex, worked on at once
MOST_STEPS = 12  # from triangle to triangle
ON_LINE, ON_CIRCLE = 1e-9, 1e-12  # m, and m²


def nearby_triangles(
    vertices: np.ndarray, xy: np.ndarray, monitor: Monitor, widest: float = np.inf
) -> np.ndarray:
    """Vertex indices (m, 3) of the Delaunay triangle around each place; -1 if it is not near.

    Parameters
    ----------
    vertices : (n, 2 or more)
        Distinct places in metres.
    xy : (m, 2)
    widest
        No triangle with a wider circumcircle is given.
    """
    triangles = np.full((len(xy), 3), -1, dtype=np.intp)
    if len(vertices) < 3 or not len(xy):
        return triangles
    spacing = _spacing_at(vertices, xy)
    northwards = np.argsort(vertices[:, 1], kind="stable")
    x, y = vertices[:, 0][northwards], vertices[:, 1][northwards]
    # A place on a vertex or an edge would face no way.
    place_x, place_y = xy[:, 0] + 0.6 * NUDGE, xy[:, 1] + 0.8 * NUDGE

    def searches(width: float, count: int, shift: int, places: np.ndarray) -> list[partial]:
        strips, size = _Strips(x, y, width, shift * width / SHIFTS), PAIRS // count
        places = places[strips.order_of(place_x[places])]
        parts = (places[start : start + size] for start in range(0, len(places), size))
        return [partial(search, strips, min(count, len(x)), part) for part in parts]

    def search(strips: _Strips, count: int, places: np.ndarray) -> None:
        found, corners = strips.triangles(place_x[places], place_y[places], count)
        triangles[places[found]] = northwards[corners.T]

    for spacings, count in ROUNDS:
        pending, width = np.flatnonzero(triangles[:, 0] < 0), min(spacings * spacing, widest)
        shifts = (np.floor(place_x[pending] / width * SHIFTS).astype(np.intp) - 1) % SHIFTS
        used = np.flatnonzero(np.bincount(shifts))
        jobs = (partial(searches, width, count, shift, pending[shifts == shift]) for shift in used)
        monitor.together(*chain.from_iterable(monitor.together(*jobs)))
    return triangles


def _spacing_at(vertices: np.ndarray, xy: np.ndarray) -> float:
    """How far apart the vertices lie around a typical place. Only the speed depends on it."""
    width, height = np.ptp(vertices[:, 0]), np.ptp(vertices[:, 1])
    mean = max(np.sqrt(width * height / len(vertices)), max(width, height) / len(vertices))
    grid = Grid.around(vertices, 4 * mean)
    counts = np.bincount(grid.cells(vertices), minlength=grid.count)
    sample = xy[:: len(xy) // 2000 + 1]
    typical = float(np.median(counts.take(grid.cells(sample), mode="clip")))
    return grid.size / max(typical, 1.0) ** 0.5


class _Strips:
    """Vertices that are sorted by `y`, in strips whose edges lie at `west` and every `width`."""

    def __init__(self, x: np.ndarray, y: np.ndarray, width: float, west: float) -> None:
        self._width, self._west = width, west
        self._length = y[-1] - y[0] + 2 * width
        self._order = self.order_of(x)
        self._x, self._y = x[self._order], y[self._order]
        self._along = self._strip(self._x) * self._length + self._y  # the strips, end to end

    def order_of(self, x: np.ndarray) -> np.ndarray:
        """Indices that sort places by strip, and keep their order within each."""
        strip = self._strip(x)
        strip -= strip.min()
        # Short numbers are sorted by radix.
        return np.argsort(strip.astype(np.min_scalar_type(int(strip.max()))), kind="stable")

    def _strip(self, x: np.ndarray) -> np.ndarray:
        return np.floor((x - self._west) / self._width)

    def triangles(self, x: np.ndarray, y: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The places (k,) whose triangle is sure from `count` vertices, and its corners (3, k)."""
        strip = self._strip(x)
        along = strip * self._length + y
        first = (np.searchsorted(self._along, along) - count // 2).clip(0, len(self._x) - count)
        dx, dy = (sliding_window_view(values, count)[first] for values in (self._x, self._y))
        dx -= x[:, None]
        dy -= y[:, None]
        found, ranks = _triangles_around_origin(dx, dy)

        corner_x, corner_y = dx[found, ranks], dy[found, ranks]
        east, north = circumcentres(corner_x, corner_y).T
        radius = np.sqrt((east - corner_x[0]) ** 2 + (north - corner_y[0]) ** 2)
        middle = self._west + (strip[found] + 0.5) * self._width
        first, north = first[found], north + along[found]
        is_sure = np.abs(x[found] + east - middle) + radius < self._width / 2
        is_sure &= north - radius > self._along[first]
        is_sure &= north + radius < self._along[first + count - 1]
        return found[is_sure], self._order[(first + ranks)[:, is_sure]]


def _triangles_around_origin(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows of points (m, k): the rows that surround the origin, and their corners (3, rows)."""
    rows = np.arange(len(x))
    # A point's power is its squared distance from a circle's centre, less the squared radius.
    power = x * x
    power += y * y
    a = power.argmin(axis=1)
    power -= power[rows, a][:, None]
    ax, ay = x[rows, a], y[rows, a]
    b, _ = _widen(power, x, y, (ax, ay), (-ax, -ay))
    is_left = ax * y[rows, b] > ay * x[rows, b]
    a, b = np.where(is_left, a, b), np.where(is_left, b, a)

    pending, found, corners = rows, [], []
    for _ in range(MOST_STEPS):  # the origin is to the left of the edge from a to b
        rows = np.arange(len(pending))
        ax, ay, bx, by = x[rows, a], y[rows, a], x[rows, b], y[rows, b]
        c, is_met = _widen(power, x, y, (ax, ay), (ay - by, bx - ax))
        cx, cy = x[rows, c], y[rows, c]
        past_bc, past_ca = bx * cy < by * cx, cx * ay < cy * ax
        holds = is_met & ~past_bc & ~past_ca
        found.append(pending[holds])
        corners.append(np.stack([a, b, c])[:, holds])
        on = np.flatnonzero(is_met & ~holds)
        if not len(on):
            break
        a, b = np.where(past_bc, c, a)[on], np.where(past_bc, b, c)[on]
        pending, x, y, power = pending[on], x[on], y[on], power[on]
    return np.concatenate(found), np.hstack(corners)


def _widen(
    power: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    anchor: tuple[np.ndarray, np.ndarray],
    way: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Move each row's empty circle one `way`, keeping the `anchor` on it, until it meets a point.

    Gives that point (m,), and whether there is one. The `power` becomes that of the new circle.
    """
    rows, length = np.arange(len(x)), np.sqrt(way[0] ** 2 + way[1] ** 2) + 1e-300
    east, north = way[0] / length, way[1] / length
    ahead = x * east[:, None]
    ahead += y * north[:, None]
    ahead -= (anchor[0] * east + anchor[1] * north + ON_LINE)[:, None]
    np.maximum(power, ON_CIRCLE, out=power)
    met = (ahead / power).argmax(axis=1)
    is_met = ahead[rows, met] > 0
    ahead *= (power[rows, met] / np.where(is_met, ahead[rows, met], np.inf))[:, None]
    power -= ahead
    return met, is_met
