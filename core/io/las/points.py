"""Point records of a LAS file, as numpy structured arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...geometry.grid import cached_parts
from ..backend import need
from .header import Header

EXTRA = "extra_bytes"
SCAN_ANGLE_STEP = 0.006  # degrees, in formats 6 to 10


def point_dtype(header: Header) -> np.dtype:
    fields = need("laspy").PointFormat(header.point_format).dtype().descr
    if header.extra_bytes:
        fields.append((EXTRA, "u1", (header.extra_bytes,)))
    return np.dtype(fields)


def fields_of(points: np.ndarray, header: Header) -> Any:
    """A view that reads and sets fields by laspy's names, those packed into bits included."""
    laspy = need("laspy")
    return laspy.PackedPointRecord(points, laspy.PointFormat(header.point_format))


def coordinates(points: np.ndarray, header: Header) -> np.ndarray:
    """Coordinates (n, 3) in the file's units, stored column by column."""
    xyz = np.empty((3, len(points)))
    for part in cached_parts(len(points)):
        for row, name, scale, offset in zip(xyz, "XYZ", header["scales"], header["offsets"]):
            np.multiply(points[name][part], scale, out=row[part])
            row[part] += offset
    return xyz.T


def quantised(values: np.ndarray, header: Header, axis: int) -> np.ndarray | None:
    """Coordinates as the file's integers; None if they do not fit into them."""
    steps = np.rint((values - header["offsets"][axis]) / header["scales"][axis])
    return steps.astype(np.int32) if (np.abs(steps) < 2**31).all() else None


def modern_format(point_format: int) -> int:
    """The one of formats 6, 7 and 8 that holds the same fields, waveforms aside."""
    return 8 if point_format in (8, 10) else 7 if point_format in (2, 3, 5, 7) else 6


def converted(points: np.ndarray, source: Header, target: Header) -> np.ndarray:
    """The points in `target`'s format, one of 6 to 10, and on its clock.

    Coordinates keep their integers.
    """
    dtype, shift = point_dtype(target), source.time_shift - target.time_shift
    if points.dtype == dtype and not shift:
        return points
    result = np.zeros(len(points), dtype)
    for part in cached_parts(len(points)):
        _copy_fields(points[part], result[part])
    if shift:
        result["gps_time"] += shift
    if source.extra_bytes and source.extra_bytes == target.extra_bytes:
        result[EXTRA] = points[EXTRA]
    return result


def _copy_fields(points: np.ndarray, modern: np.ndarray) -> None:
    names = set(points.dtype.names or ())
    for name in (names & set(modern.dtype.names or ())) - {EXTRA}:
        modern[name] = points[name]
    if "raw_classification" in names:  # formats 0 to 5
        bits, classes = points["bit_fields"].copy(), points["raw_classification"].copy()
        modern["bit_fields"] = bits & 0x07 | (bits & 0x38) << 1  # return number; number of returns
        modern["classification_flags"] = classes >> 5 | bits & 0xC0  # then scan direction and edge
        modern["classification"] = classes & 0x1F
        modern["scan_angle"] = np.rint(points["scan_angle_rank"] / SCAN_ANGLE_STEP)


@dataclass
class Summary:
    """What a header says about its points, gathered from the points themselves."""

    count: int = 0
    low: np.ndarray = field(default_factory=lambda: np.full(3, np.inf))
    high: np.ndarray = field(default_factory=lambda: np.full(3, -np.inf))
    returns: np.ndarray = field(default_factory=lambda: np.zeros(16, dtype=np.int64))
    classes: tuple[int, ...] = ()

    def add(self, points: np.ndarray, header: Header) -> None:
        for part in cached_parts(len(points)):
            self.include(self._of(points[part], header))

    def include(self, other: Summary) -> None:
        self.count += other.count
        self.low, self.high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        self.returns += other.returns
        self.classes = tuple(sorted({*self.classes, *other.classes}))

    @classmethod
    def _of(cls, points: np.ndarray, header: Header) -> Summary:
        columns = np.array([points[name] for name in "XYZ"])
        ends = np.array([columns.min(axis=1), columns.max(axis=1)])
        ends = ends * header["scales"] + header["offsets"]
        fields = fields_of(points, header)
        returns = np.bincount(fields["return_number"], minlength=16)
        classes = np.flatnonzero(np.bincount(fields["classification"])).tolist()
        return cls(len(points), ends.min(axis=0), ends.max(axis=0), returns, tuple(classes))

    @property
    def bounds(self) -> np.ndarray:
        """Least and greatest coordinates (2, 3); zeros if there are no points."""
        return np.array([self.low, self.high]) if self.count else np.zeros((2, 3))

    def written_into(self, header: Header) -> Header:
        modern = header.minor_version >= 4
        legacy = not modern or (header.point_format < 6 and self.count < 2**32)
        header = header.patched(
            bounds=tuple(self.bounds[::-1].T.ravel()),
            legacy_count=self.count if legacy else 0,
            legacy_returns=tuple(self.returns[1:6]) if legacy else (0,) * 5,
        )
        return (
            header.patched(count=self.count, returns=tuple(self.returns[1:])) if modern else header
        )
