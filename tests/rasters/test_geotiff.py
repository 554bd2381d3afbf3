"""Other programs read our rasters, and find all that they need in the file itself."""

import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal
from PIL import Image

from bareearth import core
from bareearth.core.scenes import Scene
from scripts.scene_files import scene_cloud, write_scene
from tests.helpers import geokeys, read_raster, small_scene

# In a process of its own: it brings libraries that QGIS has in other versions.
WHITEBOX = """
import sys, numpy, whitebox_workflows
raster = whitebox_workflows.WbEnvironment().read_raster(sys.argv[1])
rows = [raster.get_row_data(row) for row in range(int(sys.argv[3]))]
numpy.save(sys.argv[2], numpy.array(rows))
"""


@pytest.fixture(scope="module")
def islands(tmp_path_factory):
    """A raster with overviews, and with whole tiles that have no data."""
    folder, near = tmp_path_factory.mktemp("islands"), Scene.bare(40, 2)
    scene = near.with_points(near.xyz + np.array([1200, 100, 5]), 2)
    source = write_scene(folder / "in.las", scene, labelled=True)
    return core.make_dtm(source, folder / "dtm.tif", dtm_resolution=0.5).dtm


def test_pillow_reads_it(islands):
    expected = np.nan_to_num(read_raster(islands).values, nan=-9999)
    with Image.open(islands) as image:
        assert np.array_equal(np.array(image), expected)


def test_whitebox_reads_it(islands, tmp_path):
    expected = np.nan_to_num(read_raster(islands).values, nan=-9999)
    arguments = islands, tmp_path / "read.npy", len(expected)
    subprocess.run([sys.executable, "-c", WHITEBOX, *map(str, arguments)], check=True)
    assert np.array_equal(np.load(tmp_path / "read.npy"), expected)


def test_it_has_statistics_and_overviews(islands):
    dataset, values = gdal.Open(str(islands)), read_raster(islands).values
    band = dataset.GetRasterBand(1)
    stated = [
        float(band.GetMetadataItem(f"STATISTICS_{n}"))
        for n in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")
    ]
    assert stated == pytest.approx(
        [f(values) for f in (np.nanmin, np.nanmax, np.nanmean, np.nanstd)]
    )
    assert band.GetOverviewCount() == 3
    assert band.GetOverview(0).ComputeRasterMinMax(False) == pytest.approx(stated[:2], abs=0.3)
    assert dataset.GetFileList() == [str(islands)]


@pytest.mark.parametrize(
    ("crs", "keys", "units", "vertical", "unit"),
    [
        ("EPSG:25832", None, None, None, "metre"),
        ("EPSG:25832+7837", None, None, "DHHN2016", "metre"),
        ("EPSG:2263+6360", None, None, "NAVD88", "US survey foot"),
        ("EPSG:25832", None, "metres, heights in feet", "foot", "foot"),
        (None, {1024: 1, 3072: 26915, 4099: 9002}, None, "foot", "foot"),
        (None, {1024: 1, 3072: 26915, 4096: 5703, 4099: 9003}, None, "NAVD88", "US survey foot"),
        (None, {1024: 1, 3072: 32632, 4096: 5030, 4099: 9001}, None, "llipsoid", "metre"),
    ],
)
def test_it_states_both_systems_and_the_unit(tmp_path, crs, keys, units, vertical, unit):
    old = {"version": "1.2", "point_format": 1} if keys else {}
    cloud = scene_cloud(small_scene(), crs=crs, labelled=True, **old)
    cloud.header.vlrs.extend(geokeys(keys) if keys else [])
    cloud.write(tmp_path / "in.las")
    dtm = core.make_dtm(tmp_path / "in.las", tmp_path / "dtm.tif", units=units).dtm
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dtm.tif", "in.las"]
    dataset = gdal.Open(str(dtm))
    system = dataset.GetSpatialRef()
    assert system.GetAuthorityCode("PROJCS") == str(keys[3072] if keys else crs[5:].split("+")[0])
    assert dataset.GetRasterBand(1).GetUnitType() == unit
    assert bool(system.IsCompound()) == bool(vertical)
    if vertical:
        assert vertical in system.GetAttrValue("VERT_CS")
        assert system.GetAttrValue("VERT_CS|UNIT") == unit
