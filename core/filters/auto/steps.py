"""Evidence from steps in a surface: a roof ends in a drop on every side, a bridge on two."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .network import Features, squash
from .seeds import Seeds

SIGHT = 90.0  # m that a ray travels
LARGEST_SEGMENT = 12_000.0  # m²; all larger ones look alike, wherever a tile cuts them
# A step is a rise of more than so many metres, plus so many for each metre between two seeds.
RAY_STEP = (0.6, 0.4)
SEGMENT_STEPS = ((0.1, 0.15), (0.4, 0.45))
LONGEST_RUN = 2.5  # cells; a wider gap between two seeds excuses no more of a rise


@dataclass(frozen=True)
class Links:
    """From each cell (flat) to the one `stride` further on.

    `rise` is the lesser of the true rise and the rise against the trend, so that neither a steep
    slope nor a level terrace on it seems a step. `run` is the distance between the two seeds.
    """

    stride: int
    rise: np.ndarray
    run: np.ndarray

    def steeper_than(self, step: tuple[float, float]) -> np.ndarray:
        return np.abs(self.rise) > step[0] + step[1] * self.run


def link_cells(seeds: Seeds, owner: np.ndarray, relief: np.ndarray) -> list[Links]:
    """Links to the east, north and along both diagonals.

    `owner` is the seed that stands for each cell, and `relief` each seed's height over the trend.
    """
    x, y, z, over = (values.take(owner) for values in (seeds.x, seeds.y, seeds.z, relief))
    columns, links = seeds.grid.columns, []
    for stride in (1, columns, columns + 1, columns - 1):
        dx, dy, true, detrended = (part[stride:] - part[:-stride] for part in (x, y, z, over))
        rise, run = np.zeros((2, len(owner)), dtype=np.float32)
        np.minimum(
            np.maximum(true, np.minimum(detrended, 0)), np.maximum(detrended, 0), out=rise[:-stride]
        )
        np.minimum(np.sqrt(dx * dx + dy * dy), LONGEST_RUN * seeds.grid.size, out=run[:-stride])
        links.append(Links(stride, rise, run))
    return links


def ray_features(links: list[Links], void: np.ndarray, cells: np.ndarray, size: float) -> Features:
    """What eight rays from each of the `cells` meet first: a drop, a rise, a void or nothing."""
    rays = [_cast(link, void, cells) for link in links]
    drop, length = (np.stack([ray[part] for ray in rays]) for part in (0, 1))  # (4, 2, n)
    length *= size
    length[2:] *= np.sqrt(2)
    seen = length < SIGHT
    drop *= seen
    np.minimum(length, SIGHT, out=length)
    falls, climbs = drop > 0, drop < 0
    span = length[:, 0] + length[:, 1]
    both_fall = np.minimum(drop[:, 0], drop[:, 1])
    nearness = 1 / (1 + length / 4)

    def total(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=(0, 1), dtype=np.float32)

    return [
        total(falls),
        total(climbs),
        total(~seen),
        total(drop),
        total(drop * nearness),
        total(falls * nearness),
        total(falls * length) / SIGHT,
        total(~falls * length) / SIGHT,
        drop.max(axis=(0, 1)),
        drop.min(axis=(0, 1)),
        both_fall.max(axis=0),
        (both_fall > 0).sum(axis=0, dtype=np.float32),
        np.log(span + 2 * SIGHT * (both_fall <= 0)).min(axis=0),
        np.log(span.min(axis=0)),
        np.log(span.max(axis=0)),
    ]


def _cast(links: Links, void: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Squashed drop (2, n) and distance in cells (2, n) of the first stop ahead and behind."""
    stride = links.stride
    # Folded at the stride, the flat raster has the lines of this direction as its columns.
    lines = -(-len(void) // stride)
    stop = np.ones(lines * stride, dtype=bool)
    stop[: len(void)] = links.steeper_than(RAY_STEP) | void
    stop = stop.reshape(lines, stride).T.ravel()
    stops = np.flatnonzero(stop)
    source = np.minimum(stops % lines * stride + stops // lines, len(void) - 1)
    rise = squash(links.rise[source]) * ~void[source]
    row = cells // stride
    place = (cells - row * stride) * lines + row
    behind = np.cumsum(stop, dtype=np.int32).take(place - 1).astype(np.intp) - 1
    drop = np.stack([-rise[1:].take(behind), rise.take(behind)])
    length = np.stack([stops[1:].take(behind) - place + 1, place - stops.take(behind)])
    return drop, length.astype(np.float32) - 0.5


def segment_features(
    seeds: Seeds, links: list[Links], void: np.ndarray, values: Features, cells: np.ndarray
) -> Features:
    """Size and border of the smooth segments that hold the `cells`, and the means of `values`."""
    features = []
    for step in SEGMENT_STEPS:
        labels, count = _label(links, void, step, seeds.grid.shape)
        of_seeds = labels.take(seeds.cells)
        members = np.maximum(np.bincount(of_seeds, minlength=count), 1)
        area = np.minimum(members, LARGEST_SEGMENT / seeds.grid.size**2)
        falls, climbs, open_sides, fall_height = _borders(links, labels, count)
        border = falls + climbs + 1
        table = [
            np.log(area * seeds.grid.size**2),
            falls / border,
            open_sides / (border + open_sides),
            fall_height / (falls + 1),
            np.log1p(falls * np.sqrt(area) / members),
            *(np.bincount(of_seeds, value, count) / members for value in values),
        ]
        asked = labels.take(cells)
        features += [column.astype(np.float32).take(asked) for column in table]
    return features


def _label(
    links: list[Links], void: np.ndarray, step: tuple[float, float], shape: tuple[int, int]
) -> tuple[np.ndarray, int]:
    """The segment of each cell (flat), 0 in voids, and the number of labels."""
    # Cells are the even pixels of an image of twice the size, and links the pixels between them.
    image = np.zeros((2 * shape[0], 2 * shape[1]), dtype=bool)
    image[::2, ::2] = ~void.reshape(shape)
    image[::2, 1::2] = ~(links[0].steeper_than(step) | void).reshape(shape)
    image[1::2, ::2] = ~(links[1].steeper_than(step) | void).reshape(shape)
    labels, count = ndimage.label(image)
    return labels[::2, ::2].astype(np.intp).ravel(), count + 1


def _borders(links: list[Links], labels: np.ndarray, count: int) -> np.ndarray:
    """For each segment: its sides that fall, climb and face a void, and the sum of the falls."""
    sums = np.zeros((4, count))
    for link in links[:2]:
        edge = np.flatnonzero(labels[: -link.stride] != labels[link.stride :])
        here, there, rise = labels[edge], labels[edge + link.stride], link.rise[edge]
        inner = (here > 0) & (there > 0)
        upper, lower = np.where(rise > 0, there, here), np.where(rise > 0, here, there)
        sums[0] += np.bincount(upper, inner, count)
        sums[1] += np.bincount(lower, inner, count)
        sums[2] += np.bincount((here + there)[~inner], minlength=count)
        sums[3] += np.bincount(upper, inner * squash(np.abs(rise)), count)
    return sums
