"""Scenes that break ground filters: with every filter, through the core and through QGIS."""

from dataclasses import replace

import laspy
import numpy as np
import pytest

from bareearth.core import BareEarthError
from bareearth.core.scenes import Scene, flat
from scripts.scene_files import ORIGIN, scene_cloud, write_scene
from tests.helpers import classes_in, error_share, gentle, read_raster, scene_of, small_scene


@pytest.fixture
def labels(run_filter, tmp_path):
    """Write a scene, filter it, and give its classes."""

    def run(scene, **options):
        run_filter(write_scene(tmp_path / "in.las", scene, **options), tmp_path / "out.las")
        return classes_in(tmp_path / "out.las")

    return run


def test_low_noise_gets_class_7_and_digs_no_pit(run_filter, tmp_path):
    scene = Scene.bare(60, 2, flat).with_noise(15, 20).with_noise(40, 40, count=5)
    source = write_scene(tmp_path / "in.las", scene)
    run_filter(source, tmp_path / "out.las", dtm=tmp_path / "dtm.tif")
    classes = classes_in(tmp_path / "out.las")
    assert (classes[~scene.ground] == 7).all()
    assert (classes[scene.ground] == 2).mean() > 0.995
    assert np.nanmin(read_raster(tmp_path / "dtm.tif").values) > 49.8


WINDOWS = {"asf": "max_window", "spwt": "large_window", "em": "grid_size"}


@pytest.mark.parametrize("centre", [(80, 80), (80, 20), (20, 20)], ids=["whole", "edge", "corner"])
def test_a_large_roof_goes_once_the_window_is_as_large(run_filter, method, tmp_path, centre):
    scene = Scene.bare(160, 0.4, flat).with_house(*centre, 80, 80, 8, pitch=0)
    window = {} if method == "auto" else {WINDOWS.get(method, "max_building_size"): 100}
    run_filter(write_scene(tmp_path / "in.las", scene), tmp_path / "out.las", **window)
    ground = classes_in(tmp_path / "out.las") == 2
    assert not ground[~scene.ground].any()
    assert ground[scene.ground].mean() > 0.995


def test_steep_ground_is_not_noise(labels):
    def gorge(x, y):
        return 100 + 1.2 * np.abs(x - 30) + 15 * (y > 40)

    assert not (labels(Scene.bare(60, 2, gorge)) == 7).any()


@pytest.mark.parametrize("fault", ["zero", "some zero", "above", "no last"])
def test_points_with_senseless_return_numbers_are_candidates(run_filter, tmp_path, fault):
    scene = Scene.bare(40, 2, gentle)
    number, count = scene.return_number.copy(), scene.number_of_returns.copy()
    hit = slice(None, None, 100 if fault == "some zero" else 1)
    number[hit], count[hit] = {"above": (3, 1), "no last": (1, 2)}.get(fault, (0, 0))
    scene = replace(scene, return_number=number, number_of_returns=count)
    result = run_filter(write_scene(tmp_path / "in.las", scene), tmp_path / "out.las")
    assert (classes_in(tmp_path / "out.las")[hit] == 2).mean() > 0.95
    assert len(result.warnings) == 1
    assert "return" in result.warnings[0]


def test_label_rule(run_filter, tmp_path):
    scene = small_scene()
    old = np.where(scene.classes == 6, 6, 0).astype(np.uint8)
    ground, crown = np.flatnonzero(scene.ground), np.flatnonzero(scene.classes == 5)
    old[ground[:4]], old[ground[4:8]], old[crown[:2]] = (7, 9, 17, 18), (1, 2, 3, 6), (2, 5)
    source = write_scene(tmp_path / "in.las", replace(scene, classes=old), labelled=True)
    run_filter(source, tmp_path / "out.las")
    new = classes_in(tmp_path / "out.las")
    assert new[ground[:8]].tolist() == [7, 9, 17, 18, 2, 2, 2, 2]
    assert new[crown[:3]].tolist() == [1, 5, 1]
    assert (new[scene.classes == 6] == 6).all()
    run_filter(source, tmp_path / "out.las", keep_classes="")
    assert (classes_in(tmp_path / "out.las")[ground[:4]] == 2).all()


