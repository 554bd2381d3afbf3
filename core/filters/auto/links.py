"""The rise from each cell of a surface to its neighbours, which shows walls and banks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .seeds import Seeds


class Step(NamedTuple):
    """A rise of more than `height` metres, plus `gradient` for each metre between two seeds.

    A gap of more than `longest_run` cells excuses no more of a rise.
    """

    height: float
    gradient: float
    longest_run: float = 2.5


KERB, LEDGE, WALL = Step(0.1, 0.15), Step(0.4, 0.45), Step(0.6, 0.4)
# Two streets at different levels, with a house between them, have no such wall between them.
HIGH_WALL = Step(1.8, 0.6, longest_run=12)


@dataclass(frozen=True)
class Links:
    """From each cell (flat) to the one `stride` further on.

    `rise` is the lesser of the true rise and the rise against the trend, so that neither a steep
    slope nor a level terrace on it seems a step. `run` is the distance between the two seeds.
    """

    stride: int
    rise: np.ndarray
    run: np.ndarray
    cell_size: float

    def steeper_than(self, step: Step) -> np.ndarray:
        run = np.minimum(self.run, step.longest_run * self.cell_size)
        return np.abs(self.rise) > step.height + step.gradient * run


def link_cells(seeds: Seeds, owner: np.ndarray, relief: np.ndarray) -> list[Links]:
    """Links to the east, to the north and along both diagonals.

    `owner` is the seed that stands for each cell, and `relief` each seed's height over the trend.
    """
    rasters = [values.take(owner) for values in (seeds.x, seeds.y, seeds.z, relief)]
    columns, links = seeds.grid.columns, []
    for stride in (1, columns, columns + 1, columns - 1):
        dx, dy, true, detrended = (raster[stride:] - raster[:-stride] for raster in rasters)
        rise, run = np.zeros((2, len(owner)), dtype=np.float32)
        floor, ceiling = np.minimum(detrended, 0), np.maximum(detrended, 0)
        np.minimum(np.maximum(true, floor), ceiling, out=rise[:-stride])
        np.sqrt(dx * dx + dy * dy, out=run[:-stride])
        links.append(Links(stride, rise, run, seeds.grid.size))
    return links
