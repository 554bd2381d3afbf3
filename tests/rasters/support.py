"""Classified scenes, and their rasters."""

from dataclasses import replace

import numpy as np

from bareearth import core
from bareearth.core.scenes import Scene
from scripts.scene_files import write_scene
from tests.helpers import read_raster

LEVEL = 100.0


def dtm_of(tmp_path, scene, **options):
    source = write_scene(tmp_path / "in.las", scene, origin=(0, 0, 0), labelled=True)
    return read_raster(core.make_dtm(source, tmp_path / "dtm.tif", **options).dtm)


def with_class(scene, where, code):
    return replace(scene, classes=np.where(where, np.uint8(code), scene.classes))


def from_middle(x, y, size):
    return np.hypot(x - size / 2, y - size / 2)


def lake_scene(size=200, radius=60, density=1, returns=0.0):
    """A lake with a steep bank in the east. A share of the pulses on it give class 9 `returns`."""

    def basin(x, y):
        steepness = 0.05 + 0.8 * np.clip((x - size / 2) / radius, 0, 1)
        return LEVEL + np.maximum(from_middle(x, y, size) - radius, 0) * steepness

    scene = Scene.bare(size, density, basin)
    wet = from_middle(*scene.xyz[:, :2].T, size) < radius
    seen = np.random.default_rng(1).random(len(wet)) < returns
    return with_class(scene, wet, 9).select(~wet | seen)


def square(west, south, east, north, z=None):
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [ring if z is None else [(*xy, z) for xy in ring]]}
