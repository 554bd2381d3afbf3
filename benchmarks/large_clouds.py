"""Large clouds, mirrored out from a real town of two million points."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from .datasets import data_folder

TOWN = "speed_2m.laz"


def mirrored(columns: int, rows: int) -> Iterator[tuple[laspy.LasHeader, Any]]:
    """Copies of the town, each the mirror image of its neighbours."""
    cloud = laspy.read(data_folder() / TOWN)
    for row, column in np.ndindex(rows, columns):
        points = cloud.points.copy()
        for name, place in (("X", column), ("Y", row)):
            values = np.array(cloud[name])
            low, width = values.min(), np.ptp(values) + 1
            points[name] = (
                low + place * width + (low + width - 1 - values if place % 2 else values - low)
            )
        yield cloud.header, points


def write_square(path: Path, metres: float) -> int:
    """A tile so wide; gives its number of points."""
    header, _ = next(mirrored(1, 1))
    east, north = (header.mins + metres - header.offsets)[:2] / header.scales[:2]
    with laspy.open(path, "w", header=header) as writer:
        for _, points in mirrored(*np.ceil(metres / (header.maxs - header.mins)[:2]).astype(int)):
            writer.write_points(points[(points["X"] < east) & (points["Y"] < north)])
        return int(writer.header.point_count)


def write_tiles(folder: Path, columns: int, rows: int) -> Path:
    folder.mkdir()
    for index, (header, points) in enumerate(mirrored(columns, rows)):
        laspy.LasData(header, points).write(folder / f"{index}.laz")
    return folder
