"""Large clouds, made large by a small memory budget."""

import tracemalloc
from functools import cache

import laspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth import core
from bareearth.core.cloud.islands import Island, find_islands
from bareearth.core.cloud.store import Box, PointBatch, PointStore
from bareearth.core.engine.tiling import Cost, plan_tiles
from bareearth.core.scenes import Scene, flat, village
from scripts.scene_files import write_scene
from tests.helpers import Log, assert_same_but_for_class, classes_in, read_raster


@cache
def wide_village():
    return village(size=420, density=0.7)


def store_of(xyz, **options):
    store = PointStore(**options)
    for part in np.array_split(np.arange(len(xyz)), 3):
        store.add(PointBatch(xyz[part], part, np.ones(len(part), np.uint8)))
    return store


def test_tiled_labels_and_dtm_equal_untiled_ones(method, tmp_path):
    source, log = write_scene(tmp_path / "in.las", wide_village()), Log()
    core.classify_file(source, tmp_path / "whole.las", method, dtm=tmp_path / "whole.tif")
    core.classify_file(
        source,
        tmp_path / "tiled.las",
        method,
        dtm=tmp_path / "tiled.tif",
        memory=28,
        monitor=log.monitor,
    )
    assert any(line.startswith("Working in") for line in log.lines)
    same = classes_in(tmp_path / "tiled.las") == classes_in(tmp_path / "whole.las")
    assert same.mean() >= (0.998 if method == "auto" else 0.995)
    assert_same_but_for_class(source, tmp_path / "tiled.las")
    whole, tiled = (read_raster(tmp_path / name).values for name in ("whole.tif", "tiled.tif"))
    assert np.isclose(whole, tiled, rtol=0, atol=0.01, equal_nan=True).mean() > 0.995
    assert len(list(tmp_path.iterdir())) == 5


def test_the_places_to_check_are_given_the_memory_of_the_confidence(tmp_path):
    source = write_scene(tmp_path / "in.las", Scene.bare(120, 12, flat))

    def is_tiled(**options):
        log = Log()
        core.classify_file(source, memory=43, monitor=log.monitor, **options)
        return any(line.startswith("Working in") for line in log.lines)

    assert not is_tiled()
    assert is_tiled(write_confidence=True)
    assert is_tiled(review=True)


def test_a_dense_cloud_keeps_its_labels_with_thinned_buffers():
    scene, log = Scene.bare(96, 60).with_house(40, 50, 20, 20).with_tree(64, 30), Log()
    tiled = core.classify(scene.xyz, memory=64, monitor=log.monitor)
    assert "thinned" in log.warnings[0]
    assert (tiled == core.classify(scene.xyz)).mean() >= 0.998


def test_segment_ids_are_not_reused_across_tiles():
    scene = Scene.bare(40, 2, flat).with_house(20, 20)
    xyz = np.vstack([scene.xyz, scene.xyz + 5000])
    ids = core.find_ground(xyz, "oba", write_segments=True).dimensions["segment_id"]
    first, second = (set(half.tolist()) - {0} for half in np.split(ids, 2))
    assert len(first) >= 2
    assert not first & second


def test_memory_follows_the_points_of_a_diagonal_corridor(method):
    along, across = np.random.default_rng(0).uniform((0, 0), (3000, 10), (30_000, 2)).T
    xyz = np.column_stack([along + across, along - across, along / 100])
    tracemalloc.start()
    ground = core.classify(xyz, method, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ground.mean() > 0.97
    assert peak < 70e6  # one float64 raster of the bounding box would take 72 MB


def test_a_file_of_many_chunks_keeps_its_order(tmp_path):
    scene = Scene.bare(500, 2.2, flat).with_house(100, 100).with_house(400, 450)
    source = write_scene(tmp_path / "in.laz", scene)
    core.classify_file(source, tmp_path / "out.laz", "oba", memory=64, write_segments=True)
    result = laspy.read(tmp_path / "out.laz")
    assert np.array_equal(result.X, laspy.read(source).X)
    assert not (result.classification[~scene.ground] == 2).any()
    assert not set(result.segment_id[~scene.ground]) & set(result.segment_id[scene.ground][::50])


@settings(max_examples=25)
@given(seed=st.integers(0, 999), budget=st.floats(1e4, 1e6), buffer_width=st.floats(5, 100))
def test_tiles_cover_every_point_once(seed, budget, buffer_width):
    random = np.random.default_rng(seed)
    xyz = random.normal(0, random.uniform(10, 200, 3), (3000, 3))
    for island in find_islands(store_of(xyz)):
        own = island.own(island.store.read(island.store.bounds)).xyz
        tiles = plan_tiles(island, Cost(100, 1, buffer_width), budget)
        assert (sum(tile.box.holds(own).astype(int) for tile in tiles) == 1).all()
        assert sum(tile.points for tile in tiles) == len(own)


@pytest.mark.parametrize(("columns", "rows", "most"), [(32, 32, 1.4), (140, 70, 1.7)])
def test_tiles_fit_the_budget_and_spend_little_on_buffers(columns, rows, most):
    cells = np.argwhere(np.ones((columns, rows)))
    counts = np.random.default_rng(0).integers(5_000, 15_000, len(cells))
    cost, budget = Cost(135, 850, 80), 940e6
    tiles = plan_tiles(Island(PointStore(), cells, counts), cost, budget)
    whole = counts.sum() * cost.per_point + len(cells) * 32**2 * cost.per_square_metre
    assert max(tile.work for tile in tiles) <= 1
    assert whole < sum(tile.work for tile in tiles) * budget < most * whole


@settings(max_examples=25)
@given(seed=st.integers(0, 999))
@pytest.mark.parametrize("megabytes", [0, 0.05, 100])
def test_a_store_gives_the_points_of_a_box_from_disk_or_memory(tmp_path, megabytes, seed):
    random = np.random.default_rng(seed)
    xyz = random.integers(-200, 200, (3000, 3)).astype(float)
    box = Box(*np.sort(random.integers(-7, 7, (2, 2)) * 16.0, axis=0).ravel())
    found = store_of(xyz, folder=tmp_path, megabytes=megabytes).read(box)
    assert sorted(found.place) == np.flatnonzero(box.holds(xyz)).tolist()
    assert np.array_equal(found.xyz, xyz[found.place])
