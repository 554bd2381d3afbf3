"""Shapes that `auto` must keep or remove, drawn here and not by its training generator."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from bareearth import core
from bareearth.core.filters import auto
from bareearth.core.filters.auto.cascade import Cascade
from bareearth.core.filters.auto.links import link_cells
from bareearth.core.filters.auto.model import GENERAL, shipped_model
from bareearth.core.filters.auto.seed_features import seed_features
from bareearth.core.filters.auto.seeds import pick_seeds
from bareearth.core.filters.auto.thick_ground import ThickGround
from bareearth.core.filters.auto.walls import Walls
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import Scene, flat, village
from bareearth.core.tools.arrays import local_points

pytestmark = pytest.mark.filterwarnings("error")


def scanned(size, density, surface, noise=0.03):
    rng = np.random.default_rng(5)
    x, y = rng.uniform(0, size, (2, int(density * size**2)))
    return np.column_stack([x, y, surface(x, y) + rng.normal(0, noise, len(x))])


def factory(x, y):
    """210 by 140 m, in three heights, and saw-toothed on the highest."""
    inside = (np.abs(x - 140) < 105) & (np.abs(y - 140) < 70)
    return inside * np.select([x < 110, x < 190], [6, 11 + x % 12 / 5], 8.5)


@pytest.mark.parametrize("west", [0, 90], ids=["whole", "cut by the edge"])
def test_a_stepped_roof_of_200_m_is_not_ground(west):
    xyz = scanned(280, 1.5, lambda x, y: 0.005 * x + factory(x, y))
    xyz = xyz[xyz[:, 0] > west]
    roof, ground = factory(*xyz[:, :2].T) > 0, core.classify(xyz)
    assert not ground[roof].any()
    assert ground[~roof].mean() > 0.995


def test_tiles_agree_on_a_huge_roof():
    xyz = scanned(280, 1, factory)
    inside, near = xyz[:, 0] > 150, xyz[:, 0] > 70
    assert (core.classify(xyz[near])[inside[near]] == core.classify(xyz)[inside]).mean() > 0.999


def test_a_pitched_roof_with_scanned_walls_is_not_rock():
    def house(x, y):
        return ((np.abs(x - 40) < 25) & (np.abs(y - 40) < 8)) * (15 - 0.8 * np.abs(y - 40))

    xyz, rng = scanned(80, 15, house), np.random.default_rng(1)
    walls = rng.uniform([15, 0, 0.3], [65, 0.1, 8.5], (8000, 3))
    walls[:, 1] += rng.choice([32, 47.9], len(walls))
    xyz = np.vstack([xyz, walls])
    ground = core.classify(xyz)
    assert not ground[xyz[:, 2] > 1].any()
    assert ground[xyz[:, 2] < 0.1].mean() > 0.99


def test_smeared_houses_in_a_surface_model_leave_no_cones():
    x, y = np.mgrid[0:90:0.5, 0:90:0.5]
    houses = gaussian_filter(7.0 * ((np.abs(x % 45 - 22) < 9) & (np.abs(y % 45 - 22) < 6)), 1.3)
    z = 0.04 * x + houses + np.random.default_rng(1).normal(0, 0.03, x.shape)
    ground = core.classify(np.column_stack([x.ravel(), y.ravel(), z.ravel()]))
    assert houses.ravel()[ground].max() < 1
    assert ground[houses.ravel() < 0.02].mean() > 0.98


@pytest.mark.parametrize("cell", [0.5, 0.7])
def test_low_houses_go_though_their_walls_are_smeared_into_slopes(cell):
    x, y = np.mgrid[0:90:cell, 0:90:cell]
    inward = np.minimum(8 - np.abs(x % 30 - 15), 5 - np.abs(y % 30 - 15))
    houses = gaussian_filter((inward > 0) * (2.8 + 0.4 * inward), 1.5)
    z = 0.02 * x + houses + np.random.default_rng(1).normal(0, 0.03, x.shape)
    ground = core.classify(np.column_stack([x.ravel(), y.ravel(), z.ravel()]))
    assert houses.ravel()[ground].max() < 1
    assert ground[houses.ravel() < 0.02].mean() > 0.98


@pytest.mark.parametrize("height", [2, 3, 6])
@pytest.mark.parametrize("density", [3, 20])
def test_a_bare_heap_is_ground(height, density):
    xyz = scanned(40, density, lambda x, y: np.maximum(height - 0.7 * np.hypot(x - 20, y - 20), 0))
    assert core.classify(xyz)[xyz[:, 2] > 0.3].mean() > 0.95


def test_a_low_bank_stays_and_a_hedge_of_its_size_goes():
    def ridge(across):
        return np.cos(np.clip(across, -2, 2) * np.pi / 4) ** 2

    xyz = scanned(60, 12, lambda x, y: ridge(x - 18))
    xyz[:, 2] += 1.3 * ridge(xyz[:, 0] - 42) * np.random.default_rng(1).random(len(xyz)) ** 0.5
    ground = core.classify(xyz)
    assert ground[np.abs(xyz[:, 0] - 18) < 0.5].mean() > 0.85
    assert ground[(xyz[:, 0] > 30) & (xyz[:, 2] > 0.5)].mean() < 0.02


@pytest.mark.parametrize("density", [1, 6])
def test_one_deep_pit_does_not_turn_smooth_land_into_a_roof(density):
    xyz = scanned(150, density, lambda x, y: 0.02 * x - 12 * (np.hypot(x - 60, y - 70) < 1.5), 0.01)
    ground = auto.find_ground(local_points(xyz), auto.AutoSettings(), Monitor()).ground
    assert ground.mean() > 0.995


def test_cell_planes_fit_a_curved_bank_and_not_a_hedge():
    xyz = scanned(20, 30, lambda x, y: np.cos(x * np.pi / 4) ** 2, noise=0)
    hedge = xyz[:, 1] > 10
    xyz[hedge, 2] *= np.random.default_rng(1).random(hedge.sum())
    points, monitor = local_points(xyz), Monitor()
    planes = seed_features(points, pick_seeds(points, monitor), monitor).planes
    misfit = np.abs(planes.heights(np.arange(len(xyz))))
    assert misfit[~hedge].mean() < 0.04
    assert misfit[hedge].mean() > 0.1


def test_the_whole_of_a_thick_layer_of_ground_is_kept():
    xyz = scanned(25, 150, lambda x, y: 0 * x, noise=0.1)
    ground = core.classify(xyz)
    assert ground.mean() > 0.95
    assert abs(xyz[ground, 2].mean()) < 0.01


def thick_share(xyz):
    points, monitor = local_points(xyz), Monitor()
    run = Cascade(points, pick_seeds(points, monitor), shipped_model(GENERAL), monitor)
    return ThickGround(run.band, run.seed_odds > 0).is_thick.mean()


def test_a_noisy_sensor_makes_thick_ground_and_a_meadow_does_not():
    assert thick_share(scanned(50, 12, lambda x, y: 0.05 * x, noise=0.1)) > 0.95
    meadow = scanned(50, 12, lambda x, y: 0.05 * x)
    grass = np.abs(meadow[:, 0] % 25 - 12) > 4
    meadow[grass, 2] += 0.35 * np.random.default_rng(1).random(grass.sum())
    assert thick_share(meadow) == 0


def test_thick_ground_keeps_its_upper_side_under_trees():
    scene = village(90, density=12)
    errors = np.random.default_rng(1).normal(0, 0.1, len(scene.xyz))
    returns = {"return_number": scene.return_number, "number_of_returns": scene.number_of_returns}
    ground = core.classify(scene.xyz + np.outer(errors, [0, 0, 1]), **returns)
    assert ground[scene.ground & (errors > 0.15)].mean() > 0.9
    assert ground[~scene.ground].mean() < 0.01


def test_confidence_is_lower_on_a_doubtful_mound_than_on_open_land():
    """A rough, steep lump of 2 m may be a bush or a boulder: either label may be a blunder."""
    scene = Scene.bare(60, 8, flat)
    xyz, distance = scene.xyz.copy(), np.hypot(*(scene.xyz[:, :2] - 30).T)
    lump = np.clip(4.5 - 1.2 * distance, 0, 2)
    xyz[:, 2] += lump * np.random.default_rng(1).normal(1, 0.06, len(xyz))
    confidence = core.find_ground(xyz, write_confidence=True).dimensions["confidence"]
    assert confidence[distance < 3].mean() < 0.5
    assert confidence[distance > 12].mean() > 0.9


def test_walls_count_steps_and_not_slopes():
    def land(x, y):
        tower = 5.0 * (np.maximum(np.abs(x - 20), np.abs(y - 30))[:, None] < [10, 4]).sum(axis=1)
        return tower + np.maximum(6 - 0.3 * np.hypot(x - 65, y - 30), 0)

    seeds = pick_seeds(local_points(scanned(90, 10, land, noise=0)), Monitor())
    owner = seeds.nearest(np.ones(len(seeds), dtype=bool))
    void = np.ones(seeds.grid.shape, dtype=bool)
    void[1:-1, 1:-1] = False
    walls = Walls(link_cells(seeds, owner, seeds.z), void.ravel())
    top, hill = seeds.grid.cells(np.array([[20.0, 30], [65, 30]]))
    np.testing.assert_allclose(walls.descent[..., top], 10, atol=0.2)
    np.testing.assert_allclose(walls.descent[..., hill], 0, atol=0.01)