def test_old_labels_do_not_sway_the_filter(labels):
    scene = small_scene()
    inverted = replace(scene, classes=np.where(scene.ground, 6, 2).astype(np.uint8))
    assert np.array_equal(labels(inverted, labelled=True) == 2, labels(scene) == 2)


@pytest.mark.parametrize(("point_format", "version"), [(3, "1.2"), (6, "1.4")])
def test_flags_are_kept_and_withheld_points_unused(run_filter, tmp_path, point_format, version):
    scene = small_scene()
    below = scene.xyz[:2000] - (0, 0, 1.5)  # would be the ground, were it used
    cloud = scene_cloud(scene.with_points(below, 2), point_format=point_format, version=version)
    index = np.arange(len(cloud.points))
    withheld = index >= len(scene.xyz)
    flags = {"withheld": withheld, "synthetic": index % 2, "key_point": index % 3 == 0}
    flags.update({"overlap": index % 5 == 0} if point_format == 6 else {})
    for name, values in flags.items():
        cloud[name] = values.astype(np.uint8)
    cloud.classification = (withheld * (index % 2) * 2).astype(np.uint8)
    cloud.write(tmp_path / "in.las")
    run_filter(tmp_path / "in.las", tmp_path / "out.las", dtm=tmp_path / "dtm.tif")
    result, dtm = laspy.read(tmp_path / "out.las"), read_raster(tmp_path / "dtm.tif")
    assert all(np.array_equal(result[name], values) for name, values in flags.items())
    assert np.array_equal(result.classification[withheld], cloud.classification[withheld])
    assert ((np.array(result.classification)[~withheld] == 2) != scene.ground).mean() < 0.02
    assert np.nanmin(dtm.values - gentle(dtm.x - ORIGIN[0], dtm.y - ORIGIN[1])) > -0.3


def test_a_stray_point_at_the_origin_changes_nothing(run_filter, labels, tmp_path):
    scene, scales = small_scene(), (0.01, 0.01, 0.01)
    alone = labels(scene, scales=scales)
    strayed = write_scene(
        tmp_path / "stray.las", scene.with_points(-np.array(ORIGIN), 1), scales=scales
    )
    run_filter(strayed, tmp_path / "out.las", dtm=tmp_path / "dtm.tif")
    assert classes_in(tmp_path / "out.las").tolist() == [*alone, 1]
    assert read_raster(tmp_path / "dtm.tif").values.size < 100 * 100


def test_distant_patches_are_filtered_and_their_huge_dtm_refused(run_filter, tmp_path):
    scene = Scene.bare(30, 2, flat)
    scene = scene.with_points(scene.xyz + np.array([36_000, 36_000, 300]), 2)
    source = write_scene(tmp_path / "in.las", scene)
    with pytest.raises(BareEarthError, match=r"in\.las.*limit.*larger cell size"):
        run_filter(source, tmp_path / "out.las", dtm=tmp_path / "dtm.tif", dtm_resolution=1)
    assert [path.name for path in tmp_path.iterdir()] == ["in.las"]
    run_filter(source, tmp_path / "out.las", dtm=tmp_path / "dtm.tif", dtm_resolution=20)
    assert error_share(tmp_path / "out.las", scene) < 0.01
    assert 0 < np.isfinite(read_raster(tmp_path / "dtm.tif").values).sum() < 10


DEGENERATE = {
    "none": np.empty((0, 3)),
    "one": [(1, 2, 3)],
    "two": [(1, 2, 3), (5, 3, 3)],
    "three on a line": [(0, 0, 3), (5, 5, 3), (9, 9, 3)],
    "line": np.linspace((0, 0, 5), (90, 30, 6), 300),
    "vertical line": np.linspace((3, 3, 0), (3, 3, 30), 100),
    "same": np.ones((200, 3)),
}


