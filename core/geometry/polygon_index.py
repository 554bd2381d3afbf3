"""Which of many polygons each of many places lies in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .polygons import Polygon

CELLS = 512  # across the raster that sorts out the places far from all boxes


def near_boxes(xy: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Mask (n,) of the places (n, 2 or more) in any box (k, 4), and of a few more beside them.

    Boxes are west, south, east and north. The time hardly grows with their number.
    """
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    x, y = xy[:, 0], xy[:, 1]
    near = (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1])
    if len(boxes) > 1 and near.any():
        size = np.maximum(high - low, 1e-9) / CELLS
        covered = np.zeros((CELLS + 1, CELLS + 1), dtype=bool)
        for west, south, east, north in ((boxes - np.tile(low, 2)) / np.tile(size, 2)).astype(int):
            covered[west : east + 1, south : north + 1] = True
        column, row = ((x[near] - low[0]) / size[0], (y[near] - low[1]) / size[1])
        near[near] = covered[column.astype(np.intp), row.astype(np.intp)]
    return near


def last_polygon_of(xy: np.ndarray, polygons: Sequence[Polygon]) -> np.ndarray:
    """For places (n, 2 or more): the index (n,) of the last polygon that holds each, or -1."""
    found = np.full(len(xy), -1, dtype=np.int32)
    if not len(polygons):
        return found
    boxes = np.array([polygon.bounds for polygon in polygons])
    near = np.flatnonzero(near_boxes(xy, boxes))
    near = near[np.argsort(xy[near, 0])]
    places = xy[near, :2]
    spans = np.searchsorted(places[:, 0], boxes[:, ::2])
    for index in np.flatnonzero(spans[:, 0] < spans[:, 1]):
        span = slice(*spans[index])
        found[near[span][polygons[index].contains(places[span])]] = index
    return found
