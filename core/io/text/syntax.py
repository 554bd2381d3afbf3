"""How a text file spells its numbers: encoding, separator and decimal mark."""

from __future__ import annotations

import codecs
import csv
import re
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from ...errors import BareEarthError

SEPARATORS = (";", "\t", "|", ",", None)  # None: any run of white space
MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "inf", "-inf", "+inf", "-"}
SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#nv", "#wert!", "#valeur!")
MISSING.update(SHEET_ERRORS, ("infinity", "-infinity", "nodata"))
QUOTED_OR_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
COMMENTS = ("#", "//", "%")
MARKS = (  # UTF-32 first: its mark starts like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _number_pattern(mark: str, groupers: str) -> re.Pattern:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groupers}][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[+-]?[0-9]+)?")


GROUPERS = {".": ", '’\u00a0\u202f", ",": ". '’\u00a0\u202f"}
NUMBERS = {mark: _number_pattern(mark, groupers) for mark, groupers in GROUPERS.items()}


def encoding_of(name: str, start: bytes) -> str:
    """Digits are the same in every legacy code page, so the commonest one stands for all."""
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    # Fixed-width exports pad their fields with zero bytes; binary files have other such bytes too.
    if b"\0" in start.rstrip(b"\0") and re.search(rb"[\x01-\x08\x0e-\x19]", start):
        raise BareEarthError(
            f"'{name}' is not a text file, nor LAS, LAZ or PLY. Export its points in one of those "
            "formats."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


@dataclass(frozen=True)
class Syntax:
    separator: str | None
    decimal_mark: str

    def split(self, line: str) -> list[str]:
        """The fields of a line, unquoted, without empty ones at its end."""
        line = line.strip("\ufeff\x1a\0\r\n").replace("\0", " ")
        if self.separator is None:
            fields = QUOTED_OR_WORD.findall(line) if '"' in line else line.split()
        elif '"' in line:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            fields = line.split(self.separator)
        fields = [field.strip().strip("\"'") for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def number(self, field: str) -> float | None:
        """A field's value; NaN if it says that there is none; None if it is no number."""
        field = field.lower().replace("\u2212", "-")
        if field in MISSING:
            return np.nan
        if not NUMBERS[self.decimal_mark].fullmatch(field):
            return None
        digits = field.translate(dict.fromkeys(map(ord, GROUPERS[self.decimal_mark])))
        return float(digits.replace(",", "."))

    def numbers_in(self, line: str) -> int:
        return sum(bool(field) and self.number(field) is not None for field in self.split(line))

    def is_data(self, line: str) -> bool:
        return not is_comment(line) and self.numbers_in(line) >= 3

    def plain_table(self, lines: list[str], width: int, wanted: list[int]) -> np.ndarray | None:
        """The `wanted` columns, quickly; None unless every line is `width` plain fields."""
        text = "\n".join(lines)
        if not text.strip():
            return None
        if "#" in text or "%" in text or "//" in text:  # it may be a comment
            return None
        if '"' in text:
            if self._has_quoted_separator(text):
                return None
            text = text.replace('""', "?").replace('"', "")
            lines = text.split("\n")
        if self.decimal_mark == ",":
            if "." in text or self.separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        is_partial = len(wanted) < width  # or else loadtxt counts the fields
        if is_partial and self._widths(lines) != {width}:
            return None
        columns = wanted if is_partial else None
        try:
            table = np.loadtxt(
                lines, delimiter=self.separator, usecols=columns, comments=None, ndmin=2
            )
        except (ValueError, IndexError):
            return None
        if table.shape != (len(lines), len(wanted)):
            return None
        return table if is_partial else table[:, wanted]

    def _has_quoted_separator(self, text: str) -> bool:
        quoted = "".join(text.split('"')[1::2])
        return self.separator in quoted if self.separator else bool(re.search(r"\s", quoted))

    def _widths(self, lines: list[str]) -> set[int]:
        if self.separator is None:
            return set(map(len, map(str.split, lines)))
        return {count + 1 for count in set(map(methodcaller("count", self.separator), lines))}


def is_comment(line: str) -> bool:
    start = line.lstrip("\ufeff \t").lower()
    return start.startswith(COMMENTS) and not start.startswith(SHEET_ERRORS)


def detect_syntax(lines: list[str]) -> Syntax:
    """The syntax under which the most lines are data, and then the most fields are numbers."""

    def merit(syntax: Syntax) -> tuple[int, bool, int]:
        data = [line for line in lines if syntax.is_data(line)]
        # Columns lined up with runs of tabs have no even width; as white space they do.
        even = syntax.separator != "\t" or len({len(syntax.split(line)) for line in data}) < 2
        return len(data), even, -SEPARATORS.index(syntax.separator)

    def fields_read(syntax: Syntax) -> int:
        return sum(map(syntax.numbers_in, lines))

    best = []
    for separator in SEPARATORS:
        point, comma = Syntax(separator, "."), Syntax(separator, ",")
        # Where both fit, as in "1,234", a mark is decimal: nobody groups whole-metre coordinates.
        has_points = any("." in line for line in lines if point.is_data(line))
        marks = (point, comma) if has_points or separator == "," else (comma, point)
        if not any("," in line for line in lines):
            marks = (point, point)
        best.append(max(marks, key=fields_read))
    return max(best, key=merit)
