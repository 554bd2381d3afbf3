"""Segmentation-based filtering: the vote, the echoes and the segment ids."""

from dataclasses import replace

import numpy as np
import pytest

from bareearth import core
from bareearth.core.engine.methods import choose_filter
from bareearth.core.filters.densification import densify
from bareearth.core.geometry.facets import GrowingTin
from bareearth.core.monitor import Monitor
from bareearth.core.scenes import Scene, flat

PAPER = {"variant": "as published"}


def find(scene, **parameters):
    returns = {"return_number": scene.return_number, "number_of_returns": scene.number_of_returns}
    return core.find_ground(scene.xyz, "sbf", **returns, **parameters)


def with_last_echoes(scene, share):
    """The scene with that share of its points made the second of two echoes."""
    echoes = 1 + (np.random.default_rng(0).random(len(scene.xyz)) < share).astype(np.uint8)
    return replace(scene, return_number=echoes, number_of_returns=echoes)


def test_a_seed_brings_its_whole_segment():
    scene = Scene.bare(80, 1, lambda x, y: 5.0 * (x > 37))
    assert find(scene, **PAPER).ground.mean() > 0.98
    assert find(scene, **PAPER, normal_angle=0).ground.mean() < 0.9


@pytest.mark.parametrize(
    ("step", "gap", "parameter", "joining", "parting"),
    [(0.4, 0, "plane_distance", 0.5, 0.1), (0, 2.5, "growing_distance", 4, 3)],
)
def test_a_segment_ends_at_a_step_and_at_a_gap(step, gap, parameter, joining, parting):
    x, y = np.mgrid[:30, :15].reshape(2, -1)
    xyz = np.column_stack([x + gap * (x > 14), y, step * (x > 14)])

    def joined(value):
        chosen = {**PAPER, parameter: value, "normal_angle": 30, "write_segments": True}
        ids = core.find_ground(xyz, "sbf", **chosen).dimensions["segment_id"]
        return ids[0] == ids[-1]

    assert joined(joining)
    assert not joined(parting)


@pytest.mark.parametrize(("passing", "accepted"), [(2, False), (3, True)])
def test_a_segment_needs_a_majority(passing, accepted):
    square = [[0, 0, 0], [40, 0, 0], [0, 40, 0], [40, 40, 0]]
    voters = [[15 + 3 * rank, 18, 0.1 if rank < passing else 9] for rank in range(4)]
    seeds, monitor = np.arange(8) < 4, Monitor()
    terrain = GrowingTin(np.array(square + voters), np.arange(4), 1.0, False, monitor)
    segments, usable = np.repeat([0, 1], 4), np.ones(8, dtype=bool)
    settings = choose_filter("sbf", PAPER)[1]
    ground = densify(terrain, seeds, segments, usable, settings, monitor)
    assert ground[4:].tolist() == [accepted] * 4


@pytest.mark.parametrize(("share", "kept"), [(0.4, True), (0.6, False)])
def test_a_segment_of_mostly_multiple_echoes_is_vegetation(share, kept):
    scene = with_last_echoes(Scene.bare(30, 1, flat), share)
    assert find(scene, **PAPER).ground.mean().round(1) == kept
    assert find(scene, **PAPER, max_echo_share=100).ground.mean() > 0.99


def test_ground_under_a_closed_canopy_is_kept():
    scene = Scene.bare(50, 4).with_tree(25, 25, radius=60)
    assert (find(scene).ground != scene.ground).mean() < 0.005
    assert find(scene, split_vegetation=False).ground[scene.ground].mean() < 0.1


def test_segment_ids_tell_the_roof_from_the_ground():
    scene = Scene.bare(50, 4, flat).with_house(25, 25, 16, 16, pitch=0).with_noise(9, 9, 30)
    ids = find(scene, write_segments=True).dimensions["segment_id"]
    assert ids.dtype == np.uint32
    assert ids[-1] == 0
    ground, roof = (np.bincount(ids[part]) / part.sum() for part in (scene.ground, ~scene.ground))
    assert min(ground.max(), roof.max()) > 0.8
    assert len({0, ground.argmax(), roof.argmax()}) == 3
