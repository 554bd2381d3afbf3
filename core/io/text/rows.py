"""Turn the lines of a table into numbers, passing over those that hold no point."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from .columns import ADVICE
from .headings import AXES
from .layout import Layout, axes_named
from .syntax import is_comment

BLOCK_CHARACTERS = 2**21
PIECE_LINES = 512  # of a block that is not plain; only the pieces that are not go the slow way
FREE_STRAYS, STRAYS_PER_ROW = 200, 0.2  # more lines without a point than this make it no table
NEARBY = 50_000.0  # in the file's units
COORDINATE = re.compile(r"-?\d+\.\d+|-?\d{5,}")


def line_blocks(file: TextIO, name: str) -> Iterator[list[str]]:
    """Whole lines, a few megabytes at a time, even from a file that has no line breaks."""
    while text := file.read(BLOCK_CHARACTERS):
        lines = (text + file.readline(limits.TEXT_LINE + 1)).split("\n")
        if max(map(len, lines)) > limits.TEXT_LINE:
            raise BareEarthError(
                f"'{name}' has a line of more than {limits.TEXT_LINE:,} characters. It must have "
                "one point on each line."
            )
        yield lines if lines[-1] else lines[:-1]


class RowParser:
    """Parses a file's lines in order.

    A line that cannot be a point, such as a footer, is passed over. One that looks like a point,
    but does not fit the table, stops the run: leaving it out or guessing could both be wrong.
    """

    def __init__(self, layout: Layout, name: str) -> None:
        self._layout, self._name = layout, name
        self._wanted = list(layout.columns.values())
        self._axes = self._wanted[:3]
        self._rows, self._strays, self._first_stray = 0, 0, ""
        self._words: Counter[str] = Counter()

    def parse(self, lines: list[str], first_number: int) -> np.ndarray:
        """The values (n, columns) in lines that start at the file's line `first_number`."""
        values = self._layout.syntax.plain_table(lines, self._layout.width, self._wanted)
        if values is None and len(lines) > PIECE_LINES:
            starts = range(0, len(lines), PIECE_LINES)
            pieces = [self.parse(lines[at : at + PIECE_LINES], first_number + at) for at in starts]
            return np.concatenate(pieces)
        if values is None:
            numbered = enumerate(lines, first_number)
            rows = (self._parse_line(line, number) for number, line in numbered if line)
            values = np.array([row for row in rows if row]).reshape(-1, len(self._wanted))
        self._rows += len(values)
        return values

    def report(self, monitor: Monitor) -> None:
        if self._strays:
            more = f", and {self._strays - 1:,} more such lines," if self._strays > 1 else ""
            verb = "hold no point, and are" if more else "holds no point, and is"
            monitor.warn(f"In '{self._name}', {self._first_stray}{more} {verb} left out.")
        for column, count in self._words.items():
            monitor.warn(
                f"LAS holds no text, so {count:,} words among the numbers of {column} are left out."
            )

    def _parse_line(self, line: str, number: int) -> list[float] | None:
        """The slow way, for anything unusual. None for a line without a point."""
        layout, syntax = self._layout, self._layout.syntax
        fields = syntax.split(line)
        if fields == layout.heading_line or is_comment(line) or not re.search(r"\w", line):
            return None
        if len(fields) == 1 and fields[0].isdigit() and self._name.lower().endswith(".pts"):
            return None  # the count before each scan
        written = line.count(syntax.separator) + 1 if syntax.separator else 0
        fields += [""] * (min(written, layout.width) - len(fields))
        values = list(map(syntax.number, fields))
        xyz = [values[index] if index < len(values) else None for index in self._axes]
        if None not in xyz and (len(fields) == layout.width or self._fits_all_the_same(values)):
            return self._row(values)
        starts_as_a_row = re.match(r"\W*\d", line) or 0 in layout.text_columns
        if (starts_as_a_row and xyz.count(None) < 2) or self._mentions_a_point(line):
            raise self._broken(line, number, fields, xyz)
        if axes_named(line) >= {"x", "y"} and len(fields) >= 3 and not any(values):
            self._check_headings(line, number)
        self._pass_over(line, number)
        return None

    def _row(self, values: list[float | None]) -> list[float]:
        if len(values) > self._layout.width and None in values[max(self._axes) :]:
            values = values[: values.index(None, max(self._axes)) + 1]  # the rest is its text
        row = []
        for column, index in self._layout.columns.items():
            value = values[index] if index < len(values) else np.nan
            if value is None:
                self._words[column] += 1
            row.append(np.nan if value is None else value)
        return row

    def _fits_all_the_same(self, values: list[float | None]) -> bool:
        """Whether a row of another length has x, y and z in their columns nevertheless."""
        layout = self._layout
        tail = values[max(self._axes) + 1 :]
        if len(values) > layout.width:  # a description may have a separator in it
            described = None in values[max(self._axes) + 1 : layout.width + 1]
            in_text = (values[index] for index in layout.text_columns if index > max(self._axes))
            if not described or (tail[0] is not None and any(v and v % 1 for v in in_text)):
                return False

        def distance(shift: int) -> float:
            places = [index + shift for index in self._axes[:2]]
            found = [values[place] if 0 <= place < len(values) else None for place in places]
            pairs = zip(found, layout.middle)
            return sum(np.inf if value is None else abs(value - middle) for value, middle in pairs)

        shifted = min(map(distance, (-2, -1, 1, 2)))
        return not distance(0) > 10 * (shifted + max(layout.spread[:2]))

    def _mentions_a_point(self, line: str) -> bool:
        numbers = list(map(float, COORDINATE.findall(line)))
        x, y, _ = self._layout.middle
        reach = NEARBY + max(self._layout.spread[:2])
        return len(numbers) > 1 and all(
            any(abs(number - middle) < reach for number in numbers) for middle in (x, y)
        )

    def _check_headings(self, line: str, number: int) -> None:
        """Files that were joined may have their columns in different orders."""
        syntax = self._layout.syntax
        named = [axes_named(field) for field in syntax.split(line.lstrip("/"))]
        if any(named[index : index + 1] != [{axis}] for axis, index in zip(AXES[:2], self._axes)):
            raise BareEarthError(
                f"Line {number:,} of '{self._name}' starts a table with other headings: "
                f"{line.strip()[:60]!r}. Split the file there, or delete that line."
            )

    def _pass_over(self, line: str, number: int) -> None:
        self._strays += 1
        self._first_stray = self._first_stray or f"line {number:,} ({line.strip()[:40]!r})"
        if self._strays > FREE_STRAYS + STRAYS_PER_ROW * self._rows:
            raise BareEarthError(
                f"'{self._name}' has many lines without a point, such as {self._first_stray}. It "
                "must have one point on each line."
            )

    def _broken(
        self, line: str, number: int, fields: list[str], xyz: list[float | None]
    ) -> BareEarthError:
        start = f"Line {number:,} of '{self._name}' has"
        if len(fields) != self._layout.width:
            return BareEarthError(
                f"{start} {len(fields)} values where the others have {self._layout.width}: "
                f"{line.strip()[:60]!r}. Fix or delete that line."
            )
        axis = xyz.index(None)
        return BareEarthError(
            f"{start} {fields[self._axes[axis]][:30]!r} in place of a number for {AXES[axis]}. Fix "
            f"or delete that line. If the columns are others: {ADVICE}"
        )
