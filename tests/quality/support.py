"""Classified scenes with known mistakes, and polygons around those."""

from dataclasses import replace
from functools import cache

import numpy as np

from bareearth.core.scenes import Scene
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import gentle

ROOF, BANK = (30, 30), (75, 70)


def banked(x, y):
    """Gentle land with a bank, 2.5 m high and 30 m long."""
    across, along = np.abs(x - BANK[0]), np.abs(y - BANK[1])
    return gentle(x, y) + 2.5 * np.clip((5 - across) / 4, 0, 1) * np.clip((15 - along) / 4, 0, 1)


@cache
def truth():
    scene = Scene.bare(100, 4, banked).with_house(*ROOF, 14, 10, 4, pitch=0)
    scene = scene.with_house(30, 75).with_tree(70, 20)
    return scene.with_tree(BANK[0], BANK[1] + 4, 2, 2).with_tree(BANK[0], BANK[1] - 5, 3, 9)


@cache
def mistaken():
    """`truth`, with one roof kept and the bank cut."""
    scene, (x, y, z) = truth(), truth().xyz.T
    classes = np.where(scene.ground, 2, 1).astype(np.uint8)
    classes[(scene.classes == 6) & (y < 50)] = 2
    classes[scene.ground & (z - gentle(x, y) > 0.2)] = 1
    return replace(scene, classes=classes)


def write_classified(path, scene=None, **options):
    return write_scene(path, scene or mistaken(), labelled=True, **options)


def box(centre, width, depth, origin=ORIGIN):
    """A ring in the files' coordinates."""
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (width / 2, depth / 2)
    return (corners + centre + origin[:2]).tolist()


def in_box(centre, width, depth, scene=None):
    offsets = (scene or truth()).xyz[:, :2] - centre
    return ((offsets >= (-width / 2, -depth / 2)) & (offsets < (width / 2, depth / 2))).all(axis=1)


def feature(ring, **properties):
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def surveyed_points(count=40, error=0.0):
    """Points (count, 3) on the true terrain less `error`, in the open south of `truth`."""
    x, y = np.random.default_rng(1).uniform((5, 3), (60, 20), (count, 2)).T
    return (np.column_stack([x, y, gentle(x, y) - error]) + ORIGIN).round(3)
