"""Find the table, and its headings, in the first lines of a text file."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from .columns import (
    ADVICE,
    SKIP,
    ColumnChoice,
    ColumnDoubt,
    choose_columns,
    given_columns,
    name_columns,
    with_colours,
)
from .headings import AXES, BEFORE, POINT, axis_of, join_phrases, spelled_out, unit_in
from .no_data import UNKNOWN, without_markers
from .syntax import Syntax, detect_syntax, is_comment
from .titles import check_order, title_warnings

MOST_TITLES_OF_NUMBERS = 3  # lines such as a date, above the headings
SPACED_FIELD = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|[^\s(\[]+')


@dataclass(frozen=True)
class Layout:
    """A file's table.

    Attributes
    ----------
    first_line
        The index of the line where it starts.
    columns
        The index of each column that is read, by its name. x, y and z come first.
    text_columns
        The indices of those that hold words.
    heading_line
        The fields of the line of headings, which is repeated in files that were joined.
    middle, spread
        The median and the range of x, y and z in the first rows.
    units
        Metres in the horizontal and the vertical unit, where the headings give them.
    """

    syntax: Syntax
    first_line: int
    width: int
    columns: dict[str, int]
    text_columns: frozenset[int]
    heading_line: list[str]
    middle: tuple[float, ...]
    spread: tuple[float, ...]
    units: tuple[float | None, float | None]


def detect_layout(lines: list[str], columns: str | None, name: str, monitor: Monitor) -> Layout:
    """The layout of the file `name`, from its first lines. `columns` overrules its headings."""
    syntax = detect_syntax(lines)
    rows = _table_rows(lines, syntax)
    if not rows:
        raise BareEarthError(
            f"'{name}' has no line with three numbers (x, y and z) near its start. It must have "
            "one point on each line."
        )
    first = min(rows)
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    _check_width(name, max(map(len, rows.values())))
    titles = lines[:first]
    heading_line, headings, is_spaced = _find_headings(titles, syntax, width)
    _check_width(name, len(headings))
    written = max(_fields_written(lines[index], syntax) for index in rows)
    if syntax.separator and width < len(headings) <= written:  # the last columns are mostly empty
        width = len(headings)
    cells = [list(map(syntax.number, (row + [""] * width)[:width])) for row in rows.values()]
    sample = np.array(cells, float)
    for index in range(min(width, 3)):  # a grid may start with many rows of "nan"
        if np.isnan(sample[:, index]).all() and syntax.numbers_in(
            " ".join(rows[first][index:][:1])
        ):
            sample[:, index] = UNKNOWN
    text_columns = frozenset(index for index, column in enumerate(zip(*cells)) if None in column)

    if columns:
        choice = given_columns(columns, width)
        if choice is None:
            raise BareEarthError(
                f"COLUMNS is '{columns}', but must name x, y and z, once each, among the {width} "
                f"columns of '{name}'."
            )
    elif 0 < len(headings) < width and syntax.separator == "," and _is_whole(sample):
        raise BareEarthError(
            f"Line {first + 1} of '{name}' has {width} values under {len(headings)} headings. "
            "If commas are its decimal marks, save it with semicolons between the columns."
        )
    else:
        try:
            choice = choose_columns(headings, sample, is_spaced)
            check_order(name, titles, syntax, choice)
        except ColumnDoubt as doubt:
            text = f"The columns of '{name}' are ambiguous: {doubt}. {ADVICE}"
            raise BareEarthError(text) from None
    names = name_columns(with_colours(choice.headings, choice.axes, sample), choice.axes)
    is_numeric = np.isfinite(sample).any(axis=0)
    used = dict(zip(AXES, choice.axes))
    for index, column in enumerate(names):
        if column != SKIP and is_numeric[index] and index not in text_columns:
            used[column] = index
    # COLUMNS gives the order, but the units may still be in the file's own headings.
    worded = headings if columns and len(headings) == width else choice.headings
    x_unit, y_unit, z_unit = (unit_in(f"{choice.headings[i]} {worded[i]}") for i in choice.axes)
    units = (x_unit or y_unit, None if z_unit == (x_unit or y_unit) else z_unit)

    _report(name, choice, used, [names[index] for index in sorted(text_columns)], monitor)
    first = _with_broken_rows(lines, first, syntax, width)
    for warning in title_warnings(name, lines[:first], syntax, choice, any(units)):
        monitor.warn(warning)
    known = [without_markers(sample[:, index]) for index in choice.axes]
    return Layout(
        syntax,
        first,
        width,
        used,
        text_columns,
        syntax.split(heading_line),
        middle=tuple(float(np.median(values)) if len(values) else 0.0 for values in known),
        spread=tuple(float(np.ptp(values)) if len(values) else 0.0 for values in known),
        units=units,
    )


def _check_width(name: str, width: int) -> None:
    if width > limits.TEXT_COLUMNS:
        raise BareEarthError(
            f"'{name}' has {width} columns; the limit is {limits.TEXT_COLUMNS}. It must have one "
            "point on each line."
        )


def _fields_written(line: str, syntax: Syntax) -> int:
    return line.count(syntax.separator) + 1 if syntax.separator else len(syntax.split(line))


def _is_whole(values: np.ndarray) -> bool:
    return not (values[np.isfinite(values)] % 1).any()


def _table_rows(lines: list[str], syntax: Syntax) -> dict[int, list[str]]:
    """The fields of the lines that are rows, by index; not those of titles with numbers in them."""
    rows = {index: syntax.split(line) for index, line in enumerate(lines) if syntax.is_data(line)}
    numbers = {index: list(map(syntax.number, row)) for index, row in rows.items()}
    places = {i: tuple(k for k, n in enumerate(row) if n is not None) for i, row in numbers.items()}
    if not rows:
        return rows
    usual = Counter(found[:3] for found in places.values()).most_common(1)[0][0]
    indices = [index for index in rows if set(usual[1:]) <= set(places[index])]
    # A title starts with a word where most rows have a number. So may a row with a point's name.
    width = Counter(len(rows[index]) for index in indices).most_common(1)[0][0]
    has_decimals = {i: not _is_whole(np.array(numbers[i], float)) for i in indices}
    if sum(has_decimals.values()) > len(indices) / 2:
        indices = [
            index
            for index in indices
            if has_decimals[index] or (len(rows[index]) == width and usual[0] in places[index])
        ]
    if not any(len(axes_named(line)) == 3 for line in lines[: indices[0]]):
        for count in range(1, min(MOST_TITLES_OF_NUMBERS + 1, len(indices))):
            between = lines[indices[count - 1] + 1 : indices[count]]
            if any(len(axes_named(line)) == 3 and not is_comment(line) for line in between):
                indices = indices[count:]
                break
    while (
        len(indices) > 1 and usual[0] not in places[indices[0]] and _is_title(rows[indices[0]][0])
    ):
        del indices[0]
    return {index: rows[index] for index in indices}


def _is_title(first_field: str) -> bool:
    return first_field.endswith((":", "="))


def _with_broken_rows(lines: list[str], first: int, syntax: Syntax, width: int) -> int:
    """The table's first line. A broken first row must not pass for a title."""
    while first and syntax.numbers_in(lines[first - 1]) >= 2 and not is_comment(lines[first - 1]):
        numbers = list(map(syntax.number, syntax.split(lines[first - 1])))
        is_like_a_row = len(numbers) == width or not _is_whole(np.array(numbers, float))
        if numbers[0] is None or not is_like_a_row:
            break
        first -= 1
    return first


