"""Whatever is missing or broken, QGIS starts, and one message says what to do."""

import json

import pytest

from tests.helpers import error_share, small_scene

HIDE_SCIPY = """
import sys
from importlib.machinery import PathFinder

def find_spec(name, path=None, target=None, find=PathFinder.find_spec):
    ours = [folder for folder in sys.path if "bareearth-packages" in folder]
    return find(name, ours if name == "scipy" else path)

PathFinder.find_spec = staticmethod(find_spec)
"""
# As a later QGIS might.
DROP_A_CLASS = "import qgis.core; del qgis.core.QgsPointCloudClassifiedRenderer"


@pytest.fixture
def qgis_with(profile, tmp_path, monkeypatch):
    """``qgis_process``, with these files first on its Python's path."""

    def plant(files):
        for name, text in files.items():
            path = tmp_path / "planted" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        environment = profile.environment()
        environment["PYTHONPATH"] = f"{tmp_path / 'planted'}:{environment['PYTHONPATH']}"
        monkeypatch.setattr(type(profile), "environment", lambda _: environment)
        return profile.qgis_process

    return plant


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"scipy/__init__.py": "raise ValueError('numpy.dtype size changed')"},
            "scipy, which fails to load (ValueError: numpy.dtype size changed). Run: sudo apt",
        ),
        ({"sitecustomize.py": DROP_A_CLASS}, "could not load its algorithms (ImportError"),
    ],
    ids=["scipy", "qgis"],
)
def test_something_broken_leaves_qgis_working(qgis_with, tmp_path, files, message):
    qgis_process, point = qgis_with(files), tmp_path / "point.gpkg"
    done = qgis_process("run", "native:pointtolayer", "--", "INPUT=1,2", f"OUTPUT={point}")
    assert (done.returncode, point.exists()) == (0, True), done.stderr
    done = qgis_process("run", "bareearth:installdependencies", "--", "CLUSTER=false")
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stdout + done.stderr


@pytest.mark.install
def test_a_qgis_without_scipy_gets_one(qgis_with, profile, tile, tmp_path):
    qgis_process = qgis_with({"sitecustomize.py": HIDE_SCIPY})
    done = qgis_process("run", "bareearth:installdependencies", "--json", "--", "CLUSTER=false")
    assert json.loads(done.stdout)["results"]["INSTALLED"] == "scipy", done.stderr
    assert not list(profile.home.glob("python/bareearth-packages/*/numpy*"))
    output = tmp_path / "out.laz"
    done = qgis_process("run", "bareearth:auto", "--", f"INPUT={tile}", f"OUTPUT={output}")
    assert done.returncode == 0, done.stderr
    assert error_share(output, small_scene()) < 0.02