@pytest.mark.parametrize("kind", [*DEGENERATE, "water"])
def test_without_a_surface_the_cloud_is_written_and_a_message_says_why(run_filter, tmp_path, kind):
    scene = scene_of(DEGENERATE.get(kind, small_scene().xyz))
    scene = replace(scene, classes=np.full_like(scene.classes, 9 * (kind == "water")))
    source = write_scene(tmp_path / "in.laz", scene, labelled=True)
    result = run_filter(source, tmp_path / "out.laz", dtm=tmp_path / "dtm.tif")
    assert len(classes_in(tmp_path / "out.laz")) == len(scene.xyz)
    assert result.DTM is None
    assert not (tmp_path / "dtm.tif").exists()
    assert any("No terrain model can be made of 'in.laz'" in line for line in result.warnings)


def test_a_cloud_smaller_than_any_window(labels):
    assert (labels(Scene.bare(4, 4, flat)) == 2).mean() > 0.9


def test_repeated_points_get_one_label(labels):
    scene = small_scene()
    count, third = len(scene.xyz), np.arange(0, len(scene.xyz), 3)
    repeated = scene.select(np.append(np.arange(count), third))
    classes = labels(repeated.with_points(scene.xyz[1::9] + np.array([0, 0, 3]), 5))
    assert np.array_equal(classes[count : count + len(third)], classes[third])
    assert ((classes[:count] == 2) != scene.ground).mean() < 0.02
    assert (classes[count + len(third) :] == 2).mean() < 0.01


def test_a_dense_patch_far_from_the_origin(labels):
    scene = Scene.bare(16, 60, gentle).with_tree(8, 8, radius=3, height=5)
    far, near = labels(scene, origin=(695930, 5078350, 0)), labels(scene, origin=(0, 0, 0))
    assert np.array_equal(far, near)
    assert ((far == 2) != scene.ground).mean() < 0.02


def test_wide_gaps_stay_empty_and_houses_are_filled(run_filter, tmp_path):
    scene = Scene.bare(200, 0.6, flat).with_house(25, 100, 20, 20)
    x, y = scene.xyz[:, :2].T
    scene = scene.select((x < 50) | (y < 30) | ((x > 160) & (y > 160)))
    source = write_scene(tmp_path / "in.las", scene, origin=(0, 0, 0))
    run_filter(source, dtm=tmp_path / "dtm.tif", dtm_resolution=2)
    dtm = read_raster(tmp_path / "dtm.tif")

    def at(x, y):
        return dtm.values[(dtm.x == x) & (dtm.y == y)].item()

    assert np.isnan([at(105, 181), at(181, 101), at(101, 101)]).all()
    assert [at(25, 101), at(181, 181), at(181, 15)] == pytest.approx([50] * 3, abs=0.1)


def test_the_dtm_of_a_plane_is_exact_and_snapped(run_filter, tmp_path):
    xy = np.random.default_rng(0).uniform(3.7, 41.3, (3000, 2)).round(3)
    source = write_scene(tmp_path / "in.las", scene_of(xy[:, [0, 1, 0]]), origin=(0, 0, 0))
    run_filter(source, dtm=tmp_path / "dtm.tif", dtm_resolution=2.5)
    dtm = read_raster(tmp_path / "dtm.tif")
    known = np.isfinite(dtm.values)
    assert known.sum() > 10
    assert np.abs(dtm.values - dtm.x)[known].max() < 1e-4
    assert np.array(dtm.corner) % 2.5 == pytest.approx(0)


def test_labels_depend_on_neither_the_run_nor_the_threads(run_filter, tile, tmp_path):
    results = set()
    for threads in (1, 1, 2, 4, 7):
        run_filter(tile, tmp_path / "out.laz", threads=threads)
        results.add((tmp_path / "out.laz").read_bytes())
    assert len(results) == 1
