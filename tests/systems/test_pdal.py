"""PDAL reads what we write. The official QGIS builds open LAS and LAZ through it."""

import json
import os
import shutil
import subprocess

import laspy
import numpy as np
import pytest

from bareearth import core
from scripts.scene_files import ORIGIN, scene_cloud
from tests.helpers import geokeys, patch, small_scene

pytestmark = pytest.mark.skipif(
    not shutil.which("pdal") and os.environ.get("BAREEARTH_TEST_BED") != "old-stack",
    reason="needs PDAL; make test-old-stack has it",
)
ENDINGS = ["las", "laz", "copc.laz"]


def pdal(*arguments):
    """PDAL's output. It must not even warn."""
    done = subprocess.run(["pdal", *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def assert_pdal_reads(path, crs=True):
    table = path.with_name("points.csv")
    options = ["order=X,Y,Z,Classification", "keep_unspecified=false", "precision=3"]
    pdal("translate", path, table, *(f"--writers.text.{option}" for option in options))
    cloud = laspy.read(path)
    expected = np.column_stack([cloud.x, cloud.y, cloud.z, cloud.classification])
    assert np.abs(np.loadtxt(table, delimiter=",", skiprows=1) - expected).max() < 0.001
    assert len(expected) == len(small_scene().xyz)
    wkt = json.loads(pdal("info", "--metadata", path))["metadata"]["srs"]["wkt"]
    assert ("UTM zone 32N" in wkt) == crs


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("point_format", [0, 1, 2, 3, 6, 7, 8])
def test_each_point_format(tmp_path, point_format, ending):
    if point_format < 6:
        cloud = scene_cloud(small_scene(), point_format=point_format, version="1.2", crs=None)
        cloud.vlrs.extend(geokeys({1024: 1, 3072: 25832}))
    else:
        cloud = scene_cloud(small_scene(), point_format=point_format)
    cloud.write(tmp_path / "in.las")
    output = tmp_path / f"out.{ending}"
    core.classify_file(tmp_path / "in.las", output, "oba", write_segments=point_format % 2 == 1)
    assert_pdal_reads(output)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_cloud_made_from_text(tmp_path, ending):
    np.savetxt(tmp_path / "in.xyz", small_scene().xyz + ORIGIN, "%.3f")
    output = tmp_path / f"out.{ending}"
    core.classify_file(tmp_path / "in.xyz", output, "oba", crs="EPSG:25832")
    assert_pdal_reads(output)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("crs", ["EPSG:25832", None])
def test_an_input_without_the_wkt_bit(tmp_path, ending, crs):
    scene_cloud(small_scene(), crs=crs).write(tmp_path / "in.las")
    output = tmp_path / f"out.{ending}"
    core.classify_file(patch(tmp_path / "in.las", 6, "<H", 0), output, "oba")
    assert_pdal_reads(output, crs=bool(crs))
