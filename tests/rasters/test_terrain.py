import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import LinearNDInterpolator

from bareearth import core
from bareearth.core.geometry.spacing import point_spacing
from bareearth.core.geometry.tin import Tin
from bareearth.core.rasters.settings import INVERSE_DISTANCE, LINEAR, NEAREST
from bareearth.core.scenes import Scene, flat
from scripts.scene_files import write_scene
from tests.helpers import Log, read_raster, scene_of, small_scene


@settings(max_examples=30)
@given(seed=st.integers(0, 9999), count=st.integers(3, 2000), hole=st.floats(0, 30))
def test_the_tin_is_the_delaunay_triangulation(seed, count, hole):
    random = np.random.default_rng(seed)
    points, places = random.uniform(-50, 50, (count, 3)), random.uniform(-55, 55, (800, 2))
    points = points[(np.hypot(*points[:, :2].T) > hole) | (np.arange(count) < 3)]
    expected = LinearNDInterpolator(points[:, :2], points[:, 2])(places)
    tin = Tin(points)
    triangles = tin.locate(places, core.Monitor())
    inside = triangles[:, 0] >= 0
    assert np.array_equal(inside, np.isfinite(expected))
    assert tin.interpolate(places[inside], triangles[inside]) == pytest.approx(
        expected[inside], abs=1e-6
    )


def test_places_on_the_vertices_and_edges_of_a_regular_grid():
    xy, places = (
        np.mgrid[:20, :20].reshape(2, -1).T,
        np.mgrid[:19.1:0.5, :19.1:0.5].reshape(2, -1).T,
    )
    tin = Tin(xy[:, [0, 1, 0]].astype(float))
    triangles = tin.locate(places, core.Monitor())
    assert triangles.min() >= 0
    assert tin.longest_edges(triangles).max() == pytest.approx(2**0.5)
    assert tin.interpolate(places, triangles) == pytest.approx(places[:, 0])


@pytest.mark.parametrize("density", [0.1, 1, 25, 400])
def test_point_spacing_ignores_repeats_and_gaps(density):
    xy = np.random.default_rng(0).uniform(0, 200 / density**0.5, (40_000, 2))
    assert point_spacing(xy) == pytest.approx(density**-0.5, rel=0.2)
    assert point_spacing(np.vstack([xy, xy, xy + 4 * xy.max()])) == pytest.approx(
        point_spacing(xy), rel=0.2
    )


def dtm_of(tmp_path, scene, **options):
    source = write_scene(tmp_path / "in.las", scene, origin=(0, 0, 0), labelled=True)
    return read_raster(core.make_dtm(source, tmp_path / "dtm.tif", **options).dtm)


def test_the_dtm_is_the_tin_in_a_tiled_compressed_geotiff(tmp_path):
    ground = small_scene().xyz[small_scene().ground]
    dtm = dtm_of(tmp_path, small_scene(), dtm_resolution=0.2)
    expected = LinearNDInterpolator(ground[:, :2], ground[:, 2])(dtm.x, dtm.y)
    assert np.isfinite(dtm.values).all()
    assert np.abs(dtm.values - expected)[15:-15, 15:-15].max() < 1e-4
    assert (dtm.block, dtm.compression) == ([256, 256], "DEFLATE")


def test_blocks_leave_no_seam(tmp_path):
    scene = Scene.bare(330, 1).with_house(128, 200, 30, 30)
    whole, blocks = (
        dtm_of(tmp_path, scene, dtm_resolution=0.5, memory=m).values for m in (1000, 16)
    )
    assert np.array_equal(whole, blocks)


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
