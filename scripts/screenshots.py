"""Take the `tour` in a QGIS window under Xvfb; ``python -m scripts.screenshots FOLDER``."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from bareearth.core.scenes import village

from .qgis_profile import ROOT, Profile
from .scene_files import write_scene

IN_THE_MANUAL = ("cloud", "dtm", "model")


def run_in_window(script: Path, folder: Path, venv_packages: bool = True) -> dict[str, Any]:
    """Run a script in QGIS with the plugin on; give the ``tour.json`` that it leaves in `folder`.

    The script finds the folder in $BAREEARTH_TOUR.
    """
    profile = Profile(folder / "profile", venv_packages).with_checkout()
    environment = {**profile.environment(), "QT_QPA_PLATFORM": "xcb", "BAREEARTH_TOUR": str(folder)}
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1000x24"]
    qgis = ["timeout", "600", shutil.which("qgis.bin") or "qgis", "--nologo", "--code", str(script)]
    done = subprocess.run([*screen, *qgis], env=environment, capture_output=True, text=True)
    if not (folder / "tour.json").exists():
        raise RuntimeError(f"QGIS ended with {done.returncode}:\n{done.stderr}")
    return json.loads((folder / "tour.json").read_text())


def take_tour(folder: Path) -> dict[str, Any]:
    """Leave all screenshots in `folder`, and return what the tour saw."""
    write_scene(folder / "village.laz", village())
    return run_in_window(ROOT / "scripts" / "tour.py", folder)


def main(target: str) -> None:
    Path(target).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="lidar") as folder:
        print(json.dumps(take_tour(Path(folder)), indent=1))
        for name in IN_THE_MANUAL:
            shutil.copy(Path(folder) / f"{name}.png", target)


if __name__ == "__main__":
    main(*sys.argv[1:])
