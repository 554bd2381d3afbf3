"""Run the main job through ``qgis_process``, on a given file or on a generated scene."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from bareearth.core.io.files import stem_of
from bareearth.core.scenes import village

from .qgis_profile import ROOT, Profile
from .scene_files import write_scene

FOLDER = ROOT / "build" / "demo"


def main(given: str = "") -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    source = (
        Path(given).expanduser().resolve()
        if given
        else write_scene(FOLDER / "village.laz", village())
    )
    endings = {"OUTPUT": "classified.laz", "DTM": "dtm.tif", "REPORT": "report.html"}
    outputs = {name: FOLDER / f"{stem_of(source)}_{ending}" for name, ending in endings.items()}
    values = [f"{name}={path}" for name, path in {"INPUT": source, **outputs}.items()]
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile(Path(folder)).with_checkout()
        done = profile.qgis_process("run", "bareearth:auto", "--", *values, capture=False)
    if done.returncode == 0:
        titles = ("Classified cloud:", "Terrain model:", "Report, for a browser:")
        print()
        for title, path in zip(titles, outputs.values()):
            print(f"{title:23}{path if path.exists() else 'not made; see the warning above'}")
    return done.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
