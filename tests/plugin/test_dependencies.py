"""The installer. tests/install runs it for real, from the zip."""

import sys
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException

from bareearth.provider import dependencies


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
        ("usr/bin/qgis", "usr", f"usr/bin/python{dependencies.VERSION}"),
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
    assert dependencies.find_python() == tmp_path / python
    assert not (tmp_path / "started a second QGIS").exists()


@pytest.mark.parametrize(
    ("cancelled", "message"), [(False, "pip failed.*by hand"), (True, "Cancelled")]
)
def test_a_failed_install_leaves_nothing(monkeypatch, tmp_path, cancelled, message):
    for name, value in (("PIP_NO_INDEX", "1"), ("PIP_FIND_LINKS", str(tmp_path))):
        monkeypatch.setenv(name, value)
    with pytest.raises(QgsProcessingException, match=message):
        dependencies.install(["laspy"], print, lambda: cancelled)
    folder = dependencies.packages_folder()
    assert list(folder.parent.rglob("*")) == [folder]
