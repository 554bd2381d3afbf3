"""Read the vertices of PLY files, as photogrammetry software writes them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import limits
from ..errors import BareEarthError, damaged
from ..monitor import Monitor
from .cloud import MEGABYTE, Cloud
from .packed import InputFile
from .text.columns import name_columns
from .text.headings import AXES
from .text.rows import line_blocks
from .text.syntax import Syntax
from .text.table import TableCloud

BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
TYPE_NAMES = {
    "i1": "char int8",
    "u1": "uchar uint8",
    "i2": "short int16",
    "u2": "ushort uint16",
    "i4": "int int32",
    "u4": "uint uint32",
    "f4": "float float32",
    "f8": "double float64",
}
TYPES = {name: code for code, names in TYPE_NAMES.items() for name in names.split()}
COARSEST_STEP = 0.01  # between the coordinates that a 32-bit float can hold, without a warning


@dataclass
class Element:
    """Rows of one kind, with the name and numpy code of each property; lists have no code."""

    name: str
    count: int
    properties: list[tuple[str, str]] = field(default_factory=list)

    @property
    def has_lists(self) -> bool:
        return not all(code for _, code in self.properties)

    def dtype(self, order: str) -> np.dtype:
        return np.dtype([(f"f{i}", order + code) for i, (_, code) in enumerate(self.properties)])


def open_ply(path: Path, contents: InputFile, folder: Path | None, monitor: Monitor) -> Cloud:
    """Read all vertices, into `folder` if one is given. A mesh's faces are passed over."""
    with contents.open("rb") as file:
        order, elements, comments = _read_header(file, path.name)
        before, vertices = _find_vertices(elements, order, path.name)
        headings = [name for name, _ in vertices.properties]
        axes = [[heading.lower() for heading in headings].index(axis) for axis in AXES]
        names = name_columns(headings, axes)
        types = {name: np.dtype(code).type for name, (_, code) in zip(names, vertices.properties)}
        table = TableCloud(path, names, folder, types)
        if order:
            file.seek(_start_of(vertices, before, order, file.tell(), contents))
            chunks = _binary_rows(file, vertices, order)
        else:
            chunks = _text_rows(file, vertices, sum(each.count for each in before), path.name)
        done = 0
        for values in chunks:
            table.add(values)
            done += len(values)
            monitor.progress(done / vertices.count)
    if done < vertices.count:
        raise damaged(path.name, f"it is cut off after {done:,} of its {vertices.count:,} points")
    monitor.info(f"Properties of '{path.name}': {', '.join(names)}.")
    cloud = table.cloud(monitor)
    step = float(np.spacing(np.float32(np.abs(cloud.header["offsets"]).max())))
    if order and types["x"] is np.float32 and step > COARSEST_STEP:
        monitor.warn(
            f"'{path.name}' holds coordinates as 32-bit numbers, which here go in steps of "
            f"{step:g}. For full precision, export it as LAS or LAZ."
        )
    for comment in comments:
        if re.search(r"(offset|shift|origin).*[1-9]", comment, re.IGNORECASE):
            monitor.warn(f"'{path.name}' notes {comment[:80]!r}, which is not added to its points.")
    return cloud


def _read_header(file: BinaryIO, name: str) -> tuple[str, list[Element], list[str]]:
    """The byte order, which is empty for text, the elements, and the comments."""
    if file.readline(16).strip() != b"ply":
        raise BareEarthError(f"'{name}' is not a PLY file. Copy or export it again.")
    order, elements, comments = None, [], []
    while (line := file.readline(limits.TEXT_LINE)) and file.tell() <= limits.PLY_HEADER_BYTES:
        keyword, *words = line.decode("latin-1").split() or [""]
        try:
            if keyword == "end_header" and order is not None:
                return order, elements, comments
            if keyword == "format":
                order = BYTE_ORDERS[words[0]]
            elif keyword == "element":
                elements.append(Element(words[0], abs(int(words[1][:30]))))
            elif keyword == "property":
                code = "" if words[0] == "list" else TYPES[words[0]]
                elements[-1].properties.append((" ".join(words[1:]), code))
            else:
                comments.append(" ".join(words))
        except (LookupError, ValueError) as error:
            raise damaged(name, f"its header has the line {line.strip()[:60]!r}") from error
    raise damaged(name, f"its header has no end within {limits.PLY_HEADER_BYTES:,} bytes")


def _find_vertices(elements: list[Element], order: str, name: str) -> tuple[list[Element], Element]:
    """The elements before the vertices, and the vertices."""
    index = next((i for i, element in enumerate(elements) if element.name == "vertex"), None)
    vertices = Element("vertex", 0) if index is None else elements[index]
    if not vertices.count or not {key.lower() for key, _ in vertices.properties} >= set(AXES):
        raise BareEarthError(f"'{name}' has no vertices with x, y and z. Export its points again.")
    if vertices.count > limits.POINTS or len(vertices.properties) > limits.TEXT_COLUMNS:
        raise BareEarthError(
            f"'{name}' is past the limit of {limits.POINTS:,} points, with {limits.TEXT_COLUMNS} "
            "properties each. If it is not damaged, export it in smaller parts."
        )
    before = elements[:index]
    if vertices.has_lists or (order and any(each.has_lists and each.count for each in before)):
        raise BareEarthError(
            f"'{name}' is a PLY file with lists in or before its vertices, which BareEarth does "
            "not read. Save it as LAS or LAZ, with CloudCompare for example."
        )
    return before, vertices


def _start_of(
    vertices: Element, before: list[Element], order: str, start: int, contents: InputFile
) -> int:
    """The byte at which binary vertices start, if the file is long enough for them all."""
    start += sum(each.count * each.dtype(order).itemsize for each in before if each.count)
    held = max(contents.stat().st_size - start, 0) // vertices.dtype(order).itemsize
    if held < vertices.count:
        raise damaged(
            contents.name, f"it is cut off after {held:,} of its {vertices.count:,} points"
        )
    return start


def _binary_rows(file: BinaryIO, vertices: Element, order: str) -> Iterator[np.ndarray]:
    dtype = vertices.dtype(order)
    most = 4 * MEGABYTE // dtype.itemsize
    for start in range(0, vertices.count, most):
        rows = np.frombuffer(file.read(min(most, vertices.count - start) * dtype.itemsize), dtype)
        with np.errstate(invalid="ignore"):  # a signalling NaN
            values = np.column_stack([rows[name].astype(float) for name in dtype.names or ()])
        yield values


def _text_rows(file: BinaryIO, vertices: Element, skip: int, name: str) -> Iterator[np.ndarray]:
    width, left = len(vertices.properties), vertices.count
    with io.TextIOWrapper(file, "latin-1") as text:
        for block in line_blocks(text, name):
            filled = list(filter(str.strip, block))
            lines, skip = filled[skip : skip + left], max(skip - len(filled), 0)
            if lines:
                mark = "," if "," in lines[0] else "."  # as some locales write it
                values = Syntax(None, mark).plain_table(lines, width, list(range(width)))
                if values is None:
                    raise damaged(name, f"not all of its vertices are lines of {width} numbers")
                yield values
            left -= len(lines)
            if not left:
                return
