import numpy as np
import pytest

from bareearth import core
from bareearth.core.scenes import Scene, flat
from tests.helpers import Log
from tests.rasters.support import LEVEL, dtm_of, from_middle, lake_scene, square, with_class


@pytest.mark.parametrize("returns", [0, 0.01, 0.5])
def test_a_lake_is_level_up_to_its_shore(tmp_path, returns):
    scene = lake_scene(density=3, returns=returns)
    dtm = dtm_of(tmp_path, scene)
    distance = from_middle(dtm.x, dtm.y, 200)
    water = dtm.values[distance < 59]
    assert np.ptp(water) == 0
    assert water[0] == pytest.approx(LEVEL, abs=0.06)
    assert np.abs(dtm.values - scene.relief(dtm.x, dtm.y)).max() < 0.4


def test_a_maximum_gap_holds_on_water(tmp_path):
    dtm = dtm_of(tmp_path, lake_scene(returns=0.5), dtm_max_gap=50)
    assert np.isnan(dtm.values[from_middle(dtm.x, dtm.y, 200) < 50]).all()


def test_the_sea_lies_under_a_cliff(tmp_path):
    scene = Scene.bare(60, 6, lambda x, y: np.where(np.hypot(x, y - 30) < 25, 0.0, 23))
    sea = scene.xyz[:, 2] < 1
    scene.xyz[sea, 2] += 0.2 * np.sin(scene.xyz[sea, 1])
    dtm = dtm_of(tmp_path, with_class(scene, sea, 9))
    distance = np.hypot(dtm.x, dtm.y - 30)
    assert np.ptp(dtm.values[distance < 24]) == 0
    assert dtm.values[distance < 24] == pytest.approx(0, abs=0.1)
    assert dtm.values[distance > 26] == pytest.approx(23, abs=0.1)


def test_a_river_keeps_its_fall_and_runs_under_a_bridge(tmp_path):
    scene = Scene.bare(200, 2, lambda x, y: 0.01 * x + 2 * (abs(y - 100) > 10))
    x, y = scene.xyz[:, :2].T
    scene = with_class(
        with_class(scene, abs(y - 100) <= 10, 9), (abs(y - 100) <= 10) & (abs(x - 100) < 4), 17
    )
    dtm = dtm_of(tmp_path, scene)
    river = abs(dtm.y - 100) < 8
    assert dtm.values[river] == pytest.approx(0.01 * dtm.x[river], abs=0.12)


def test_a_gap_on_a_slope_is_no_lake(tmp_path):
    scene = Scene.bare(150, 2, lambda x, y: 50 + 0.03 * x)
    dtm = dtm_of(tmp_path, scene.select(from_middle(*scene.xyz[:, :2].T, 150) > 35))
    assert np.abs(dtm.values - scene.relief(dtm.x, dtm.y)).max() < 0.15


def test_a_puddle_on_a_roof_is_no_terrain(tmp_path):
    scene = Scene.bare(60, 3, flat).with_house(30, 30, 30, 30, pitch=0)
    dtm = dtm_of(tmp_path, with_class(scene, from_middle(*scene.xyz[:, :2].T, 60) < 2, 9))
    assert dtm.values.max() < 50.2


@pytest.mark.parametrize(
    ("z", "level", "warns"), [(None, 51, 0), (0, 51, 0), (50.5, 50.5, 0), (90, 90, 1)]
)
def test_a_polygon_is_flattened_to_its_z_or_its_shore(tmp_path, z, level, warns):
    scene, log = Scene.bare(60, 3, lambda x, y: 50 + 0.05 * x), Log()
    lake = square(20, 20, 40, 40, z)
    lake["coordinates"] += square(28, 28, 32, 32, z)["coordinates"]  # an island
    dtm = dtm_of(tmp_path, scene, water=[lake], monitor=log.monitor)
    inside = np.maximum(abs(dtm.x - 30), abs(dtm.y - 30))
    wet = (inside < 10) & (inside > 2)
    assert np.ptp(dtm.values[wet]) == 0
    assert dtm.values[wet][0] == pytest.approx(level, abs=0.1)
    assert dtm.values[~wet] == pytest.approx(50 + 0.05 * dtm.x[~wet], abs=0.15)
    assert len(log.warnings) == warns


def test_a_polygon_with_falling_corners_is_a_river(tmp_path):
    river = [(0, 10, 48), (30, 10, 49), (30, 20, 49), (0, 20, 48)]
    dtm = dtm_of(tmp_path, Scene.bare(30, 3, flat), water=river)
    assert dtm.values[15] == pytest.approx(48 + dtm.x[15] / 30, abs=1e-4)


def test_polygons_that_miss_the_cloud_or_are_none(tmp_path):
    scene, log = Scene.bare(30, 3, flat), Log()
    dtm_of(tmp_path, scene, water=square(900, 900, 950, 950), monitor=log.monitor)
    assert "Check their CRS" in log.warnings[0]
    for wrong in ("lakes.gpkg", {"type": "Point", "coordinates": (1, 2)}, [(0, 0), (1, 1)]):
        with pytest.raises(core.BareEarthError, match="water must be polygons"):
            dtm_of(tmp_path, scene, water=wrong)
