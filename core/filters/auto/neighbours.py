"""Evidence from the nearest seeds that are probably ground, however far away they are."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .network import Features, squash
from .planes import Plane, fit_plane
from .seeds import Seeds

NEAREST = 12
FARTHEST = 40.0  # cells


class GroundNeighbours:
    """The seeds in the mask `kept`, with the `chance` that each is ground and its tangent."""

    def __init__(self, seeds: Seeds, kept: np.ndarray, chance: np.ndarray, tangents: Plane) -> None:
        self.seeds = seeds
        known = (seeds.x, seeds.y, seeds.z, chance, tangents.east, tangents.north)
        # The tree answers with one past the end where it finds too few.
        self.known = [np.append(values[kept], np.float32(0)) for values in known]
        self.kept = kept
        places = np.column_stack([seeds.x[kept], seeds.y[kept]])
        self.tree = cKDTree(places, balanced_tree=False, compact_nodes=False)

    def features(self, asked: np.ndarray) -> Features:
        """How the seeds with the indices `asked` lie among the other ground seeds."""
        size = self.seeds.grid.size
        x, y, z, chance, east, north = self._around(asked)
        distance = np.sqrt(x * x + y * y) + 0.2 * size
        close = chance / distance**2
        broad = fit_plane(chance / distance, x, y, z, 0.02 * size**2)
        off = z - (broad.height + broad.east * x + broad.north * y)
        tilted = off + broad.height
        # Each neighbour's tangent, carried to the seed, follows ridges and the edges of terraces.
        carried = z - east * x - north * y
        weightings = (
            close * close,
            close * chance**4 / (1 + np.exp(np.clip(off / (0.03 + 0.5 * broad.scatter), -9, 9))),
            chance / (distance**2 + 16 * z * z) ** 2,
        )
        features = []
        for plane in (broad, *(fit_plane(w, x, y, z, 0.02 * size**2) for w in weightings)):
            features += plane.features()
        for angle in (z / distance, tilted / distance, carried / distance):
            features += [squash(angle.min(axis=0)), squash(angle.max(axis=0)), squash(angle[0])]
            features.append(squash(angle[:4].mean(axis=0)))
        agrees = chance / (1 + (carried / (0.1 + 0.05 * distance)) ** 2)
        level = chance / (1 + (z / (0.1 + 0.1 * distance)) ** 2)
        lopsided = np.sqrt((x / distance).mean(axis=0) ** 2 + (y / distance).mean(axis=0) ** 2)
        return [
            *features,
            squash((close * carried).sum(axis=0) / (close.sum(axis=0) + 1e-20)),
            squash(np.abs(carried[:6]).min(axis=0)),
            agrees.mean(axis=0),
            agrees.max(axis=0),
            level.mean(axis=0),
            level.max(axis=0),
            (tilted < 0).mean(axis=0, dtype=np.float32),
            chance[:4].mean(axis=0),
            chance.mean(axis=0),
            lopsided,
            *(np.log(distance[rank] / size) for rank in (0, 3, -1)),
        ]

    def _around(self, asked: np.ndarray) -> list[np.ndarray]:
        """Offsets x, y, z, chance and gradient (k, n) of the neighbours, the nearest first."""
        seeds, limit = self.seeds, FARTHEST * self.seeds.grid.size
        own = [values[asked] for values in (seeds.x, seeds.y, seeds.z)]
        found = self.tree.query(np.column_stack(own[:2]), NEAREST + 1, distance_upper_bound=limit)
        near = np.ascontiguousarray(np.where(self.kept[asked], found[1].T[1:], found[1].T[:-1]))
        around = [values.take(near) for values in self.known]
        missing = near == self.tree.n
        for offset, origin, stand_in in zip(around, own, (limit, 0, 0)):
            offset -= origin
            offset[missing] = stand_in
        return around
