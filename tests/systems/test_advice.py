"""What users are told about a package that is missing, too old or broken."""

import re
import site
import sys

import pytest

from bareearth import core
from bareearth.core.io.backend import OLDEST_LASPY, need
from bareearth.provider import packages
from scripts.qgis_profile import ROOT


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Put a package of one line first on the path; give its folder."""

    def write(module, line):
        (tmp_path / module).mkdir()
        (tmp_path / module / "__init__.py").write_text(line)
        monkeypatch.syspath_prepend(tmp_path)
        others = {k: v for k, v in sys.modules.items() if k.split(".")[0] != module}
        for name in sys.modules.keys() - others.keys():
            monkeypatch.delitem(sys.modules, name)
        return tmp_path

    before = set(sys.modules)
    yield write
    for name in set(sys.modules) - before:
        if str(tmp_path) in (getattr(sys.modules[name], "__file__", None) or ""):
            del sys.modules[name]


def advice_on(module, target):
    (fault,) = packages.faults_of([module])
    return fault.advice(target)


def test_sound_packages_have_no_fault():
    assert packages.faults_of(["numpy", "scipy", "laspy", "lazrs", "matplotlib"]) == []


@pytest.mark.parametrize(
    ("system", "remedy"),
    [
        ("windows", "OSGeo4W Setup.*python3-scipy"),
        ("macos", "latest release of QGIS for macOS"),
        ("debian", "apt install --reinstall python3-scipy"),
        ("conda", "conda install .* scipy"),
        ("other", "package manager"),
    ],
)
def test_a_broken_scipy_gets_the_remedy_of_its_system(plant, monkeypatch, system, remedy):
    folder = plant("scipy", "raise ValueError('numpy.dtype size\\nchanged')")
    monkeypatch.setattr(packages, "this_system", lambda: system)
    advice = advice_on("scipy", folder / "ours")
    assert re.search(rf"fails to load \(ValueError: numpy.dtype size changed\).*{remedy}", advice)


def test_this_system_is_recognised():
    assert packages.this_system() == ("windows" if sys.platform == "win32" else "debian")


def test_a_package_from_pip_that_hides_that_of_qgis_is_to_be_removed(plant, monkeypatch):
    folder = plant("scipy", "")
    monkeypatch.setattr(site, "getusersitepackages", lambda: str(folder))
    advice = advice_on("scipy", folder / "ours")
    assert "scipy.ndimage" in advice
    assert f"Remove scipy from '{folder}'" in advice


def test_an_old_laspy_is_replaced_only_where_ours_would_be_seen(plant):
    folder = plant("laspy", "__version__ = '1.7.0'")
    assert "too old (1.7.0; it must be 2.5 or later). Run Processing" in advice_on("laspy", folder)
    assert f"Remove laspy from '{folder}'" in advice_on("laspy", folder / "ours")
    with pytest.raises(core.BareEarthError, match=r"laspy, which is too old \(1\.7\.0\)"):
        need("laspy")


def test_a_run_names_a_broken_package(tile, plant):
    plant("lazrs", "raise OSError('wrong architecture')")
    with pytest.raises(core.BareEarthError, match=r"lazrs, which is broken \(wrong architecture"):
        core.classify_file(tile)


def test_the_installer_and_the_wheel_ask_for_the_same_releases():
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    for module, package in packages.PACKAGES.items():
        assert module == "osgeo" or f'"{package.requirement}"' in project
    assert packages.PACKAGES["laspy"].oldest == "{}.{}".format(*OLDEST_LASPY)
