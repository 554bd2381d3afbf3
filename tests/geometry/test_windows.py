import numpy as np
import pytest

from bareearth.core.geometry.windows import window_seeds
from bareearth.core.scenes import Scene, flat


def test_windows_that_the_cloud_fills_do_not_move():
    xyz = Scene.bare(89.9).xyz - [60, 30, 0]
    window = np.floor(xyz[:, :2] / 30) @ [1, 10]
    lowest = [xyz[window == each, 2].min() for each in np.unique(window)]
    for whole in (True, False):
        assert sorted(xyz[window_seeds(xyz, 30, 0.7, whole), 2]) == sorted(lowest)


@pytest.mark.parametrize(("x", "y"), [(70, 50), (50, 70), (0, 50), (0, 0), (70, 70)])
def test_whole_windows_keep_seeds_off_a_roof_at_the_edge(x, y):
    scene = Scene.bare(70, relief=flat).with_house(x, y, 50, 50)
    xyz = scene.xyz - [5, 5, 0]
    assert scene.ground[window_seeds(xyz, 30, 0.7, whole=True)].all()
    assert not scene.ground[window_seeds(xyz, 30, 0.7, whole=False)].all()
