"""Thin plate splines through the nearest points of many places at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..monitor import Monitor

NEIGHBOURS = 12
BLOCK = 4096
# The spline's plane enters the kernel with this weight instead of through three constraints. The
# system is then positive definite, needs no pivoting, and stays solvable for points on a line.
PLANE_WEIGHT = 1e3
# Keeps points that share a position apart, in units of the neighbourhood's radius squared.
LEAST_SMOOTHING = 1e-4


class Fit(NamedTuple):
    """The spline of each place, evaluated there. Every field has the shape (m,).

    Attributes
    ----------
    height, slope_x, slope_y
        The spline's value and gradient.
    bending
        Its bending energy, which is zero for a plane.
    mean_height, radius
        Of the points that it was fitted to: their mean height, and the distance to the farthest.
    """

    height: np.ndarray
    slope_x: np.ndarray
    slope_y: np.ndarray
    bending: np.ndarray
    mean_height: np.ndarray
    radius: np.ndarray


def local_splines(
    controls: np.ndarray,
    places: np.ndarray,
    smoothing: float,
    monitor: Monitor,
    within: float = np.inf,
) -> Fit:
    """Fit a regularised spline to the control points nearest to each place.

    Parameters
    ----------
    controls : (n, 3)
        At least one point.
    places : (m, 2)
    smoothing
        λ, added to the diagonal of the kernel r² ln r, with r in metres. At 0 the spline passes
        through its points; as λ grows it tends to their least-squares plane.
    within
        A place with no control point this near gets no spline: its fields are all NaN.

    Examples
    --------
    >>> plane = np.array([[x, y, 2.0 * x] for x in range(4) for y in range(4)])
    >>> local_splines(plane, np.array([[1.25, 1.5]]), 0.5, Monitor()).height.round(2).tolist()
    [2.5]
    """
    tree = cKDTree(controls[:, :2], balanced_tree=False, compact_nodes=False)
    x, y, z = (np.ascontiguousarray(column) for column in controls.T)
    count = min(NEIGHBOURS, len(controls))
    fields = np.full((len(Fit._fields), len(places)), np.nan)

    def fit(part: slice) -> None:
        some = np.arange(part.start, part.stop)
        # The bounded search is quick in large gaps, where the unbounded one is slow.
        distance, near = tree.query(places[some], range(1, count + 1), distance_upper_bound=within)
        reached = np.isfinite(distance[:, 0])
        short = reached & np.isinf(distance[:, -1])
        near[short] = tree.query(places[some[short]], range(1, count + 1))[1]
        some, near = some[reached], near[reached].T.copy()
        dx, dy = x[near] - places[some, 0], y[near] - places[some, 1]
        fields[:, some] = _fit(dx, dy, z[near], smoothing)

    monitor.blocks(fit, len(places), BLOCK)
    return Fit(*fields)


def _fit(x: np.ndarray, y: np.ndarray, z: np.ndarray, smoothing: float) -> Fit:
    """Splines through points (k, m) given around their places, the farthest last."""
    radius = np.maximum(np.hypot(x[-1], y[-1]), 1e-3)
    x, y, mean_height = x / radius, y / radius, z.mean(axis=0)
    z = z - mean_height
    ridge = smoothing / radius**2 + LEAST_SMOOTHING
    plane_weight = PLANE_WEIGHT * (1 + ridge)
    weights = _solve(_system(x, y, ridge, plane_weight), z)

    squared = (x * x + y * y).astype(np.float32)
    logarithm = np.log(squared + np.float32(1e-20))
    height = _dot(weights, 0.5 * squared * logarithm + plane_weight)
    pull = weights * (plane_weight - 1 - logarithm)
    bending = np.maximum(_dot(weights, z - ridge * weights), 0) / radius**2
    slope_x, slope_y = _dot(pull, x) / radius, _dot(pull, y) / radius
    return Fit(mean_height + height, slope_x, slope_y, bending, mean_height, radius)


def _system(
    x: np.ndarray, y: np.ndarray, ridge: np.ndarray, plane_weight: np.ndarray
) -> np.ndarray:
    """The upper triangles (k, k, m) of the splines' matrices."""
    matrix = np.empty((len(x), *x.shape))
    plane = np.stack([np.ones_like(x), x, y])
    x, y = x.astype(np.float32), y.astype(np.float32)  # their logarithm is several times faster
    for row in range(len(x)):
        np.einsum("pkm,pm->km", plane[:, row:], plane[:, row] * plane_weight, out=matrix[row, row:])
        squared = (x[row + 1 :] - x[row]) ** 2 + (y[row + 1 :] - y[row]) ** 2 + np.float32(1e-20)
        matrix[row, row + 1 :] += 0.5 * squared * np.log(squared)
        matrix[row, row] += ridge
    return matrix


def _solve(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Solve by Cholesky factors, in place. A row at a time for all systems outruns LAPACK."""
    solution = values.copy()
    for row in range(len(values)):
        above = matrix[:row, row]
        matrix[row, row:] -= np.einsum("jkm,jm->km", matrix[:row, row:], above)
        matrix[row, row:] /= np.sqrt(np.maximum(matrix[row, row], LEAST_SMOOTHING))
        solution[row] = (solution[row] - _dot(above, solution[:row])) / matrix[row, row]
    for row in reversed(range(len(values))):
        known = _dot(matrix[row, row + 1 :], solution[row + 1 :])
        solution[row] = (solution[row] - known) / matrix[row, row]
    return solution


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("km,km->m", first, second)
