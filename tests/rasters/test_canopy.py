import laspy
import numpy as np
import pytest
from osgeo import gdal

from bareearth import core
from bareearth.core.rasters.settings import HIGHEST
from bareearth.core.rasters.terrain import BlockTerrain
from bareearth.core.scenes import Scene, flat
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import Log, read_raster
from tests.rasters.support import lake_scene, with_class


def chm_of(tmp_path, scene, **options):
    source = write_scene(tmp_path / "in.las", scene, origin=(0, 0, 0), labelled=True)
    return read_raster(core.normalize(source, chm=tmp_path / "chm.tif", **options).chm)


def crown(x, y):
    return np.where(np.hypot(x - 20, y - 20) < 12, 25 - np.hypot(x - 20, y - 20), 0)


def pitted_tree():
    """A fifth of the pulses slip through the crown; three returns are a bird."""
    scene = Scene.bare(40, 10, flat)
    top = crown(*scene.xyz[:, :2].T) * (np.random.default_rng(1).random(len(scene.xyz)) > 0.2)
    scene.xyz[:, 2] += top
    return with_class(scene, top > 0, 5).with_points([(14, 20, 95), (14.5, 20, 95), (5, 5, 70)], 1)


def test_pits_and_spikes_go_and_the_treetop_stays(tmp_path):
    clean, raw = (chm_of(tmp_path, pitted_tree(), **how) for how in ({}, {"chm_method": HIGHEST}))
    distance = np.hypot(clean.x - 20, clean.y - 20)
    error, raw_error = (each.values - crown(each.x, each.y) for each in (clean, raw))
    assert clean.size == 0.5
    assert np.abs(error[distance < 11]).max() < 1.5
    assert clean.values[distance > 13].max() < 0.2
    assert clean.values.max() == raw.values[distance < 2].max()
    assert (raw_error[distance < 11] < -10).mean() > 0.03
    assert raw.values.max() == pytest.approx(45, abs=0.1)


def test_a_mast_is_no_spike(tmp_path):
    mast = [(10.2, 10.2, z) for z in range(52, 81)]
    assert chm_of(tmp_path, Scene.bare(20, 10, flat).with_points(mast, 1)).values.max() > 29


def test_nothing_stands_on_a_lake_without_returns(tmp_path):
    assert chm_of(tmp_path, lake_scene()).values[35:65, 35:65].max() == 0


def test_the_canopy_has_no_seam(tmp_path):
    scene = Scene.bare(200, 4)
    for x, y in np.random.default_rng(0).uniform(0, 200, (150, 2)):
        scene = scene.with_tree(x, y)
    whole, blocks = (chm_of(tmp_path, scene, dtm_resolution=0.5, memory=m) for m in (1000, 16))
    assert np.abs(whole.values - blocks.values).max() < 1e-4


@pytest.fixture
def wooded_slope(tmp_path):
    scene = Scene.bare(60, 6, lambda x, y: 50 + 0.7 * x + np.sin(y / 9))
    is_leaf = np.arange(len(scene.xyz)) % 20 > 0
    scene.xyz[is_leaf, 2] += 15
    return with_class(scene, is_leaf, 5), 15.0 * is_leaf


def test_heights_are_right_on_a_slope_up_to_the_edge(tmp_path, wooded_slope):
    scene, expected = wooded_slope
    result = core.normalize(
        write_scene(tmp_path / "in.las", scene, labelled=True), tmp_path / "out.las"
    )
    assert np.abs(laspy.read(result.output).HeightAboveGround - expected).max() < 0.3


def test_heights_are_right_in_line_with_the_cells_centres(tmp_path):
    scene = Scene.bare(16, 70, lambda x, y: 50 + x)  # which gets cells of 0.2 m
    along = np.arange(0.1, 16, 0.2)
    leaves = np.column_stack([along, along[::-1], 60 + along])
    source = write_scene(tmp_path / "in.las", scene.with_points(leaves, 5), labelled=True)
    heights = laspy.read(core.normalize(source, tmp_path / "out.las").output).HeightAboveGround
    assert heights[-len(leaves) :] == pytest.approx(10, abs=0.06)


