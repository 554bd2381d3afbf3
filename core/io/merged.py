"""Several clouds read as one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import BareEarthError
from .cloud import Cloud
from .las.extra_bytes import KEY as EXTRA_BYTES
from .las.header import POINT_SIZES
from .las.points import converted, coordinates, modern_format, quantised
from .octree.copc import modern_header


def merge(path: Path, clouds: Sequence[Cloud]) -> Cloud:
    """The clouds one after another, as LAS 1.4 with the scales and offsets of the first.

    Extra dimensions are kept if all the clouds have the same ones.
    """
    first = clouds[0].header
    layouts = {(c.header.extra_bytes, *c.header.find(EXTRA_BYTES)) for c in clouds}
    point_format = max(modern_format(cloud.header.point_format) for cloud in clouds)
    header = modern_header(first, None).patched(
        format=point_format,
        point_size=POINT_SIZES[point_format] + (first.extra_bytes if len(layouts) == 1 else 0),
        count=sum(cloud.count for cloud in clouds),
    )
    header = header if len(layouts) == 1 else header.without(EXTRA_BYTES)

    def read() -> Iterator[np.ndarray]:
        for cloud in clouds:
            for points in cloud.read():
                xyz = coordinates(points, cloud.header)
                points = converted(points, cloud.header, header)
                for axis, name in enumerate("XYZ"):
                    steps = quantised(xyz[:, axis], header, axis)
                    if steps is None:
                        raise BareEarthError(
                            f"'{cloud.name}' lies too far from '{clouds[0].name}' to be in one "
                            "file with it. Open them one by one."
                        )
                    points[name] = steps
                yield points

    return Cloud(path, header, read)
