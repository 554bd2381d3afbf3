"""Filter points held in arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from .filters import get_filter
from .filters.base import Found, Points
from .geometry.monitor import Monitor
from .geometry.spacing import point_spacing
from .patch import filter_patch
from .returns import read_returns


def local_points(xyz: np.ndarray, number: Any = None, count: Any = None) -> Points:
    """A compact cloud as a filter would be given it, before any point is set aside."""
    local = np.asfortranarray(np.round(xyz - xyz.min(axis=0), 4))
    ones = np.ones(len(xyz), np.uint8)
    last, _, echoes = read_returns(*((ones, ones) if number is None else (number, count)))
    return Points(local, last, echoes, point_spacing(local[last]))


def find_ground(
    xyz: np.ndarray,
    method: str = "auto",
    *,
    return_number: Any = None,
    number_of_returns: Any = None,
    monitor: Monitor | None = None,
    **parameters: Any,
) -> Found:
    points = local_points(xyz, return_number, number_of_returns)
    chosen = get_filter(method)
    settings = chosen.settings(**parameters).resolved(points.spacing)
    return filter_patch(points, chosen, settings, monitor or Monitor())


def classify(xyz: np.ndarray, method: str = "auto", **options: Any) -> np.ndarray:
    return find_ground(xyz, method, **options).ground
