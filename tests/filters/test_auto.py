"""The automatic filter on made-up scenes, none of which comes from its training generator."""

from dataclasses import replace

import numpy as np
import pytest

from bareearth import core
from bareearth.core.filters import auto
from bareearth.core.filters.auto.model import (
    CLOUD_TYPES,
    GENERAL,
    RASTER,
    SPARSE,
    Model,
    cloud_type,
    weights_path,
)
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import BUILDING, LOW_NOISE, VEGETATION, Scene, flat, village
from bareearth.core.tools.arrays import local_points

pytestmark = pytest.mark.filterwarnings("error")
densities = pytest.mark.parametrize("density", [0.5, 2, 8])


def run(scene, returns=True, **options):
    if returns:
        options.update(return_number=scene.return_number, number_of_returns=scene.number_of_returns)
    return core.find_ground(scene.xyz, "auto", **options)


def assert_right(scene, ground, lost=0.01, kept=0.01):
    """No more than the share `lost` of the ground is lost, and `kept` of the rest is kept."""
    assert 1 - ground[scene.ground].mean() <= lost
    assert ground[~scene.ground].mean() <= kept


@pytest.fixture(scope="module")
def houses_and_trees():
    return village(120)


@densities
def test_low_noise_makes_no_pit(density):
    scene = Scene.bare(80, density, flat).with_noise(20, 20).with_noise(55, 50, count=5)
    found = run(scene)
    np.testing.assert_array_equal(found.low_noise, scene.classes == LOW_NOISE)
    assert_right(scene, found.ground, lost=0.001, kept=0)


@densities
@pytest.mark.parametrize(
    "centre", [(80, 80), (80, 5), (80, 35), (10, 10)], ids=["whole", "halved", "edge", "corner"]
)
def test_a_roof_80_m_wide_is_not_ground(centre, density):
    scene = Scene.bare(160, density, flat).with_house(*centre, 80, 80, height=8, pitch=0)
    assert_right(scene, run(scene).ground, lost=0.001, kept=0)


@densities
def test_a_bare_ridge_stays_and_the_shrubs_beside_it_go(density):
    def ridge(x, y):
        return 50 + np.tan(np.radians(40)) * np.maximum(20 - np.abs(x - 30), 0)

    scene = Scene.bare(100, density, ridge)
    for x, y in np.random.default_rng(1).uniform([58, 3], [97, 97], (40, 2)):
        scene = scene.with_tree(x, y, radius=1.5, height=1.5)
    ground = run(scene).ground
    assert_right(scene, ground, kept=0.03)
    assert ground[np.abs(scene.xyz[:, 0] - 30) < 2].mean() > 0.95


@densities
@pytest.mark.parametrize("width", [8, 16])
def test_a_deck_goes_and_its_embankments_stay(width, density):
    def banks(x, y):
        side, end = (np.abs(y - 60) - width / 2) / 1.5, 15 - np.abs(x - 60)
        return 50 + np.clip(6 - np.maximum(np.maximum(side, end), 0), 0, 6)

    scene = Scene.bare(120, density, banks)
    x, y, z = scene.xyz.T
    deck = (np.abs(x - 60) < 15) & (np.abs(y - 60) < width / 2)
    xyz = np.column_stack([x, y, np.where(deck, 56 + z - banks(x, y), z)])
    ground = run(replace(scene, xyz=xyz, classes=np.where(deck, BUILDING, scene.classes))).ground
    # The deck's first metres cannot be told from the bank that they rest on.
    assert ground[deck & (np.abs(x - 60) < 10)].mean() < 0.02
    assert ground[~deck & (z > 50.5)].mean() > 0.95


@pytest.mark.parametrize("density", [2, 12])
def test_a_bare_cliff_stays(density):
    def cliff(x, y):
        return 15 * np.tanh((x - 30 + 3 * np.sin(y / 7)) / 5) + 0.3 * np.sin(x) * np.cos(y / 1.3)

    assert run(Scene.bare(60, density, cliff)).ground.mean() > 0.98


@pytest.mark.parametrize("returns", [True, False])
def test_sparse_ground_under_a_steep_forest(returns):
    scene = Scene.bare(80, 6, lambda x, y: 0.7 * x + 5 * np.sin(y / 12))
    rng = np.random.default_rng(1)
    stopped = rng.random(len(scene.xyz)) > 0.04
    crowns = scene.xyz[stopped]
    crowns[:, 2] += 2 + 18 * rng.random(len(crowns)) ** 0.5
    scene = scene.select(~stopped).with_points(crowns[::2], VEGETATION)
    scene = scene.with_points(crowns[1::2], VEGETATION, echoes=2)
    assert_right(scene, run(scene, returns).ground, lost=0.05, kept=0.001)


@pytest.mark.parametrize("returns", [True, False])
def test_a_village_with_and_without_return_numbers(houses_and_trees, returns):
    assert_right(houses_and_trees, run(houses_and_trees, returns).ground, lost=0.005, kept=0.001)


