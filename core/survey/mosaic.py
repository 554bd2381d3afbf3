"""How a survey's tiles lie beside each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..cloud.store import Box
from ..geometry.grid import Grid


class Mosaic:
    """Boxes by tile, in the files' units."""

    def __init__(self, boxes: Mapping[str, Sequence[float]]) -> None:
        self.boxes = {name: Box(*box) for name, box in boxes.items()}
        self._names = np.array(list(boxes), dtype=object)
        self._edges = np.array(list(boxes.values()), dtype=float).reshape(-1, 4).T

    def meeting(self, box: Box) -> list[str]:
        west, south, east, north = self._edges
        meets = (west < box.east) & (box.west < east) & (south < box.north) & (box.south < north)
        return self._names[meets].tolist()

    def borrowers(self, wants: Mosaic) -> dict[str, dict[str, Box]]:
        """For each tile, the boxes of `wants` that reach into it, its own aside."""
        return {
            name: {other: wants.boxes[other] for other in wants.meeting(box) if other != name}
            for name, box in self.boxes.items()
        }

    def raster_share(self, name: str, size: float, gap: float) -> Grid | None:
        """The cells that a tile's DTM covers: its box, stretched to the tiles that face it.

        Points stop short of a tile's edge, and the cells in between must belong to some tile.
        """
        box = stretched = self.boxes[name]
        for other in map(self.boxes.__getitem__, self.meeting(box.grown(gap))):
            if other.south < box.north and box.south < other.north:
                west, east = min(box.west, other.east), max(box.east, other.west)
                stretched = stretched.joined(box._replace(west=west, east=east))
            if other.west < box.east and box.west < other.east:
                south, north = min(box.south, other.north), max(box.north, other.south)
                stretched = stretched.joined(box._replace(south=south, north=north))
        west, south, east, north = (int(np.ceil(edge / size - 0.5)) for edge in stretched)
        return (
            Grid(size, west, south, east - west, north - south)
            if east > west and north > south
            else None
        )