def axes_named(line: str) -> set[str]:
    """The axes that the words of a line name."""
    return set(filter(None, map(axis_of, re.split(r"[\s,;|]+", line[:2000]))))


def _find_headings(titles: list[str], syntax: Syntax, width: int) -> tuple[str, list[str], bool]:
    """The title line that best names the columns, its headings, and whether spaces part them."""
    best: tuple[str, list[str], bool] = ("", [], False)
    best_merit = (0, False)
    for index, line in enumerate(titles):
        for written, is_spaced in _ways_to_split(line, syntax):
            headings = spelled_out(written)
            axes = list(filter(None, map(axis_of, headings)))
            merit = (len(set(axes)), len(headings) == width)
            # A title may mention a height, or the north; headings that do not fit must say more.
            is_swapped = "x" in axes and "y" in axes[: axes.index("x")]
            is_sure = merit[1] or merit[0] == 3 or (not is_spaced and merit[0] == 2) or is_swapped
            is_sure = is_sure and not (is_spaced and set(axes) == {"z"})
            is_better = merit > best_merit or (merit == best_merit and line != best[0])
            if axes and is_sure and is_better and (len(headings) >= 3 or is_swapped):
                units = titles[index + 1] if index + 1 < len(titles) else ""
                best, best_merit = (line, _with_units(headings, units, syntax), is_spaced), merit
    if not best[1] and titles and syntax.separator and not is_comment(titles[-1]):
        headings = syntax.split(titles[-1])  # in words that we do not know
        if len(headings) == width and not syntax.numbers_in(titles[-1]):
            return titles[-1], headings, False
    return best