@pytest.mark.parametrize(("size", "density"), [(15, 400), (300, 0.2)])
def test_very_dense_and_very_sparse_clouds(size, density):
    scene = Scene.bare(size, density).with_tree(4, 4, radius=3)
    scene = scene.with_house(0.7 * size, 0.7 * size, size / 10 + 3, size / 10 + 2)
    assert_right(scene, run(scene).ground)


def test_confidence_is_low_where_an_editor_should_look():
    scene = Scene.bare(60, 6, flat)
    rng = np.random.default_rng(1)
    scene = scene.with_points(rng.uniform([0, 0, 50], [60, 60, 52], (2000, 3)), VEGETATION)
    plain, found = run(scene), run(scene, write_confidence=True)
    confidence, wrong = found.dimensions["confidence"], found.ground != scene.ground
    assert plain.dimensions == {}
    np.testing.assert_array_equal(found.ground, plain.ground)
    assert confidence.dtype == np.float32
    assert 0 <= confidence.min() < 0.2
    assert 0.99 < confidence.max() <= 1
    assert confidence[wrong].mean() < confidence[~wrong].mean() - 0.15


def test_order_repeats_and_threads_change_nothing(houses_and_trees):
    scene = houses_and_trees
    found = run(scene, threads=1, write_confidence=True)
    threaded = run(scene, threads=3, write_confidence=True)
    np.testing.assert_array_equal(threaded.dimensions["confidence"], found.dimensions["confidence"])
    order = np.random.default_rng(1).permutation(np.tile(np.arange(len(scene.xyz)), 2))
    np.testing.assert_array_equal(run(scene.select(order)).ground, found.ground[order])


def test_nothing_beyond_the_reach_matters():
    scene = village(260, density=1)
    points, settings = local_points(scene.xyz), auto.AutoSettings()
    near = points.xyz[:, 0] > 120 - settings.buffer_width()
    inside = points.xyz[:, 0] > 120
    whole = auto.find_ground(points, settings, Monitor()).ground
    tile = auto.find_ground(points.select(near), settings, Monitor()).ground
    assert (tile[inside[near]] == whole[inside]).mean() >= 0.999


@pytest.mark.parametrize(
    "xyz",
    [
        np.zeros((1, 3)),
        np.array([[0, 0, 0], [1.0, 0, 0]]),
        np.array([[0, 0, 0], [1.0, 0, 0], [0, 1, 0]]),
        np.full((50, 3), 7.0),
        np.outer(np.arange(200), [0.5, 0, 0.01]),
        np.outer(np.arange(200), [0.5, 0.5, 0.01]),
        Scene.bare(3, 10, flat).xyz,
        Scene.bare(5000, 1e-4, flat).xyz,
    ],
    ids=["one", "two", "three", "same", "line", "diagonal", "tiny", "100 m apart"],
)
def test_degenerate_bare_clouds_are_ground(xyz):
    assert core.classify(xyz, "auto").mean() > 0.95


def test_a_pole_is_not_ground_above_its_foot():
    assert not core.classify(np.outer(np.arange(30), [0, 0, 1.0]), "auto")[1:].any()


@pytest.mark.parametrize(
    ("density", "returns", "expected"),
    [
        (3, True, GENERAL),
        (0.5, True, GENERAL),
        (20, False, GENERAL),
        (3, False, GENERAL),
        (0.5, False, SPARSE),
    ],
)
def test_returns_and_spacing_choose_the_model(density, returns, expected):
    scene = village(60, density=density)
    numbers = (scene.return_number, scene.number_of_returns) if returns else ()
    assert cloud_type(local_points(scene.xyz, *numbers)) == expected


@pytest.mark.parametrize(("cell", "expected"), [(0.2, GENERAL), (0.5, RASTER), (2, SPARSE)])
def test_a_coarse_raster_has_its_own_model(cell, expected):
    xyz = cell * np.mgrid[:80, :80, :1].reshape(3, -1).T + 0.123
    assert cloud_type(local_points(xyz)) == expected


@pytest.mark.parametrize("of_type", CLOUD_TYPES)
def test_the_weights_are_small_plain_arrays(of_type):
    assert weights_path(of_type).stat().st_size < 1_000_000
    with np.load(weights_path(of_type), allow_pickle=False) as arrays:
        kinds = {name: arrays[name].dtype for name in arrays.files}
    for name, kind in kinds.items():
        assert kind.kind == "U" if name.endswith(".features") else kind == np.float32


@pytest.mark.parametrize(
    ("of_type", "stage"),
    [
        *((GENERAL, stage) for stage in ("unet", "refinement2", "points", "thick_ground", "risk")),
        *((SPARSE, stage) for stage in ("seeds", "refinement3")),
    ],
)
@pytest.mark.parametrize(
    "change",
    [lambda names: names[::-1], lambda names: names[:-1], lambda names: ["colour", *names[1:]]],
    ids=["reordered", "missing", "renamed"],
)
def test_weights_for_other_features_are_refused(of_type, stage, change, tmp_path):
    with np.load(weights_path(of_type)) as stored:
        arrays = {**stored, f"{stage}.features": change(stored[f"{stage}.features"])}
    np.savez(tmp_path / "weights.npz", **arrays)
    with pytest.raises(core.BareEarthError, match=f"network '{stage}' takes"):
        Model.load(tmp_path / "weights.npz")
