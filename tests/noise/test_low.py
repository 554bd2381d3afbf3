import numpy as np
import pytest

from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.noise.low import low_noise
from bareearth.core.scenes import LOW_NOISE, VEGETATION, Scene, flat, hills


def steep(x, y):
    return 0.8 * x + 0.3 * y


def screened(xyz):
    return low_noise(np.asfortranarray(xyz), point_spacing(xyz))


def assert_finds_just_the_noise(scene):
    scene = scene.select(scene.return_number == scene.number_of_returns)
    np.testing.assert_array_equal(screened(scene.xyz), scene.classes == LOW_NOISE)


def covered(scene, height, roughness, openness):
    """The scene under a canopy that lets the share `openness` of the pulses through."""
    rng = np.random.default_rng(1)
    stopped = rng.random(len(scene.xyz)) > openness
    canopy = scene.xyz[stopped]
    canopy[:, 2] += height + rng.uniform(-roughness, roughness, len(canopy))
    return scene.select(~stopped).with_points(canopy, VEGETATION)


@pytest.mark.parametrize("relief", [flat, hills, steep])
@pytest.mark.parametrize("density", [0.3, 2, 20])
def test_a_point_and_a_cluster_far_below_are_noise(relief, density):
    scene = Scene.bare(80, density, relief)
    assert_finds_just_the_noise(scene.with_noise(20, 20).with_noise(55, 50, count=5))


@pytest.mark.parametrize("place", [(0.7, 30), (0.7, 0.7), (59.3, 59.3)])
def test_noise_at_the_edge(place):
    assert_finds_just_the_noise(Scene.bare(60, 2, steep).with_noise(*place, count=5))


def test_shallow_noise_under_smooth_ground():
    assert_finds_just_the_noise(Scene.bare(60).with_noise(30, 30, offset=-4))


def test_noise_that_hides_shallower_noise():
    scene = Scene.bare(60, relief=flat).with_noise(30, 30, offset=-60)
    assert_finds_just_the_noise(scene.with_noise(30, 30, offset=-6))


def test_a_cluster_several_metres_across():
    cluster = np.random.default_rng(0).uniform([36, 36, 34], [44, 44, 36], (80, 3))
    assert_finds_just_the_noise(Scene.bare(80, 4, flat).with_points(cluster, LOW_NOISE))


def test_echoes_under_the_street_along_a_facade():
    rng, y = np.random.default_rng(0), np.arange(25, 55, 0.9)
    scene = Scene.bare(80, 1, flat).with_house(55, 40, 30, 50, height=20)
    x = rng.uniform(36, 39.5, len(y))
    echoes = np.column_stack([x, y, flat(x, y) - rng.uniform(8, 9, len(y))])
    assert_finds_just_the_noise(scene.with_points(echoes, LOW_NOISE))


def test_a_lane_between_a_low_roof_and_a_high_one_is_not_noise():
    scene = Scene.bare(100, 4, flat).with_house(34, 50, 30, 70, height=8)
    assert_finds_just_the_noise(scene.with_house(65, 50, 30, 70, height=20))


def test_noise_under_a_forest():
    forest = covered(Scene.bare(80, 4), height=15, roughness=8, openness=0.1)
    assert_finds_just_the_noise(forest.with_noise(20, 60).with_noise(50, 30, count=5))


@pytest.mark.parametrize("relief", [flat, steep])
@pytest.mark.parametrize(("height", "roughness"), [(20, 6), (3, 0.1)], ids=["forest", "crop"])
def test_sparse_ground_under_a_canopy_is_not_noise(relief, height, roughness):
    scene = covered(Scene.bare(100, 4, relief), height, roughness, openness=0.005)
    assert scene.ground.sum() > 150
    assert_finds_just_the_noise(scene)


@pytest.mark.parametrize(
    "relief",
    [
        lambda x, y: 30.0 * (x > 40 + 5 * np.sin(y / 6)),
        lambda x, y: 2 * np.abs(x - 40) + 0.2 * y,
        lambda x, y: -5.0 * (np.abs(x - 40) < 1.5),
        lambda x, y: -6.0 * (np.hypot(x - 40, y - 40) < 4),
        lambda x, y: np.minimum(1.2 * np.hypot(x - 40, y - 40), 10),
    ],
    ids=["cliff", "gorge", "trench", "shaft", "sinkhole"],
)
def test_steep_ground_is_not_noise(relief):
    assert_finds_just_the_noise(Scene.bare(80, 4, relief))


def test_order_and_repeats_do_not_matter():
    scene = Scene.bare(60).with_tree(20, 20).with_noise(20, 20).with_noise(40, 40, count=5)
    count = len(scene.xyz)
    order = np.random.default_rng(0).permutation(np.r_[:count, : count // 3, count - 6 : count])
    noise = low_noise(scene.xyz, 0.7)
    assert noise.sum() == 6
    np.testing.assert_array_equal(low_noise(scene.xyz[order], 0.7), noise[order])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "xyz",
    [np.zeros((1, 3)), np.array([[0, 0, 0], [1, 1, -30.0]]), np.outer(np.arange(99.0), [1, 1, 1])],
    ids=["one", "two", "line"],
)
def test_too_few_points_around_to_judge(xyz):
    assert not screened(xyz).any()
