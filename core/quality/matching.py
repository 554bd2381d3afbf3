"""Pair the points of two clouds that hold the same points, in any order."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..errors import BareEarthError


def match_points(
    xyz: np.ndarray,
    reference: np.ndarray,
    step: np.ndarray,
    names: tuple[str, str],
    ties: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Index into `reference` for each point of `xyz`; an error that says how the two differ.

    `step` (3,) is the coarser of their scales. Points at one place are paired in order of `ties`,
    which are (keys, n) for each cloud, the weightiest key last.

    """
    if len(xyz) == len(reference):
        if _agree(xyz, reference, step):
            return np.arange(len(xyz))
        start = reference.min(axis=0) - step / 4  # so that no point lies on the edge of a step
        orders = [
            np.lexsort([*tie, *np.floor((cloud - start) / step).T])
            for cloud, tie in zip((xyz, reference), ties)
        ]
        partner = np.empty(len(xyz), dtype=np.intp)
        partner[orders[0]] = orders[1]
        if _agree(xyz, reference[partner], step):
            return partner
    partner, alone = _nearest(xyz, reference, step)
    left_over = _nearest(reference, xyz, step)[1]
    if len(xyz) == len(reference) and not alone.any() and not left_over.any():
        return partner  # rounded to different scales
    raise BareEarthError(
        f"'{names[0]}' and '{names[1]}' do not hold the same points: "
        f"{_difference(xyz, reference, alone, left_over, step)}. Compare a cloud with the "
        "reference that it was made from."
    )


def _agree(first: np.ndarray, second: np.ndarray, step: np.ndarray) -> bool:
    return bool((np.abs(first - second) <= 0.51 * step).all())


def _nearest(
    points: np.ndarray, others: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's partner among the others, and whether it has none."""
    tree = cKDTree(others / step, balanced_tree=False)
    distance, partner = tree.query(points / step, p=np.inf, distance_upper_bound=1.01)
    return partner, np.isinf(distance)


def _difference(
    xyz: np.ndarray,
    reference: np.ndarray,
    alone: np.ndarray,
    left_over: np.ndarray,
    step: np.ndarray,
) -> str:
    if len(xyz) == len(reference):
        shift = xyz.min(axis=0) - reference.min(axis=0)
        if alone.mean() > 0.5 and _agree(xyz.max(axis=0) - shift, reference.max(axis=0), 4 * step):
            return "the first is shifted by ({:g}, {:g}, {:g})".format(*shift.round(6) + 0)
    counts = f"they have {len(xyz):,} and {len(reference):,} points"
    if len(xyz) and len(reference):
        apart = (xyz.min(axis=0) > reference.max(axis=0)) | (
            xyz.max(axis=0) < reference.min(axis=0)
        )
        if apart[:2].any():
            return f"{counts} in areas that do not overlap, so their CRS or units may differ"
    if not alone.any() and not left_over.any():
        return f"{counts}, because one repeats some of them"
    return f"{counts}; {alone.sum():,} only in the first, {left_over.sum():,} only in the second"
