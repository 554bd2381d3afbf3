"""The LASzip record, which says how a file's points are compressed."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import BareEarthError, damaged
from ..backend import need
from .header import Header
from .points import fields_of

KEY = (b"laszip encoded", 22204)
UNCHUNKED, CHUNKED, LAYERED = 1, 2, 3
VARIABLE = 0xFFFFFFFF  # as a chunk size
CHUNK_SIZE_AT, ITEMS_AT = 12, 34
ITEM = struct.Struct("<3H")  # a part of a point: its type, its size and its coder's version
OLD_WAVE_PACKET = 9  # an item's type


@dataclass(frozen=True)
class Compression:
    """A file's LASzip record.

    Attributes
    ----------
    record
        The record as lazrs takes it.
    differs_by_channel
        Whether lazrs would misread points whose scanner channel is not 0. It lacks version 4 of
        the coders, which is version 3 but for how colours, wave packets and extra bytes follow
        the channel.
    """

    kind: int
    chunk_size: int
    record: bytes
    differs_by_channel: bool


def read_compression(name: str, header: Header) -> Compression:
    """The LASzip record, if it describes the header's points."""
    found = header.find(KEY)
    if not found or len(found[0]) < ITEMS_AT:
        raise damaged(name, "it is compressed, but does not say how")
    record = bytearray(found[0])
    kind, chunk_size = struct.unpack_from("<H10xI", record)
    items, expected = _items(record), _items(new_compression(header).record_data())
    kinds = (LAYERED,) if header.point_format >= 6 else (UNCHUNKED, CHUNKED)
    same_parts = [item[:2] for item in items] == [item[:2] for item in expected]
    if not same_parts or kind not in kinds or (kind != UNCHUNKED and not chunk_size):
        raise BareEarthError(
            f"'{name}' is damaged, or compressed in a way that does not match its point format "
            f"{header.point_format}. Export it again, or decompress it with laszip."
        )
    newest = max(version for _, _, version in items)
    if newest > 4:
        raise BareEarthError(
            f"'{name}' is compressed with version {newest} of LASzip's coders, which BareEarth "
            "does not know. Decompress it with laszip, or export it as LAS."
        )
    if kind == UNCHUNKED:  # lazrs counts chunks even here
        struct.pack_into("<I", record, CHUNK_SIZE_AT, VARIABLE - 1)
    _set_items(record, [(part, size, min(version, 3)) for part, size, version in items])
    return Compression(kind, chunk_size, bytes(record), newest == 4 and len(items) > 1)


def new_compression(header: Header, variable_chunks: bool = False) -> Any:
    """The ``lazrs.LazVlr`` for a header's points."""
    return need("lazrs").LazVlr.new_for_compression(
        header.point_format, header.extra_bytes, variable_chunks
    )


def record_for(compression: Any) -> bytes:
    """The record to write for a ``lazrs.LazVlr``.

    lazrs calls its coder for the wave packets of formats 4 and 5 version 2, which LASzip refuses.
    There is only version 1, and that is what it writes.
    """
    record = bytearray(compression.record_data())
    items = _items(record)
    _set_items(record, [(t, size, 1 if t == OLD_WAVE_PACKET else v) for t, size, v in items])
    return bytes(record)


class WavePacketGuard:
    """Refuses points of formats 9 and 10 that lazrs would spoil.

    Its encoder loses the wave packets after a change of the scanner channel.
    """

    def __init__(self, name: str, header: Header) -> None:
        self._name, self._header = name, header
        self._channels: set[int] = set()
        self._has_packets = False

    def check(self, points: np.ndarray) -> None:
        """Call it for each chunk."""
        if self._header.point_format not in (9, 10):
            return
        channels = np.asarray(fields_of(points, self._header)["scanner_channel"])
        self._channels.update(np.unique(channels).tolist())
        start = points.dtype.fields["wavepacket_index"][1]  # type: ignore[index]
        packets = points.view(np.uint8).reshape(-1, points.itemsize)[:, start : start + 29]
        self._has_packets |= bool(packets.any())
        if len(self._channels) > 1 and self._has_packets:
            raise BareEarthError(
                f"'{self._name}' cannot be LAZ: the points have wave packets from several scanner "
                "channels, which the LAZ encoder (lazrs) would spoil. Write .las to keep them, or "
                ".copc.laz to drop them."
            )


def _items(record: bytes | bytearray) -> list[tuple[int, ...]]:
    (count,) = struct.unpack_from("<H", record, ITEMS_AT - 2)
    data = bytes(record[ITEMS_AT : ITEMS_AT + count * ITEM.size])
    return list(ITEM.iter_unpack(data)) if len(data) == count * ITEM.size else []


def _set_items(record: bytearray, items: list[tuple[int, int, int]]) -> None:
    record[ITEMS_AT:] = b"".join(ITEM.pack(*item) for item in items)
