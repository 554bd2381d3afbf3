"""What kind of file a name or a file's first bytes stand for."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

from ..errors import BareEarthError

LAS, PLY, TEXT, GZIP, ZIP, VPC = "LAS or LAZ", "PLY", "text", "gzip", "zip", "VPC"
POINT_LISTS = (".xyz", ".pts", ".xyzi", ".xyzrgb", ".enz", ".nez")
OTHER_TEXT = (".txt", ".csv", ".tsv", ".asc", ".dat", ".prn")  # may hold anything
ENDINGS = {
    LAS: (".las", ".laz"),
    PLY: (".ply",),
    TEXT: POINT_LISTS + OTHER_TEXT,
    GZIP: (".gz",),
    ZIP: (".zip",),
    VPC: (".vpc", ".vpz"),
}
UNREAD_CLOUDS = (".e57", ".zlas")
START_BYTES = 16_384  # enough to tell a file's kind

EXPORT = "Export it as LAS or LAZ from the program that made it."
CONVERT = "Convert it to LAS or LAZ with CloudCompare, or with: pdal translate IN OUT.laz"
UNPACK = "Unpack it first."
# What we do not read: its first bytes, its endings, what it is, and the way out.
FOREIGN = (
    (rb"ASTM-E57", ".e57", "an E57 file", CONVERT),
    (
        rb"ZLAS",
        ".zlas",
        "Esri's zLAS",
        "Convert it to LAS with Esri's free LAS Optimizer (EzLAS), or Convert LAS in ArcGIS Pro.",
    ),
    (rb"# \.PCD", ".pcd", "a PCD file", CONVERT),
    (None, ".ptx .ptg .rcp .rcs .fls .rxp .rdbx .pod", "a scanner's own format", EXPORT),
    (None, ".obj .stl .off .dxf .dwg", "a mesh or a drawing", EXPORT),
    (None, ".lasd", "an ArcGIS LAS dataset", "Give the LAS files that it lists."),
    (
        rb"SQLite format 3|\x00\x00\x27\x0a",
        ".shp .gpkg .geojson .json .kml .gml .xml",
        "a vector or metadata file",
        "Export its points as CSV with the columns x, y and z.",
    ),
    (
        rb"II[*+]\x00|MM\x00[*+]",
        ".tif .tiff .vrt",
        "a raster",
        "To take its cells as points, export it as XYZ (Raster > Conversion > Translate).",
    ),
    (rb"\xd0\xcf\x11\xe0", ".xls", "a workbook", "Save it as CSV first."),
    (rb"7z\xbc\xaf", ".7z", "a 7-Zip archive", UNPACK),
    (rb"Rar!\x1a", ".rar", "a RAR archive", UNPACK),
    (
        rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
        ".bz2 .xz .zst",
        "packed by bzip2, xz or zstd",
        UNPACK,
    ),
    (rb".{257}ustar[\x00 ]", ".tar", "a tar archive", UNPACK),
)
NUMBER = re.compile(rb"(?<![\w.:/-])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?(?![\w:/-])")


def kind_by_name(name: str) -> str | None:
    """The key in `ENDINGS` of a file name's last ending."""
    ending = PurePath(name).suffix.lower()
    return next((kind for kind, endings in ENDINGS.items() if ending in endings), None)


def could_be_cloud(name: str) -> bool:
    """Whether a file in a folder has the ending of a cloud, or of an archive."""
    is_cloud = kind_by_name(name) not in (None, VPC) or name.lower().endswith(UNREAD_CLOUDS)
    return is_cloud and not name.startswith(".")


def is_packed_by(start: bytes) -> str | None:
    """`GZIP` or `ZIP`, if a file starts as those do."""
    if start.startswith(b"\x1f\x8b"):
        return GZIP
    return ZIP if start.startswith((b"PK\3\4", b"PK\5\6")) else None


def kind_of(name: str, ending: str, start: bytes) -> str:
    """`LAS`, `PLY` or `TEXT`: which reader a file needs. Its contents outrank its ending."""
    refuse_foreign(name, ending, start)
    if is_packed_by(start):
        raise BareEarthError(f"'{name}' holds another archive. {UNPACK}")
    if re.match(rb"ply\s", start):
        return PLY
    if start.startswith(b"LASF") or ending.lower() in ENDINGS[LAS]:
        return LAS
    return PLY if ending.lower() in ENDINGS[PLY] else TEXT


def refuse_foreign(name: str, ending: str, start: bytes) -> None:
    """Name a format that we know but do not read, and the way out."""
    for mark, endings, what, way_out in FOREIGN:
        if ending.lower() in endings.split() or (mark and re.match(mark, start, re.DOTALL)):
            raise BareEarthError(f"'{name}' is {what}, which BareEarth does not read. {way_out}")


def best_of(names: Sequence[str], start_of: Callable[[int], bytes]) -> list[int]:
    """Indices of the clouds among a folder's or an archive's files: those of the best kind.

    Other kinds beside them are mostly the same points again, or check points. `start_of` gives
    the first bytes of the file with an index.
    """
    endings = [PurePath(name).suffix.lower() for name in names]
    for wanted in (ENDINGS[LAS], ENDINGS[PLY], ENDINGS[TEXT], UNREAD_CLOUDS):
        found = [
            index
            for index, ending in enumerate(endings)
            if ending in wanted and (ending not in OTHER_TEXT or _has_points(start_of(index)))
        ]
        if found:
            return found
    return []


def _has_points(start: bytes) -> bool:
    """Whether text is mostly lines of numbers, unlike a licence or a sheet of metadata.

    An empty file passes, so that it is reported as a tile that has failed.
    """
    lines = [line for line in start.replace(b"\0", b"").splitlines() if line.strip()]
    rows = sum(len(NUMBER.findall(line)) >= 3 for line in lines)
    return not lines or 2 * rows > len(lines)
