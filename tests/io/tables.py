"""A table of known points, to be written in many ways."""

import numpy as np

from bareearth.core.io.files import open_cloud
from bareearth.core.io.las.points import coordinates
from tests.helpers import Log

XYZ = (np.random.default_rng(0).random((400, 3)) * (40, 40, 2) + (500_000, 5_400_000, 300)).round(3)


def lines_of(pattern, xyz=XYZ):
    """A line for each point. `i` counts, `k` is a small integer, `f` a fraction, `t` a time."""
    return [
        pattern.format(x=x, y=y, z=z, i=i + 1, k=i * 37 % 200, f=i * 0.37 % 9, t=345_600 + i / 1000)
        for i, (x, y, z) in enumerate(xyz.tolist())
    ]


def written(path, lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def opened(path, columns=None):
    """The coordinates in a file, and the log of reading it."""
    log = Log()
    cloud = open_cloud(path, columns, monitor=log.monitor)
    return np.vstack([coordinates(points, cloud.header) for points in cloud.read()]), log


def assert_points(found, expected=XYZ):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() < 1e-4
