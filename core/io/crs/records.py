"""The records in which a LAS header states its coordinate system."""

from __future__ import annotations

from ..las.header import WKT_BIT, Header
from .geokeys import (
    DIRECTORY,
    DOUBLES,
    LINEAR_UNITS,
    TEXT,
    GeoKeys,
    directory_for,
    directory_of_units,
)
from .projection import Crs, Part, exact_unit, parse_crs, parse_vertical, unit_of, with_vertical
from .wkt import linear_unit, split_heights

USER = b"LASF_Projection"
WKT = (USER, 2112)
LIBLAS_WKT = (b"liblas", 2112)
GEOKEYS = tuple((USER, number) for number in (DIRECTORY, DOUBLES, TEXT))


def geokeys_of(header: Header) -> GeoKeys:
    return GeoKeys(*(next(iter(header.find(key)), b"") for key in GEOKEYS))


def wkt_texts(header: Header) -> list[str]:
    found = header.find(WKT) + header.find(LIBLAS_WKT)
    texts = (data.split(b"\0")[0].decode("utf-8", "replace").strip(" \r\n\t'\"") for data in found)
    return [text for text in texts if text]


def stated_crs(header: Header) -> Crs | None:
    """The header's system. Where it has both kinds of record, its WKT bit says which one counts.

    Heights that only the other record describes are added.
    """
    crs = _by_wkt(header)
    if not (crs and not crs.is_local and header["encoding"] & WKT_BIT):
        found = [each for each in (geokeys_of(header).crs(), crs) if each]
        crs = min(found, key=lambda each: each.is_local, default=None)
    if crs is None or crs.is_local or crs.has_heights:
        return crs
    return with_vertical(crs, stated_vertical(header, crs.height_unit))


def _by_wkt(header: Header) -> Crs | None:
    return next(filter(None, map(parse_crs, wkt_texts(header))), None)


def stated_vertical(header: Header, usual_unit: float) -> Part | None:
    """What any record says about heights, whether or not the header has a horizontal system."""
    by_wkt = (parse_vertical(split_heights(text)[1]) for text in wkt_texts(header))
    return next(filter(None, by_wkt), None) or geokeys_of(header).vertical(usual_unit)


def stated_units(header: Header) -> tuple[float | None, float | None]:
    """Metres in the horizontal and the vertical unit of a header that has no usable system."""
    local = _by_wkt(header)
    found = [geokeys_of(header).unit(LINEAR_UNITS), *map(linear_unit, wkt_texts(header))]
    horizontal = next(filter(None, found), local.length_unit if local and local.is_local else None)
    vertical = stated_vertical(header, horizontal or 1.0)
    return horizontal and exact_unit(horizontal), unit_of(vertical) if vertical else None


def with_units_only(header: Header, horizontal: float | None, vertical: float | None) -> Header:
    """The header without a system, but with keys for the units that are known."""
    header = header.without(WKT, LIBLAS_WKT, *GEOKEYS)
    directory = directory_of_units(horizontal, vertical)
    return header.with_record(GEOKEYS[0], directory, b"GeoKeyDirectoryTag") if directory else header


def with_wkt_bit(header: Header) -> Header:
    """Point formats from 6 on must state their system as WKT, or PDAL refuses the file.

    Where only GeoKeys state it, a WKT is added. All other records stay.
    """
    if header.point_format < 6 or header["encoding"] & WKT_BIT:
        return header
    marked, crs = header.patched(encoding=header["encoding"] | WKT_BIT), stated_crs(header)
    if crs is None or crs.is_local:
        return marked
    worded = _by_wkt(header.without(LIBLAS_WKT))
    if worded and (worded.wkt == crs.wkt or _same_codes(worded, crs)):
        return marked
    return marked.with_record(WKT, _terminated(crs.wkt), b"OGC WKT")


def _same_codes(one: Crs, other: Crs) -> bool:
    directory = directory_for(one)
    return directory is not None and directory == directory_for(other)


def with_wkt_only(header: Header, wkt: str | None) -> Header:
    """A LAS 1.4 header that states `wkt`, in a VLR. With None, its records stay as they are."""
    header = header.patched(encoding=header["encoding"] | WKT_BIT)
    return _with_wkt(header, wkt) if wkt else header


def with_crs(header: Header, crs: Crs) -> Header:
    """The header with `crs` in place of its own, stated as its LAS version demands."""
    directory = directory_for(crs)
    if header.minor_version >= 4 and (header.point_format >= 6 or not directory):
        return with_wkt_only(header, crs.wkt)
    header = _with_wkt(header, crs.wkt)
    return header.with_record(GEOKEYS[0], directory, b"GeoKeyDirectoryTag") if directory else header


def _with_wkt(header: Header, wkt: str) -> Header:
    return header.without(LIBLAS_WKT, *GEOKEYS).with_record(WKT, _terminated(wkt), b"OGC WKT")


def _terminated(wkt: str) -> bytes:
    return wkt.encode("utf-8", "replace") + b"\0"
