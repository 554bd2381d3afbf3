"""The main job, from each way of installing, outside the checkout."""

import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bareearth
from bareearth.core.io.crs.projection import US_FOOT
from scripts.build_zip import build_zip
from scripts.qgis_profile import ROOT, Profile
from scripts.scene_files import scene_cloud
from tests.helpers import error_share, geokeys, read_raster, small_scene
from tests.install.conftest import new_venv, run
from tests.io.test_crs import PARAMETERS, USER_DEFINED

pytestmark = pytest.mark.install

MAIN_JOB = """
import importlib.util, bareearth
from bareearth import core
assert not importlib.util.find_spec("qgis") and not importlib.util.find_spec("osgeo")
core.classify_file("feet.laz", "out.laz", dtm="dtm.tif", report="report.html")
print(bareearth.__file__)
"""


def assert_main_job_done(folder):
    assert error_share(folder / "out.laz", small_scene()) < 0.02
    assert read_raster(folder / "dtm.tif").compression == "DEFLATE"


def in_qgis(profile, tile):
    outputs = [f"OUTPUT={tile.parent / 'out.laz'}", f"DTM={tile.parent / 'dtm.tif'}"]
    return profile.qgis_process("run", "bareearth:auto", "--", f"INPUT={tile}", *outputs)


def in_python(programs, folder):
    cloud = scene_cloud(small_scene(), crs=None, unit=(US_FOOT,) * 3, version="1.2", point_format=1)
    cloud.vlrs.extend(geokeys(USER_DEFINED, PARAMETERS))
    cloud.write(folder / "feet.laz")
    assert (
        programs.parent
        in Path(run(programs / "python", "-c", MAIN_JOB, cwd=folder).strip()).parents
    )
    assert_main_job_done(folder)
    assert read_raster(folder / "dtm.tif").crs.GetProjParm("central_meridian") == PARAMETERS[0]


def test_the_zip_keeps_the_repository_rules(tmp_path):
    path = build_zip(tmp_path)
    assert path.name == f"bareearth-{bareearth.__version__}.zip"
    assert path.stat().st_size < 25e6
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert {"bareearth/LICENSE", "bareearth/metadata.txt", "bareearth/__init__.py"} <= set(names)
    assert {name.split("/")[0] for name in names} == {"bareearth"}
    assert not {name.split("/")[1] for name in names} & {"tests", "benchmarks", "scripts"}
    assert {Path(name).suffix for name in names} <= {
        "",
        ".py",
        ".txt",
        ".md",
        ".npz",
        ".svg",
        ".png",
        ".model3",
        ".qml",
    }
    metadata = configparser.ConfigParser()
    metadata.read(tmp_path / "bareearth" / "metadata.txt")
    required = (
        "name",
        "qgisMinimumVersion",
        "description",
        "about",
        "version",
        "author",
        "email",
        "repository",
    )
    assert all(metadata["general"][key] for key in required)
    assert (tmp_path / "bareearth" / metadata["general"]["icon"]).exists()
    run(sys.executable, "-m", "bandit", "--quiet", "--recursive", tmp_path / "bareearth")
    # The QGS4 rules are those for Qt 6 and QGIS 4; QGS1 includes imports that bypass qgis.PyQt.
    run(
        sys.executable,
        "-m",
        "flake8",
        "--select=QGS101,QGS102,QGS103,QGS104,QGS106,QGS107,QGS4",
        tmp_path / "bareearth",
    )


def test_the_zip_in_an_empty_profile(tile, tmp_path):
    profile = Profile(tmp_path / "profile", venv_packages=False)
    with zipfile.ZipFile(build_zip(tmp_path)) as archive:
        archive.extractall(profile.plugins)
    assert profile.qgis_process("plugins", "enable", "bareearth").returncode == 0
    if (
        subprocess.run(
            ["/usr/bin/python3", "-c", "import laspy, lazrs"], capture_output=True
        ).returncode
        == 0
    ):
        pytest.skip("this system's QGIS already has laspy and lazrs")
    refused = in_qgis(profile, tile)
    assert refused.returncode != 0
    assert "bareearth:installdependencies" in refused.stderr

    for expected in ("laspy, lazrs", ""):
        done = profile.qgis_process(
            "run", "bareearth:installdependencies", "--json", "--", "CLUSTER=false"
        )
        assert json.loads(done.stdout)["results"]["INSTALLED"] == expected, done.stderr
    installed = {
        path.name.split("-")[0] for path in profile.home.glob("python/bareearth-packages/*/*")
    }
    assert installed == {"laspy", "lazrs"}
    assert in_qgis(profile, tile).returncode == 0
    assert_main_job_done(tmp_path)


def test_a_git_clone_in_the_plugins_folder(repository, tile, tmp_path):
    profile = Profile(tmp_path / "profile")
    run("git", "clone", repository, profile.plugins / "bareearth")
    assert profile.qgis_process("plugins", "enable", "bareearth").returncode == 0
    assert in_qgis(profile, tile).returncode == 0
    assert_main_job_done(tmp_path)


def test_the_wheel_without_qgis(wheel_venv, tmp_path):
    in_python(wheel_venv, tmp_path)
    (installed,) = wheel_venv.parent.glob("lib/*/site-packages/bareearth")
    assert {p.relative_to(ROOT) for p in ROOT.glob("core/**/*.py")} == {
        p.relative_to(installed) for p in installed.glob("core/**/*.py")
    }
    assert not (installed / "tests").exists()


def test_pip_install_from_git(repository, tmp_path):
    in_python(new_venv(tmp_path / "venv", f"git+{repository.as_uri()}"), tmp_path)
