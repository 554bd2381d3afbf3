"""Named values after the standard fields of each point (LAS 1.4 R15, Extra Bytes VLR)."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .header import POINT_SIZES, Header
from .points import EXTRA, point_dtype

KEY = (b"LASF_Spec", 4)
DESCRIPTOR_SIZE = 192
TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")  # codes 1 to 10
SCALE_BIT, OFFSET_BIT = 0x08, 0x10


@dataclass(frozen=True)
class Dimension:
    """One extra dimension: its descriptor, and where it starts among the extra bytes."""

    descriptor: bytes
    start: int = 0

    @classmethod
    def new(cls, name: str, code: int, options: int = 0, start: int = 0) -> Dimension:
        head = struct.pack("<HBB32s", 0, code, options, name.encode("ascii", "replace"))
        return cls(head.ljust(DESCRIPTOR_SIZE, b"\0"), start)

    @property
    def name(self) -> str:
        return self.descriptor[4:36].split(b"\0")[0].decode("utf-8", "replace")

    @property
    def dtype(self) -> np.dtype:
        """With a shape for untyped bytes (code 0), and for the old pairs and triples."""
        code, options = self.descriptor[2:4]
        if code == 0:
            return np.dtype(("u1", (options,)))
        more, kind = divmod(code - 1, len(TYPES))
        return np.dtype(("<" + TYPES[kind], (more + 1,) if more else ()))

    def stored(self, points: np.ndarray) -> np.ndarray:
        """The numbers (n,) or (n, k) as they stand in the file."""
        raw = np.ascontiguousarray(points[EXTRA][:, self.start : self.start + self.dtype.itemsize])
        return raw.view(self.dtype.base).reshape(len(points), *self.dtype.shape)

    def values(self, points: np.ndarray) -> np.ndarray:
        """The values (n,) or (n, k), with scale and offset applied."""
        values = self.stored(points)
        code, options = self.descriptor[2:4]
        if code and options & SCALE_BIT:
            values = values * struct.unpack_from("<d", self.descriptor, 112)[0]
        if code and options & OFFSET_BIT:
            values = values + struct.unpack_from("<d", self.descriptor, 136)[0]
        return values


def dimensions_of(header: Header) -> list[Dimension]:
    """Dimensions that cover all the extra bytes; bytes that no record describes are untyped."""
    data = b"".join(header.find(KEY))
    found, start = [], 0
    for at in range(0, len(data) - DESCRIPTOR_SIZE + 1, DESCRIPTOR_SIZE):
        dimension = Dimension(data[at : at + DESCRIPTOR_SIZE], start)
        if not 0 < dimension.dtype.itemsize <= header.extra_bytes - start:
            break
        found.append(dimension)
        start += dimension.dtype.itemsize
    for at in range(start, header.extra_bytes, 255):
        found.append(Dimension.new(f"unnamed_{at}", 0, min(255, header.extra_bytes - at), at))
    return found


class Widening:
    """Adds dimensions to points; one that has the same name already is replaced."""

    def __init__(self, header: Header, new: Mapping[str, type]) -> None:
        self.header = header
        self._new: dict[str, np.dtype] = {name: np.dtype(kind) for name, kind in new.items()}
        if not new:
            return
        kept = [dimension for dimension in dimensions_of(header) if dimension.name not in new]
        standard = POINT_SIZES[header.point_format]
        self._kept_bytes = [slice(0, standard)]
        for dimension in kept:
            first = standard + dimension.start
            self._kept_bytes.append(slice(first, first + dimension.dtype.itemsize))
        added = [
            Dimension.new(name, TYPES.index(kind.str[1:]) + 1) for name, kind in self._new.items()
        ]
        size = standard + sum(dimension.dtype.itemsize for dimension in kept + added)
        descriptors = b"".join(dimension.descriptor for dimension in kept + added)
        self.header = header.patched(point_size=size).with_record(KEY, descriptors, b"Extra bytes")

    def apply(self, points: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Points in the layout of `header`. Of `points`, only the bytes that stay are read."""
        if not self._new:
            return points
        columns = [_bytes_of(points)[:, span] for span in self._kept_bytes]
        columns += [_bytes_of(np.asarray(values[name], kind)) for name, kind in self._new.items()]
        return np.ascontiguousarray(np.hstack(columns)).reshape(-1).view(point_dtype(self.header))


def _bytes_of(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array).view(np.uint8).reshape(len(array), array.dtype.itemsize)