@pytest.mark.parametrize("memory", [1000, 16])
def test_heights_are_the_same_beside_a_chm_and_need_no_second_terrain(
    tmp_path, monkeypatch, memory
):
    scene = Scene.bare(200, 3).with_house(128, 70, 30, 30).with_tree(199, 100)
    scene = scene.with_points([(0, 0, 90), (200, 200, 90), (200, 3, 90)], 5)
    made, on_cells = [], BlockTerrain.on_cells
    monkeypatch.setattr(BlockTerrain, "on_cells", lambda *a: made.append(1) or on_cells(*a))

    def run(scene, **outputs):
        made.clear()
        source = write_scene(tmp_path / "in.las", scene, labelled=True)
        result = core.normalize(source, memory=memory, **outputs)
        return laspy.read(result.output).HeightAboveGround if result.output else None, len(made)

    cloud, chm = {"output": tmp_path / "out.las"}, {"chm": tmp_path / "chm.tif"}
    assert run(scene, **cloud, **chm)[1] == run(scene, **chm)[1]
    with_strays = scene.with_points([(-30, 50, 70), (100, 900, 70)], 7)
    alone, beside = run(with_strays, **cloud)[0], run(with_strays, **cloud, **chm)[0]
    assert np.abs(alone - beside).max() < 1e-4


@pytest.fixture
def given(tmp_path, wooded_slope):
    """The slope's DTM, and its points without classes."""
    scene, _ = wooded_slope
    source = write_scene(tmp_path / "classified.las", scene, labelled=True)
    dtm = core.make_dtm(source, tmp_path / "given.tif", dtm_resolution=2).dtm
    return dtm, write_scene(tmp_path / "raw.las", scene)


@pytest.mark.parametrize("unit", [1, 0.3048])
def test_heights_from_a_given_terrain(tmp_path, wooded_slope, given, unit):
    dtm, source = given
    if unit != 1:
        dtm = tmp_path / "feet.tif"
        copy = gdal.Translate(str(dtm), str(given[0]), scaleParams=[[0, unit, 0, 1]])
        copy.GetRasterBand(1).SetUnitType("ft")
        del copy
    log, outputs = Log(), {"output": tmp_path / "out.las", "chm": tmp_path / "chm.tif"}
    result = core.normalize(source, terrain=dtm, monitor=log.monitor, **outputs)
    assert np.abs(laspy.read(result.output).HeightAboveGround - wooded_slope[1]).max() < 0.3
    assert read_raster(result.chm).values == pytest.approx(15.2, abs=0.9)
    assert log.warnings == []


def test_a_given_terrain_that_does_not_fit_is_pointed_out(tmp_path, given):
    dtm, source = given

    def warnings_with(**changes):
        log = Log()
        gdal.Translate(str(tmp_path / "other.tif"), str(dtm), **changes)
        core.normalize(
            source, tmp_path / "out.las", terrain=tmp_path / "other.tif", monitor=log.monitor
        )
        return " ".join(log.warnings)

    assert "has no data under" in warnings_with(srcWin=[0, 0, 15, 30])
    assert "vertical datum" in warnings_with(scaleParams=[[0, 1, 47, 48]])
    with pytest.raises(core.BareEarthError, match="Reproject the raster"):
        warnings_with(outputSRS="EPSG:25833")
    with pytest.raises(core.BareEarthError, match="cover the same place"):
        warnings_with(outputBounds=[ORIGIN[0] + 900, ORIGIN[1] + 60, ORIGIN[0] + 960, ORIGIN[1]])
    with pytest.raises(core.BareEarthError, match="cannot be read as a raster"):
        core.normalize(source, tmp_path / "out.las", terrain=source)
    with pytest.raises(core.BareEarthError, match="same file as an input"):
        core.normalize(source, terrain=dtm, chm=dtm)
