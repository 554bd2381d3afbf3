"""A private QGIS profile with the plugin in it, so that the user's own is left alone."""

from __future__ import annotations

import os
import shutil
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The window's news feed and version check are off: a private profile stays off the network.
SETTINGS = """[PythonPlugins]
bareearth=true
processing=true
[qgis]
checkVersion=false
allowVersionCheck=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[plugins]
automatically-check-for-updates=false
"""


@dataclass(frozen=True)
class Profile:
    """With `venv_packages`, QGIS also sees the packages of the Python that runs this."""

    folder: Path
    venv_packages: bool = True

    @property
    def home(self) -> Path:
        return self.folder / "profiles" / "default"

    @property
    def plugins(self) -> Path:
        plugins = self.home / "python" / "plugins"
        plugins.mkdir(parents=True, exist_ok=True)
        return plugins

    def with_checkout(self) -> Profile:
        """Link this checkout into the profile, and enable it."""
        (self.plugins / "bareearth").symlink_to(ROOT)
        (self.home / "QGIS").mkdir()
        for name in ("QGIS3.ini", "QGIS4.ini"):
            (self.home / "QGIS" / name).write_text(SETTINGS)
        return self

    def environment(self) -> dict[str, str]:
        # QGIS starts the first python3 on PATH, which must be the one that it was built for.
        environment = {**os.environ, "PATH": "/usr/bin:" + os.environ["PATH"]}
        environment.update(
            QGIS_CUSTOM_CONFIG_PATH=str(self.folder),
            QT_QPA_PLATFORM="offscreen",
            PYTHONPATH=sysconfig.get_path("purelib") if self.venv_packages else "",
            XDG_RUNTIME_DIR=str(self.folder),
            XDG_CONFIG_HOME=str(self.folder),
            XDG_DATA_HOME=str(self.folder),
        )
        self.folder.chmod(0o700)
        return environment

    def qgis_process(self, *arguments: object, capture: bool = True) -> subprocess.CompletedProcess:
        # On Debian 12 the wrapper script passes an option that its own binary rejects.
        program = shutil.which("qgis_process.bin") or "qgis_process"
        return subprocess.run(
            [program, *map(str, arguments)],
            env=self.environment(),
            stdin=subprocess.DEVNULL,
            capture_output=capture,
            text=True,
            check=False,
        )
