"""What holds for each of the published filters."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters import get_filter
from bareearth.core.parameters import parameters_of
from bareearth.core.scenes import Scene, village
from tests.filters.support import measures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PUBLISHED = core.FILTER_IDS[1:]
LEVEL = {
    "one": [[0, 0]],
    "three": [[0, 0], [3, 1], [1, 4]],
    "same": [[2, 2]] * 30,
    "line": [[x, x] for x in range(40)],
    "far apart": 100 * np.mgrid[:8, :8].reshape(2, -1).T,
}


@pytest.mark.parametrize("density", [0.7, 6])
@pytest.mark.parametrize("method", PUBLISHED)
def test_a_village_is_cleared(method, density):
    scene, (classify, _, _) = village(110, density), measures(method)
    assert (classify(scene) != scene.ground).mean() < 0.005


@pytest.mark.parametrize(
    ("method", "declared"),
    [
        pytest.param(method, declared, id=f"{method}-{declared.name}")
        for method in PUBLISHED
        for declared in parameters_of(get_filter(method).settings)
    ],
)
def test_extreme_values_run(method, declared):
    scene, (classify, _, _) = Scene.bare(14, 3).with_tree(7, 7), measures(method)
    values = (True, False) if declared.kind is bool else (declared.low, declared.high)
    if declared.name in ("lowest_z", "highest_z"):  # at the other end, they leave no point
        values = [values[declared.name == "highest_z"]]
    for value in declared.choices or values:
        assert classify(scene, **{declared.name: value}).any()


@pytest.mark.parametrize("as_paper", [False, True])
@pytest.mark.parametrize("layout", LEVEL)
@pytest.mark.parametrize("method", PUBLISHED)
def test_level_points_are_ground_however_they_lie(method, layout, as_paper):
    xyz = np.column_stack([LEVEL[layout], np.full(len(LEVEL[layout]), 5.0)])
    parameters = {"variant": "as published"} if as_paper else {}
    # The OBA paper joins only cells that share a side, so to it a diagonal is many tiny objects.
    falls_apart = (method, layout, as_paper) == ("oba", "line", True)
    assert core.classify(xyz, method, **parameters).all() != falls_apart
