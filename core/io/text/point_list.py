"""Read a surveyor's list of points, with its names and descriptions."""

from __future__ import annotations

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import BareEarthError, check_is_file
from ...monitor import Monitor
from .headings import AXES, is_label, unit_in
from .layout import Layout, detect_layout
from .rows import line_blocks
from .syntax import detect_syntax, encoding_of, is_comment

SAMPLE_LINES = 300
MOST_LINES = 1_000_000
MOST_COLUMNS_BEFORE = 4  # x and y


@dataclass(frozen=True)
class PointList:
    """Points (n, 3), NaN where a number is missing, with the text of their fields.

    Attributes
    ----------
    fields
        Each point's values, by the field's name.
    height_unit
        Metres in a unit of z, if the list says so.
    """

    xyz: np.ndarray
    names: list[str]
    fields: dict[str, list[str]]
    height_unit: float | None = None

    def field(self, name: str) -> list[str]:
        """A field's values by its name in any letter case, or by its number in a text file."""
        for key, values in self.fields.items():
            if key.casefold() in (name.casefold(), f"field_{name}"):
                return values
        raise BareEarthError(
            f"The check points have no field '{name}'. They have: "
            f"{', '.join(self.fields) or 'none'}."
        )


def read_point_list(
    path: Path, columns: str | None, bounds: tuple[float, ...] | None, monitor: Monitor
) -> PointList:
    """Read a table. Where its columns are in doubt, the points are taken to lie within `bounds`.

    `bounds` are west, south, east and north in the table's units.
    """
    lines, said = _lines_of(path), list[str]()
    noting = Monitor(warn=said.append)
    try:
        layout = detect_layout(lines[:SAMPLE_LINES], columns, path.name, noting)
    except BareEarthError:
        found = None if columns or not bounds else _by_place(lines, path.name, bounds, monitor)
        if found is None:
            raise
        return found
    points = _points(lines, layout, columns)
    swapped = replace(points, xyz=points.xyz[:, [1, 0, 2]])
    if bounds and not columns and not _count_in(points, bounds) and _count_in(swapped, bounds):
        monitor.warn(f"The points of '{path.name}' fit only with x and y swapped, so they are.")
        return swapped
    for warning in said:
        if warning.startswith("Check the columns"):  # the others are about making a cloud
            monitor.warn(warning)
    return points


def _lines_of(path: Path) -> list[str]:
    check_is_file(path)
    lines: list[str] = []
    with path.open("rb") as raw:
        encoding = encoding_of(path.name, raw.read(4096))
        raw.seek(0)
        for block in line_blocks(io.TextIOWrapper(raw, encoding, errors="replace"), path.name):
            lines += block
            if len(lines) > MOST_LINES:
                raise BareEarthError(
                    f"'{path.name}' has more than {MOST_LINES:,} lines. To compare two clouds, use "
                    "Evaluate against a reference."
                )
    return lines


def _by_place(
    lines: list[str], name: str, bounds: tuple[float, ...], monitor: Monitor
) -> PointList | None:
    """Try PENZD, PNEZD and their like: three columns in a row, with either axis first."""
    trials, syntax = {}, detect_syntax(lines[:SAMPLE_LINES])
    for before in range(MOST_COLUMNS_BEFORE + 1):
        for order in ("x,y,z", "y,x,z"):
            columns = "-," * before + order
            with suppress(BareEarthError):
                layout = detect_layout(lines[:SAMPLE_LINES], columns, name, Monitor())
                points = _points(lines, replace(layout, syntax=syntax), columns)
                measured = int((np.nan_to_num(points.xyz) % 1).any(axis=0).sum())
                trials[columns] = (_count_in(points, bounds), measured), points
    best = max((merit for merit, _ in trials.values()), default=(0, 0))
    if not best[0]:
        return None
    first, *others = [columns for columns, (merit, _) in trials.items() if merit == best]
    text = f"The columns of '{name}' are taken as {first}, which puts the points on the terrain."
    if others:
        monitor.warn(f"{text} So would {others[0]}; if that is right, set COLUMNS.")
    else:
        monitor.info(text)
    return trials[first][1]


def _count_in(points: PointList, bounds: tuple[float, ...]) -> int:
    xy = points.xyz[:, :2]
    return int(((xy >= bounds[:2]) & (xy <= bounds[2:])).all(axis=1).sum())


def _points(lines: list[str], layout: Layout, columns: str | None) -> PointList:
    """Every row below the headings, even one that lacks a number: it is to be listed."""
    syntax, axes = layout.syntax, [layout.columns[axis] for axis in AXES]
    start = layout.first_line
    while start and syntax.numbers_in(lines[start - 1]) == 2 and layout.heading_line:
        if len(syntax.split(lines[start - 1])) < max(axes):
            break
        start -= 1
    rows = (syntax.split(line) for line in lines[start:] if not is_comment(line))
    table = [row for row in rows if row and row != layout.heading_line]
    width = max(layout.width, *map(len, table))
    if syntax.separator is None and width > layout.width > max(axes) + 1:  # a description's words
        width = layout.width
        table = [[*row[: width - 1], " ".join(row[width - 1 :])] for row in table]
    cells = [list(column) for column in zip(*((row + [""] * width)[:width] for row in table))]
    xyz = np.array([list(map(syntax.number, cells[index])) for index in axes], dtype=float).T

    headings = layout.heading_line if len(layout.heading_line) >= layout.width else []
    given = [word.strip() for word in (columns or "").split(",")]
    fields = {}
    for titles in (given, headings, [f"field_{index + 1}" for index in range(width)]):
        fields.update({t: values for t, values in zip(titles, cells) if t not in ("", "-")})
    labels = [i for i, heading in enumerate(headings) if is_label(heading) and i not in axes]
    named_by = 0 if min(axes) > 0 else next(iter(labels), None)
    numbers = [str(number + 1) for number in range(len(table))]
    unit = unit_in(headings[axes[2]]) if headings else None
    return PointList(xyz, numbers if named_by is None else cells[named_by], fields, unit)
