import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from bareearth import core
from bareearth.core.rasters import coverage, maker
from bareearth.core.rasters.settings import INVERSE_DISTANCE, LINEAR, NEAREST
from bareearth.core.scenes import Scene, flat
from scripts.scene_files import write_scene
from tests.helpers import Log, classes_in, gentle, read_raster, scene_of, small_scene
from tests.rasters.support import dtm_of, with_class


def test_the_dtm_is_the_tin_in_a_tiled_compressed_geotiff(tmp_path):
    ground = small_scene().xyz[small_scene().ground]
    dtm = dtm_of(tmp_path, small_scene(), dtm_resolution=0.2)
    expected = LinearNDInterpolator(ground[:, :2], ground[:, 2])(dtm.x, dtm.y)
    assert np.isfinite(dtm.values).all()
    assert np.abs(dtm.values - expected)[15:-15, 15:-15].max() < 1e-4
    assert (dtm.block, dtm.compression) == ([256, 256], "DEFLATE")


@pytest.mark.parametrize(("size", "density"), [(330, 1), (200, 10)])
def test_blocks_leave_no_seam(tmp_path, size, density):
    scene = Scene.bare(size, density).with_house(128, 70, 30, 30).with_house(60, 130, 70, 90)
    whole, blocks = (
        dtm_of(tmp_path, scene, dtm_resolution=0.5, memory=m).values for m in (1000, 16)
    )
    assert np.abs(whole - blocks).max() < 1e-5


def test_blocks_split_the_squares_of_gridded_points_alike(tmp_path):
    xy = np.mgrid[:300, :300].reshape(2, -1).T
    scene = scene_of(np.column_stack([xy, np.random.default_rng(0).normal(50, 0.1, len(xy))]))
    whole, blocks = (dtm_of(tmp_path, scene, dtm_resolution=1, memory=m).values for m in (1000, 16))
    assert np.abs(whole - blocks).max() < 1e-5


@pytest.mark.parametrize(("density", "size"), [(0.2, 5), (1, 2), (4, 1), (16, 0.5)])
def test_the_default_cell_size_is_round_and_follows_the_density(tmp_path, density, size):
    assert dtm_of(tmp_path, Scene.bare(64 / density**0.5, density, flat)).size == size


def test_the_maximum_gap_decides_what_is_filled(tmp_path):
    scene = Scene.bare(60, 2, flat).with_house(30, 30, 20, 20)
    narrow, wide = (dtm_of(tmp_path, scene, dtm_resolution=1, dtm_max_gap=gap) for gap in (10, 35))
    assert np.isnan(narrow.values[26:34, 26:34]).all()
    assert np.isfinite(wide.values[2:-2, 2:-2]).all()


def test_other_interpolations(tmp_path):
    scene = Scene.bare(30, 4, flat)
    nearest = dtm_of(tmp_path, scene, dtm_interpolation=NEAREST).values
    smooth = dtm_of(tmp_path, scene, dtm_interpolation=INVERSE_DISTANCE).values
    assert np.isin(nearest[np.isfinite(nearest)], scene.xyz[:, 2].astype(np.float32)).all()
    assert np.nanstd(smooth) < 0.8 * np.nanstd(nearest)


def test_of_ground_points_at_one_place_the_lowest_counts(tmp_path):
    xyz = Scene.bare(20, 2, flat).xyz
    dtm = dtm_of(
        tmp_path, scene_of(np.vstack([xyz + np.array([0, 0, 1]), xyz])), dtm_interpolation=LINEAR
    )
    assert np.nanmax(dtm.values) < 50.2


def test_an_unclassified_cloud_is_sent_to_a_filter(tile, tmp_path):
    with pytest.raises(core.BareEarthError, match=r"no ground points.*Run a ground filter"):
        core.make_dtm(tile, tmp_path / "dtm.tif")


def test_with_only_a_dtm_asked_for_no_surface_is_an_error(tmp_path):
    source = write_scene(tmp_path / "in.las", scene_of([(1, 1, 1)]))
    with pytest.raises(core.BareEarthError, match="No terrain model"):
        core.classify_file(source, dtm=tmp_path / "dtm.tif")


def test_an_empty_dtm_is_pointed_out(tmp_path):
    log = Log()
    dtm_of(tmp_path, Scene.bare(60, 0.1, flat), dtm_max_gap=0.1, monitor=log.monitor)
    assert any("is empty" in line for line in log.warnings)


def test_statistics_of_a_replaced_dtm_go_with_it(tmp_path):
    (tmp_path / "dtm.tif.aux.xml").write_text("<PAMDataset/>")
    dtm_of(tmp_path, small_scene())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dtm.tif", "in.las"]


def test_the_cell_size_follows_the_cloud_and_not_its_ground(tmp_path):
    scene, log = Scene.bare(80, 4, flat), Log()
    forest = with_class(scene, np.arange(len(scene.xyz)) % 100 > 0, 5)
    dtm = dtm_of(tmp_path, forest, monitor=log.monitor)
    assert dtm.values.shape == (80, 80)
    assert dtm.values == pytest.approx(50, abs=0.2)
    assert any("Cell size: 1 (metres)" in line for line in log.lines)


