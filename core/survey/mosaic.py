"""How a survey's tiles lie beside each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ..cloud.store import NOWHERE, Box

WEST, SOUTH, EAST, NORTH = range(4)  # the places of a box's edges


class Mosaic:
    """Boxes by tile, all in one unit."""

    def __init__(self, boxes: Mapping[str, Sequence[float]]) -> None:
        self.boxes = {name: Box(*box) for name, box in boxes.items()}
        self.bounds = reduce(Box.joined, self.boxes.values(), NOWHERE)
        self._names = np.array(list(boxes), dtype=object)
        self._edges = np.array(list(boxes.values()), dtype=float).reshape(-1, 4).T

    def meeting(self, box: Box) -> list[str]:
        west, south, east, north = self._edges
        meets = (west < box.east) & (box.west < east) & (south < box.north) & (box.south < north)
        return self._names[meets].tolist()

    def buffers_to_give(self, buffered: Mosaic) -> dict[str, dict[str, Box]]:
        """For each tile, the other tiles' `buffered` boxes that reach into it, if any do."""
        boxes = {
            name: {other: buffered.boxes[other] for other in buffered.meeting(box) if other != name}
            for name, box in self.boxes.items()
        }
        return {name: wanted for name, wanted in boxes.items() if wanted}

    def share(self, name: str, widest_gap: float, lattice: float) -> tuple[Box, list[bool]]:
        """The part of the rasters that is a tile's, and which of its edges lie between tiles.

        Points stop short of a tile's edge, and a lake may have none at all. So a tile's share
        reaches east and north to the tiles that face it, across gaps up to `widest_gap`. Where
        none does, it ends on the `lattice`, as the surveyed area does.
        """
        box = self.boxes[name]
        edges, is_inner = list(box), []
        for side in (WEST, SOUTH, EAST, NORTH):
            facing, is_closed = self._facing(box, side, widest_gap, 2 * lattice)
            if side in (EAST, NORTH):
                edges[side] = max([box[side], *facing])
            if not is_closed:
                rounded = np.ceil if side in (EAST, NORTH) else np.floor
                edges[side] = float(rounded(edges[side] / lattice - _nudge(side)) * lattice)
            is_inner.append(is_closed)
        return Box(*edges).clipped(self.bounds), is_inner

    def _facing(self, box: Box, side: int, reach: float, slack: float) -> tuple[list[float], bool]:
        """The near edges of the tiles that can be seen from a side, and whether they close it."""
        outward, low, high = (
            (1 if side in (EAST, NORTH) else -1),
            (side + 1) % 2,
            (side + 1) % 2 + 2,
        )
        opposite, beyond = (side + 2) % 4, list(box)
        beyond[opposite], beyond[side] = box[side], box[side] + outward * reach
        others = [self.boxes[name] for name in self.meeting(Box(*beyond))]
        others.sort(key=lambda other: outward * other[opposite])
        open_spans, edges = [(box[low], box[high])], []
        for other in others:
            is_seen = any(start < other[high] and other[low] < end for start, end in open_spans)
            if is_seen or outward * (other[opposite] - box[side]) < 2 * slack:
                edges.append(other[opposite])
            before = [(start, min(end, other[low] - slack)) for start, end in open_spans]
            after = [(max(start, other[high] + slack), end) for start, end in open_spans]
            open_spans = [(start, end) for start, end in before + after if start < end]
        is_near = all(outward * (edge - box[side]) < 2 * slack for edge in edges)
        return edges, not open_spans and (is_near or outward > 0)


def _nudge(side: int) -> float:
    """So that an edge which rounding has put just past a line of the lattice stays on it."""
    return 1e-9 if side in (EAST, NORTH) else -1e-9
