"""Find the table in the first lines of a text file."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from .columns import SKIP, meaning, names_by_position, names_from_headings
from .syntax import Syntax, detect_syntax, is_comment

AXES = {"x", "y", "z"}


@dataclass(frozen=True)
class Layout:
    """Where a file's table starts (as a line index), and which columns are read, by name."""

    syntax: Syntax
    first_line: int
    width: int
    columns: dict[str, int]
    headings: list[str]


def detect_layout(lines: list[str], columns: str | None, name: str, monitor: Monitor) -> Layout:
    """The layout of the file `name`, from its first lines. `columns` overrules its headings."""
    if any(line.lower().startswith(("ncols", "nrows")) for line in lines[:2]):
        raise BareEarthError(f"'{name}' is a raster grid, not a list of points.")
    syntax = detect_syntax(lines)
    rows = {index: syntax.split(line) for index, line in enumerate(lines) if syntax.is_data(line)}
    if not rows:
        raise BareEarthError(
            f"'{name}' has no line with three numbers (x, y and z) near its start. It must have "
            "one point on each line."
        )
    first = min(rows)
    headings = _headings(lines[:first], syntax)
    width = max(Counter(map(len, rows.values())).most_common(1)[0][0], len(headings))
    if width > limits.TEXT_COLUMNS:
        raise BareEarthError(f"'{name}' has {width} columns; the limit is {limits.TEXT_COLUMNS}.")
    cells = [list(map(syntax.number, (row + [""] * width)[:width])) for row in rows.values()]
    sample, has_words = np.array(cells, float), [None in column for column in zip(*cells)]

    if columns:
        names = _given_names(columns, width, name)
    else:
        if 0 < len(headings) < width and syntax.separator == "," and not (sample % 1).any():
            raise BareEarthError(
                f"Line {first + 1} of '{name}' has {width} values under {len(headings)} headings. "
                "If commas are its decimal marks, save it with semicolons between the columns."
            )
        names = names_from_headings(headings + [""] * (width - len(headings)), name)
        names = names if set(names) >= AXES else names_by_position(sample, names, name)
    numeric = np.isfinite(sample).any(axis=0) & ~np.array(has_words)
    used = {
        column: index
        for index, column in enumerate(names)
        if column in AXES or (column != SKIP and numeric[index])
    }
    _report(lines[:first], names, used, has_words, name, monitor)
    # A broken first row must not pass for a title.
    while first and syntax.numbers_in(lines[first - 1]) >= 2 and not is_comment(lines[first - 1]):
        if len(syntax.split(lines[first - 1])) > width:
            break
        first -= 1
    return Layout(syntax, first, width, used, headings)


def _given_names(columns: str, width: int, file: str) -> list[str]:
    names = names_from_headings(re.split(r"\s*[,;]\s*|\s+", columns.strip()), file)
    if len(names) > width or not set(names) >= AXES:
        raise BareEarthError(
            f"COLUMNS is '{columns}', but must name x, y and z among the {width} columns of "
            f"'{file}'."
        )
    return names


def _headings(titles: list[str], syntax: Syntax) -> list[str]:
    """The fields of the title line that names the most axes; none if no line names any."""

    def split(line: str) -> list[str]:
        line = line.lstrip("\ufeff#/% ")
        fields = syntax.split(line) if syntax.separator else []
        if len(fields) < 3:  # headings may be spaced otherwise than the numbers
            fields = re.split(r"[\s,;]+", re.sub(r"\s*[(\[][^)\]]*[)\]]", "", line).strip())
        return fields

    def axes(fields: list[str]) -> int:
        return len({meant[0] for meant in map(meaning, fields) if meant} & AXES)

    named = [fields for fields in map(split, reversed(titles)) if len(fields) >= 3 and axes(fields)]
    return max(named, key=axes, default=[])


def _report(
    titles: list[str],
    names: list[str],
    used: dict[str, int],
    words: list[bool],
    file: str,
    monitor: Monitor,
) -> None:
    monitor.info(f"Columns of '{file}': {', '.join(n if n in used else SKIP for n in names)}.")
    lost = [name for name, wordy in zip(names, words) if wordy and name not in (*used, SKIP)]
    if lost:
        monitor.warn(f"LAS holds no text, so these columns are left out: {', '.join(lost)}.")
    if any(re.search(r"[(\[_](us.?)?f(ee)?t", line, re.IGNORECASE) for line in titles):
        monitor.warn(f"The headings of '{file}' speak of feet. Unless its CRS does too, set UNITS.")
