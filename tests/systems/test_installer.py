"""The installer, without QGIS. tests/install runs it in QGIS, from the zip."""

import subprocess
import sys
from pathlib import Path

import pytest

from bareearth.provider import installer

WHERE = (
    "import sys; sys.path.insert(0, sys.argv[1]); import laspy, lazrs; print(ascii(lazrs.__file__))"
)


def never():
    return False


@pytest.mark.posix
@pytest.mark.parametrize(
    ("executable", "prefix", "python"),
    [
        ("OSGeo4W/bin/qgis-bin.exe", "OSGeo4W/apps/Python312", "OSGeo4W/apps/Python312/python.exe"),
        ("QGIS.app/Contents/MacOS/QGIS", "elsewhere", "QGIS.app/Contents/MacOS/bin/python3"),
        (
            "QGIS.app/Contents/MacOS/QGIS",
            "QGIS.app/Contents/Frameworks",
            "QGIS.app/Contents/MacOS/python",
        ),
        ("usr/bin/qgis", "usr", f"usr/bin/python{installer.VERSION}"),
    ],
)
def test_python_is_found_where_the_executable_is_qgis(
    tmp_path, monkeypatch, executable, prefix, python
):
    def script(path, text):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / path).chmod(0o755)

    script(executable, f"touch '{tmp_path}/started a second QGIS'")
    script(Path(prefix) / "python3", "exit 1")  # one of another version
    script(python, f"exec '{sys.executable}' \"$@\"")
    monkeypatch.setattr(sys, "executable", str(tmp_path / executable))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path / prefix))
    assert installer.find_python() == tmp_path / python
    assert not (tmp_path / "started a second QGIS").exists()


@pytest.mark.parametrize(
    ("cancelled", "message"), [(False, "pip failed.*by hand.*laspy>=2.5"), (True, "Cancelled")]
)
def test_a_failed_install_leaves_nothing(monkeypatch, tmp_path, cancelled, message):
    for name, value in (("PIP_NO_INDEX", "1"), ("PIP_FIND_LINKS", tmp_path.as_uri())):
        monkeypatch.setenv(name, value)
    with pytest.raises(installer.InstallError, match=message):
        installer.install(["laspy"], tmp_path / "packages", print, lambda: cancelled)
    assert list(tmp_path.rglob("*")) == [tmp_path / "packages"]


@pytest.mark.install
def test_an_install_replaces_a_broken_one(tmp_path):
    folder = tmp_path / "the packages"
    for name in ("laspy", "laspy-2.0.0.dist-info"):
        (folder / name).mkdir(parents=True)
        (folder / name / "broken").touch()
    installer.install(["laspy", "lazrs"], folder, print, never)
    assert list(tmp_path.iterdir()) == [folder]
    assert not list(folder.rglob("broken"))
    assert {path.name.split("-")[0] for path in folder.iterdir()} == {"laspy", "lazrs"}
    done = subprocess.run(
        [sys.executable, "-c", WHERE, folder], input="", capture_output=True, text=True
    )
    assert folder.name in done.stdout, done.stderr


def test_a_profile_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "python").write_bytes(b"a file, not a folder")
    with pytest.raises(installer.InstallError, match=r"Nothing can be installed into .*packages"):
        installer.install(["laspy"], tmp_path / "python" / "packages", print, never)