def test_dense_noise_averages_out_and_a_kerb_stays(tmp_path):
    scene = Scene.bare(20, 150, lambda x, y: 50 + 0.15 * (x > 10))
    scene.xyz[:, 2] += np.random.default_rng(0).normal(0, 0.1, len(scene.xyz))
    planes, tin = (
        dtm_of(tmp_path, scene, dtm_resolution=0.5, **how)
        for how in ({}, {"dtm_interpolation": LINEAR})
    )
    error, tin_error = (each.values - scene.relief(each.x, each.y) for each in (planes, tin))
    assert error.std() < 0.4 * tin_error.std()
    assert np.abs(error[:, 18:22].mean(axis=0)).max() < 0.03


@pytest.mark.parametrize("interpolation", [{}, {"dtm_interpolation": NEAREST}], ids=str)
@pytest.mark.parametrize("place", [(150, 150), (150, 300), (0, 0)], ids=["in", "edge", "corner"])
def test_no_hole_under_a_hall(tmp_path, place, interpolation):
    scene = Scene.bare(300, 0.7, lambda x, y: 50 + 0.01 * x).with_house(*place, 200, 200, pitch=0)
    dtm = dtm_of(tmp_path, scene, **interpolation)
    most = 0.1 if place == (150, 150) and not interpolation else 1.2
    assert np.abs(dtm.values - scene.relief(dtm.x, dtm.y)).max() < most


def test_a_gap_is_seen_whole_from_a_small_block(tmp_path, monkeypatch):
    monkeypatch.setattr("bareearth.core.rasters.maker.MOST_COVERAGE_CELLS", 0)
    scene = Scene.bare(1100, 0.12).with_house(300, 500, 200, 700, pitch=0)
    whole, blocks = (dtm_of(tmp_path, scene, dtm_resolution=2, memory=m).values for m in (1000, 16))
    assert np.abs(whole - blocks).max() < 1e-5


def test_the_blocks_of_a_large_cloud_share_their_coverage_maps(tmp_path, monkeypatch):
    scene, made = Scene.bare(1100, 0.12).with_house(300, 500, 200, 700, pitch=0), []
    whole = dtm_of(tmp_path, scene, dtm_resolution=2).values
    around = coverage.CoverageMap.around
    monkeypatch.setattr(coverage.CoverageMap, "around", lambda *a: made.append(a) or around(*a))
    monkeypatch.setattr(maker, "MOST_COVERAGE_CELLS", 18_000)

    def maps_with(share):
        made.clear()
        monkeypatch.setattr(maker, "SHARED_COVERAGE", share)
        blocks = dtm_of(tmp_path, scene, dtm_resolution=2, memory=16).values
        assert np.abs(whole - blocks).max() < 1e-5
        return len(made)

    assert 1 < maps_with(0.6) <= maps_with(0) / 2


def test_a_gap_wider_than_the_limit_is_outside(tmp_path, monkeypatch):
    monkeypatch.setattr(coverage, "WIDEST_GAP", 80)
    scene = Scene.bare(200, 1, gentle)
    dtm = dtm_of(tmp_path, scene.select(np.abs(scene.xyz[:, :2] - 100).max(axis=1) > 50))
    assert np.isnan(dtm.values[30:70, 30:70]).all()


@pytest.mark.parametrize(
    ("options", "is_ground"), [({}, False), ({"ground_classes": "2,8,11"}, True)]
)
def test_key_points_are_ground_and_roads_are_pointed_out(tmp_path, options, is_ground):
    scene, log = Scene.bare(60, 3, lambda x, y: 50.0 + (x > 20) + 2 * (abs(x - 45) < 5)), Log()
    x = scene.xyz[:, 0]
    scene = with_class(with_class(scene, x > 20, 8), abs(x - 45) < 5, 11)
    dtm = dtm_of(tmp_path, scene, monitor=log.monitor, **options)
    assert dtm.values[30, [10, 30, 45]] == pytest.approx([50, 51, 53 if is_ground else 51], abs=0.1)
    assert ["class 11" in line for line in log.warnings] == ([] if is_ground else [True])


def test_a_filter_leaves_the_bed_alone_and_the_dtm_has_it(tmp_path):
    scene = Scene.bare(80, 3, lambda x, y: 101 - 4 * np.exp(-(((x - 40) / 12) ** 2)))
    wet = scene.xyz[:, 2] < 100
    scene = with_class(scene, wet, 40).with_points(scene.xyz[wet] * [1, 1, 0] + [0, 0, 100], 41)
    source = write_scene(tmp_path / "in.las", scene, origin=(0, 0, 0), labelled=True)
    result = core.classify_file(source, tmp_path / "out.las", "spwt", dtm=tmp_path / "bed.tif")
    assert np.array_equal(
        classes_in(result.output)[scene.classes >= 40], scene.classes[scene.classes >= 40]
    )
    dtm = read_raster(result.dtm)
    assert np.abs(dtm.values - scene.relief(dtm.x, dtm.y)).max() < 0.2
    assert dtm_of(tmp_path, scene, ground_classes=[2]).values[:, 35:45] == pytest.approx(100)
