"""A small survey that the tests of threads, clusters and QGIS share."""

from functools import cache

import numpy as np

from bareearth.core.scenes import Scene
from scripts.scene_files import write_scene

WIDTH = 60


@cache
def survey_scene():
    """With a house cut by four tiles, and one that fills a tile's corner."""
    scene = Scene.bare(2 * WIDTH, 1.5).with_house(WIDTH, WIDTH, 24, 24)
    return scene.with_house(WIDTH + 8, 8, 20, 16).with_tree(WIDTH, 100)


def tile_of_points():
    column, row = np.minimum(survey_scene().xyz[:, :2] // WIDTH, 1).T
    return (2 * row + column).astype(int)


def write_survey(folder, **options):
    parts = (survey_scene().select(tile_of_points() == index) for index in range(4))
    return [write_scene(folder / f"tile {i}.laz", part, **options) for i, part in enumerate(parts)]


def outputs_in(folder):
    files = [*(folder / "tiles").iterdir(), *(folder / "dtm").iterdir(), folder / "dtm.vrt"]
    return {path.name: path.read_bytes() for path in files}
