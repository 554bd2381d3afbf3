"""Features from the smooth pieces into which steps cut a surface."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .features import Features, squash
from .links import Links, Step
from .seeds import Seeds

LARGEST = 12_000.0  # m²; all larger segments look alike, wherever a tile cuts them


class CellSegments:
    """The segments of the surface in which the seed `owner` stands for each cell.

    The methods give a value for each segment; ``values[labels]`` hands them to the seeds.

    Attributes
    ----------
    labels : (m,)
        The segment in each seed's cell.
    shape
        Each segment's size, and how much of its border falls, how far, and how much faces a void.
    """

    def __init__(
        self, seeds: Seeds, owner: np.ndarray, links: list[Links], void: np.ndarray, step: Step
    ) -> None:
        of_cells, self.count = _label(links, void, step, seeds.grid.shape)
        self.labels = of_cells.take(seeds.cells)
        self.members = np.maximum(self._sum(self.labels), 1)
        upper, lower, height = map(np.concatenate, zip(*(_sides(k, of_cells) for k in links[:2])))
        inner = (of_cells[upper] > 0) & (of_cells[lower] > 0)
        open_sides = self._sum((of_cells[upper] + of_cells[lower])[~inner])
        upper, lower = upper[inner], lower[inner]
        self.upper_seeds, self.upper = owner[upper], of_cells[upper]
        self.lower_seeds, self.lower = owner[lower], of_cells[lower]
        falls = self._sum(self.upper)
        self.border = falls + self._sum(self.lower) + 1
        area = np.minimum(self.members, LARGEST / seeds.grid.size**2)
        self.shape = {
            "area": np.log(area * seeds.grid.size**2),
            "falling": falls / self.border,
            "open": open_sides / (self.border + open_sides),
            "drop": self._sum(self.upper, height[inner]) / (falls + 1),
            "falling_length": np.log1p(falls * np.sqrt(area) / self.members),
        }

    def means(self, values: Features) -> Features:
        """The mean of each of the seeds' `values`."""
        return {name: self._sum(self.labels, each) / self.members for name, each in values.items()}

    def ground_beyond(self, chance: np.ndarray) -> Features:
        """The shares of the border with ground below and with ground above: a terrace has both."""
        below = self._sum(self.upper, chance.take(self.lower_seeds))
        above = self._sum(self.lower, chance.take(self.upper_seeds))
        return {"ground_below": below / self.border, "ground_above": above / self.border}

    def _sum(self, labels: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(labels, values, self.count).astype(np.float32)


def _label(
    links: list[Links], void: np.ndarray, step: Step, shape: tuple[int, int]
) -> tuple[np.ndarray, int]:
    """The segment of each cell (flat), 0 in voids, and the number of labels."""
    # Cells are the even pixels of an image of twice the size, and links the pixels between them.
    image = np.zeros((2 * shape[0], 2 * shape[1]), dtype=bool)
    image[::2, ::2] = ~void.reshape(shape)
    image[::2, 1::2] = ~(links[0].steeper_than(step) | void).reshape(shape)
    image[1::2, ::2] = ~(links[1].steeper_than(step) | void).reshape(shape)
    labels, count = ndimage.label(image)
    return labels[::2, ::2].astype(np.intp).ravel(), count + 1


def _sides(links: Links, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Upper cell, lower cell and squashed height of each link between two segments."""
    here = np.flatnonzero(labels[: -links.stride] != labels[links.stride :])
    rise = links.rise[here]
    ahead = (rise > 0) * links.stride
    return here + ahead, here + links.stride - ahead, squash(np.abs(rise))
