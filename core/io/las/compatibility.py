"""LASzip's compatibility mode: LAS 1.4 points, stored as older ones with extra bytes.

Classes above 31, returns above 7, the overlap flag, the scanner channel, fine scan angles and near
infrared are in those bytes. Such a file is read as the LAS 1.4 that it stands for.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..cloud import Cloud
from ..crs.records import with_wkt_bit
from .extra_bytes import KEY as EXTRA_BYTES
from .extra_bytes import dimensions_of
from .header import POINT_SIZES, SIZE_BY_MINOR_VERSION
from .points import EXTRA, converted, fields_of

KEY = (b"lascompatible", 22204)
ANGLE, RETURNS, CLASS, FLAGS, INFRARED = (
    f"LAS 1.4 {name}"
    for name in (
        "scan angle",
        "extended returns",
        "classification",
        "flags and channel",
        "NIR band",
    )
)
TYPES = {ANGLE: "<i2", RETURNS: "u1", CLASS: "u1", FLAGS: "u1", INFRARED: "<u2"}
TRUE_FORMATS = {1: 6, 3: 7, 4: 9, 5: 10}


def restored(cloud: Cloud) -> Cloud:
    """The cloud as LAS 1.4 if it is in compatibility mode; otherwise the cloud itself."""
    old = cloud.header
    dimensions = dimensions_of(old) if old.find(KEY) and old.point_format in TRUE_FORMATS else []
    parts = {d.name: d for d in dimensions if d.name in TYPES and d.dtype == TYPES[d.name]}
    if not parts.keys() >= {ANGLE, RETURNS, CLASS, FLAGS}:
        return cloud
    if old.point_format not in (3, 5):
        parts.pop(INFRARED, None)
    others = [dimension for dimension in dimensions if dimension not in parts.values()]
    kept_bytes = [d.start + byte for d in others for byte in range(d.dtype.itemsize)]
    has_infrared = INFRARED in parts
    point_format = 8 if has_infrared and old.point_format == 3 else TRUE_FORMATS[old.point_format]
    size = SIZE_BY_MINOR_VERSION[4]
    raw = old.raw[: SIZE_BY_MINOR_VERSION[0]].ljust(size, b"\0")
    header = replace(old.without(KEY, EXTRA_BYTES), raw=raw).patched(
        version=(1, 4),
        header_size=size,
        format=point_format,
        point_size=POINT_SIZES[point_format] + len(kept_bytes),
        count=old.count,
    )
    if others:
        descriptors = b"".join(dimension.descriptor for dimension in others)
        header = header.with_record(EXTRA_BYTES, descriptors, b"Extra bytes")

    def read() -> Iterator[np.ndarray]:
        for stored in cloud.read():
            points = converted(stored, old, header)
            if kept_bytes:
                points[EXTRA] = stored[EXTRA][:, kept_bytes]
            extra = {name: dimension.stored(stored) for name, dimension in parts.items()}
            fields = fields_of(points, header)
            for name, more in (
                ("return_number", extra[RETURNS] >> 4),
                ("number_of_returns", extra[RETURNS]),
            ):
                fields[name] = (np.asarray(fields[name]) + more) & 0x0F
            points["scan_angle"] += extra[ANGLE]
            points["classification"] += extra[CLASS]
            fields["overlap"] = extra[FLAGS] & 1
            fields["scanner_channel"] = extra[FLAGS] >> 1 & 3
            if has_infrared:
                points["nir"] = extra[INFRARED]
            yield points

    return replace(cloud, header=with_wkt_bit(header), read=read)
