"""The pictures of docs/checking.md; ``python -m scripts.checking_screenshots WORK_FOLDER``.

The tile has no surveyed points. Some of the producer's ground points stand in for them, and are
taken out of the cloud.
"""

from __future__ import annotations

import json
import shutil
import sys
from pathlib import Path

import laspy
import numpy as np

from benchmarks.datasets import data_folder

from .qgis_profile import ROOT
from .screenshots import run_in_window

CHECK_POINTS = 60


def write_inputs(folder: Path) -> None:
    cloud = laspy.read(data_folder() / "survey" / "nl_ahn3_delft_urban.laz")
    ground = np.flatnonzero(cloud.classification == 2)
    chosen = np.random.default_rng(0).choice(ground, CHECK_POINTS, replace=False)
    covers = np.where(np.asarray(cloud.number_of_returns)[chosen] > 1, "under trees", "open")
    rows = [
        f"{101 + index},{x:.3f},{y:.3f},{z:.3f},{cover}"
        for index, ((x, y, z), cover) in enumerate(zip(cloud.xyz[chosen], covers))
    ]
    (folder / "points.csv").write_text("\n".join(["point,x,y,z,cover", *rows]))
    cloud.points = cloud.points[~np.isin(np.arange(len(cloud.points)), chosen)]
    cloud.write(folder / "delft.laz")


def main(target: str) -> None:
    folder = Path(target).resolve()
    folder.mkdir(parents=True)
    write_inputs(folder)
    print(json.dumps(run_in_window(ROOT / "scripts" / "checking_tour.py", folder), indent=1))
    for picture in folder.glob("checking_*.png"):
        shutil.copy(picture, ROOT / "docs" / "images")


if __name__ == "__main__":
    main(*sys.argv[1:])
