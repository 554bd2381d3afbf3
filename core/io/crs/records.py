"""The records in which a LAS header states its coordinate system."""

from __future__ import annotations

from ..las.header import WKT_BIT, Header
from .geokeys import DIRECTORY, DOUBLES, TEXT, GeoKeys, directory_for
from .projection import Crs, parse_crs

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
    """The header's system. Where it has both kinds of record, its WKT bit says which one counts."""
    by_wkt = next(filter(None, map(parse_crs, wkt_texts(header))), None)
    if by_wkt and not by_wkt.is_local and header["encoding"] & WKT_BIT:
        return by_wkt
    found = [crs for crs in (geokeys_of(header).crs(), by_wkt) if crs]
    return min(found, key=lambda crs: crs.is_local, default=None)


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
    data = wkt.encode("utf-8", "replace") + b"\0"
    return header.without(LIBLAS_WKT, *GEOKEYS).with_record(WKT, data, b"OGC WKT")
