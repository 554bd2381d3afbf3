import numpy as np
import pytest

from bareearth.core.geometry.windows import even_window_seeds, window_seeds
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


def strip_of_seeds(profile):
    """Whether the sliver of windows beyond x = 60 has seeds, for heights that follow x."""
    xyz = Scene.bare(64, relief=lambda x, y: profile(x)).xyz
    return (xyz[window_seeds(xyz, 30, 0.7, whole=True), 0] > 59).any()


def test_a_cut_window_keeps_its_seed_on_a_slope_that_rises_to_the_edge():
    assert strip_of_seeds(lambda x: 0.3 * x)


def test_a_cut_window_keeps_its_seed_on_a_terrace_behind_a_house_but_not_on_the_house():
    assert strip_of_seeds(lambda x: 15.0 * (x > 45) - 10 * (x > 55))
    assert not strip_of_seeds(lambda x: 15.0 * (x > 45))


def test_a_cut_window_loses_its_seed_on_an_annex_with_as_many_walls_down_as_up():
    def relief(x, y):
        return np.where(y > 60, 15.0 - 10 * (x > 30), 15.0 * ((x < 47) & (y > 50)))

    xyz = Scene.bare(70, relief=relief).xyz
    assert xyz[window_seeds(xyz, 30, 0.7, whole=True), 2].max() < 1


def test_even_windows_split_the_bounding_box():
    x, y = np.mgrid[:71, :11].reshape(2, -1).astype(float)
    xyz = np.column_stack([x + 1000, y, x + y])
    assert x[even_window_seeds(xyz, 30)].tolist() == [0, 24, 47]
    assert even_window_seeds(xyz[:1], 30).tolist() == [0]
