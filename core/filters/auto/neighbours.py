"""Features from the nearest seeds that are probably ground, however far away they are."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .features import Features, prefixed, squash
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
        lowness = 1 / (1 + np.exp(np.clip(off / (0.03 + 0.5 * broad.scatter), -9, 9)))
        weightings = {
            "near_plane": close * close,
            "low_plane": close * (chance * chance) ** 2 * lowness,
            "level_plane": chance / (distance**2 + 16 * z * z) ** 2,
        }
        features = prefixed("broad_plane", broad.features())
        for name, weight in weightings.items():
            features.update(prefixed(name, fit_plane(weight, x, y, z, 0.02 * size**2).features()))
        for name, rise in {"rise": z, "tilted": tilted, "carried": carried}.items():
            angle = rise / distance
            features[f"{name}.least"] = squash(angle.min(axis=0))
            features[f"{name}.greatest"] = squash(angle.max(axis=0))
            features[f"{name}.nearest"] = squash(angle[0])
            features[f"{name}.mean"] = squash(angle[:4].mean(axis=0))
        agrees = chance / (1 + (carried / (0.1 + 0.05 * distance)) ** 2)
        level = chance / (1 + (z / (0.1 + 0.1 * distance)) ** 2)
        lopsided = np.sqrt((x / distance).mean(axis=0) ** 2 + (y / distance).mean(axis=0) ** 2)
        return {
            **features,
            "carried.height": squash((close * carried).sum(axis=0) / (close.sum(axis=0) + 1e-20)),
            "carried.best": squash(np.abs(carried[:6]).min(axis=0)),
            "agreeing.mean": agrees.mean(axis=0),
            "agreeing.best": agrees.max(axis=0),
            "level.mean": level.mean(axis=0),
            "level.best": level.max(axis=0),
            "lower": (tilted < 0).mean(axis=0, dtype=np.float32),
            "near_chance": chance[:4].mean(axis=0),
            "chance": chance.mean(axis=0),
            "lopsided": lopsided,
            **{f"distance.{rank}": np.log(distance[rank - 1] / size) for rank in (1, 4, NEAREST)},
        }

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
