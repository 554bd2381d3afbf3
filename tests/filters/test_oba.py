"""Object-based analysis: the four rules, what each departure is for, and the outlines."""

import numpy as np
import pytest

from bareearth import core
from bareearth.core.scenes import Scene, flat

# The paper's rules for objects show only if the cells' lowest points take no further test.
PAPER = {"variant": "as published", "cell_size": 1, "max_building_size": 100, "trust_lowest": True}
X, Y = np.mgrid[:60, :60].reshape(2, -1).astype(float)


def block(west, east, south=20, north=40):
    return (west <= X) & (east > X) & (south <= Y) & (north > Y)


def on_lattice(z, **parameters):
    """The ground mask of a lattice with one point in each cell, and its one seed at (0, 0)."""
    xyz = np.column_stack([X, Y, z + 0.001 * (X + Y)])
    return core.classify(xyz, "oba", **{**PAPER, **parameters})


def lost(scene, **parameters):
    return 1 - core.classify(scene.xyz, "oba", **parameters)[scene.ground].mean()


def outlines(scene, **parameters):
    return core.find_ground(scene.xyz, "oba", outlines=True, **parameters).outlines()


def test_the_highest_object_is_not_ground_unless_it_has_a_seed():
    platform = block(20, 40)
    assert np.array_equal(on_lattice(0.8 * platform), ~platform)
    assert on_lattice(0.8 * platform, max_building_size=10).all()


def test_the_lowest_object_is_ground_unless_it_is_tiny():
    yard = block(28, 32, 28, 32)
    z = 8.0 * block(20, 40) - 6 * yard
    assert on_lattice(z, min_object_area=15)[yard].all()
    assert not on_lattice(z, min_object_area=17)[yard].any()


@pytest.mark.parametrize(("sharp_edge_height", "kept"), [(1.9, False), (2.1, True)])
def test_an_object_between_others_is_classified_by_its_edge(sharp_edge_height, kept):
    annex = block(10, 20)
    z = 2.0 * annex + 8 * block(20, 40)
    assert on_lattice(z, sharp_edge_height=sharp_edge_height)[annex].mean() == kept


@pytest.mark.parametrize(("segment_slope", "joined"), [(38, False), (39, True)])
def test_cells_join_below_the_slope_threshold(segment_slope, joined):
    assert on_lattice(0.8 * block(20, 40), segment_slope=segment_slope).all() == joined  # 38.7°


@pytest.mark.parametrize(("local_slope", "passes"), [(18, False), (19, True)])
def test_other_points_are_tested_against_the_nearest_ground_point(local_slope, passes):
    xyz = np.vstack([np.column_stack([X, Y, 0 * X]), [30.7, 30, 0.1]])  # atan(0.1 / 0.3) is 18.4°
    assert core.classify(xyz, "oba", **PAPER, local_slope=local_slope)[-1] == passes


def test_shrubs_that_join_the_ground_fail_the_local_slope_of_other_cells():
    shrubs = (X % 10 > 6) & (Y % 10 > 6)
    x, y = np.array([X, Y]) + np.random.default_rng(0).uniform(0.3, 0.7, (2, len(X)))
    xyz = np.vstack([np.column_stack([x, y, 0.55 * shrubs]), [0, 0, 0]])
    chosen = {**PAPER, "segment_slope": 45, "local_slope": 5}
    assert core.classify(xyz, "oba", **chosen).all()
    ground = core.classify(xyz, "oba", **{**chosen, "trust_lowest": False})[:-1]
    assert ground[shrubs].mean() < 0.25
    assert ground[~shrubs].mean() > 0.99


def test_comparing_at_the_boundary_drops_a_roof_in_a_valley():
    roof = block(3, 13)
    z = 0.4 * X + 4 * roof
    assert on_lattice(z)[roof].all()
    assert not on_lattice(z, compare_at_boundary=True)[roof].any()


def test_recovery_gives_back_ground_that_a_hedge_encloses():
    garden = block(29, 31, 29, 31)
    z = 2.0 * (block(28, 32, 28, 32) & ~garden)
    assert not on_lattice(z)[garden].any()
    assert np.array_equal(on_lattice(z, recovery_height=0.4), z == 0)


def test_ground_continues_across_a_canal():
    xyz = np.column_stack([X, Y, 0.01 * X])[(X < 40) | (X > 45)]
    assert not core.classify(xyz, "oba", **PAPER)[xyz[:, 0] > 45].any()
    assert core.classify(xyz, "oba", **{**PAPER, "bridge_gaps": True}).all()


def test_following_the_slope_keeps_a_steep_hillside():
    scene = Scene.bare(60, 4, lambda x, y: 0.9 * x + 0.2 * y)
    assert lost(scene) < 0.01 < 0.5 < lost(scene, follow_slope=False)


def test_height_noise_keeps_ground_beside_a_flag():
    scene = Scene.bare(30, 16, flat)
    assert lost(scene) < 0.001 < 0.1 < lost(scene, height_noise=0)


def test_the_foot_of_a_kerb_is_kept():
    xyz = np.vstack([np.column_stack([X, Y, 0.4 * (X > 30)]), [30.9, 30, 0.01]])
    assert not core.classify(xyz, "oba", **PAPER)[-1]
    assert core.classify(xyz, "oba", **{**PAPER, "accept_below": True})[-1]


def test_a_house_with_a_steep_roof_has_one_outline():
    (house,) = outlines(Scene.bare(60, 8, flat).with_house(30, 20, 20, 12, height=6, pitch=1))
    (ring,) = house.rings
    assert ring.min(axis=0) == pytest.approx([20, 14], abs=1.1)
    assert ring.max(axis=0) == pytest.approx([40, 26], abs=1.1)
    assert house.area == pytest.approx(240, rel=0.15)
    assert house.height == pytest.approx(9, abs=1)


def test_a_courtyard_is_a_hole():
    z = 8.0 * (block(20, 40) & ~block(26, 34, 26, 34))
    found = core.find_ground(np.column_stack([X, Y, z]), "oba", outlines=True, cell_size=1)
    (building,) = found.outlines()
    assert (len(building.rings), building.area, building.height) == (2, 400 - 64, 8)


def test_bare_ground_has_no_outlines():
    assert outlines(Scene.bare(40)) == []


def test_segment_ids_name_the_objects():
    scene = Scene.bare(50, 8, flat).with_house(25, 25, 16, 16, pitch=0).with_noise(9, 9, 30)
    ids = core.find_ground(scene.xyz, "oba", write_segments=True).dimensions["segment_id"]
    middle = np.abs(scene.xyz[:, :2] - 25).max(axis=1) < 6
    (ground,), (roof,) = set(ids[scene.ground]), set(ids[middle])
    assert ids.dtype == np.uint32
    assert ids[-1] == 0
    assert len({0, ground, roof}) == 3