def _ways_to_split(line: str, syntax: Syntax) -> list[tuple[list[str], bool]]:
    """A line's possible headings, the likeliest first, and whether spaces part them."""
    line = line.lstrip("\ufeff#/%! ")
    if syntax.is_data(line) and not re.search("[:=]", line) and len(axes_named(line)) < 3:
        return []
    line = re.sub(r"^(columns?|fields?|format|order)\s*[:=]?\s+", "", line, flags=re.IGNORECASE)
    if syntax.separator and len(fields := syntax.split(line)) >= 3:
        return [(fields, False)]
    # Headings may be parted otherwise than the numbers.
    words = [word.strip("\"'") for word in SPACED_FIELD.findall(re.sub("[,;|]", " ", line))]
    if len(words) > 4 * limits.TEXT_COLUMNS or re.search(r"[:=]\s*[-+]?\d", line):
        return []  # such as "Min X: 1 Min Y: 2"
    parted = [field.strip("\"' ") for field in re.split(r"\s*[,;|\t]\s*|\s{2,}", line.strip())]
    ways = [(join_phrases(words), True), (join_phrases(words, BEFORE | POINT), True)]
    if all(len(axes_named(field)) < 3 for field in parted):
        ways.insert(len(ways) if len(parted) < 3 else 0, (parted, True))
    return ways


def _with_units(headings: list[str], next_line: str, syntax: Syntax) -> list[str]:
    """The headings with the units that a row below them gives."""
    units = syntax.split(next_line.lstrip("#/% "))
    if len(units) != len(headings):
        return headings
    return [
        f"{heading} ({unit.strip('([])')})" if axis_of(heading) and unit_in(unit) else heading
        for heading, unit in zip(headings, units)
    ]


def _report(
    name: str, choice: ColumnChoice, used: dict[str, int], wordy: list[str], monitor: Monitor
) -> None:
    def describe(column: str, index: int) -> str:
        heading = choice.headings[index] if column in AXES else ""
        return f"{column} is column {index + 1}" + (f" ('{heading}')" if heading else "")

    monitor.info(f"Columns of '{name}': {', '.join(describe(*each) for each in used.items())}.")
    for warning in choice.warnings:
        monitor.warn(f"Check the columns of '{name}'. {warning}")
    lost = [column for column in wordy if column not in (*used, SKIP)]
    if lost:
        monitor.warn(f"LAS holds no text, so these columns are left out: {', '.join(lost)}.")
