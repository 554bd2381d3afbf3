"""Generated scenes as LAS files. laspy writes them, so tests do not trust our own writer."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from bareearth.core.io.crs.projection import parse_crs
from bareearth.core.scenes import Scene

CRS = "EPSG:25832"
ORIGIN = (500_000.0, 5_400_000.0, 0.0)


def scene_cloud(
    scene: Scene,
    origin: Sequence[float] = ORIGIN,
    crs: str | None = CRS,
    unit: Sequence[float] = (1.0, 1.0, 1.0),
    scales: Sequence[float] = (0.001, 0.001, 0.001),
    point_format: int = 6,
    version: str = "1.4",
    labelled: bool = False,
) -> laspy.LasData:
    """The scene with its corner at `origin`, in units that are `unit` metres long."""
    header = laspy.LasHeader(point_format=point_format, version=version)
    header.scales, header.offsets = np.array(scales), np.array(origin, dtype=float)
    system = parse_crs(crs) if crs else None
    if system:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(system.wkt))
        header.global_encoding.wkt = version == "1.4"
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(scene.xyz), header=header))
    cloud.x, cloud.y, cloud.z = (scene.xyz / unit + origin).T
    cloud.return_number, cloud.number_of_returns = scene.return_number, scene.number_of_returns
    if labelled:
        cloud.classification = scene.classes
    return cloud


def write_scene(path: Path, scene: Scene, **options: Any) -> Path:
    """Write `scene_cloud`; the ending says whether it is compressed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scene_cloud(scene, **options).write(path)
    return path
