"""What the lines above a table, and the file's ending, say besides its headings."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .columns import ColumnChoice, ColumnDoubt
from .headings import COMPASS, INITIALS, Meaning, axis_of, meaning
from .syntax import Syntax, is_comment

NORTHING_FIRST_ENDING = re.compile(r"\.p?(nez|neh|yxz)d?(\.gz|\.zip)?$", re.IGNORECASE)
NORTHING_FIRST_CODE = re.compile(r"\bP?(NEZ|NEH|YXZ|YXH)D?\b(?! +[A-Z]{3})")  # not "NEZ PERCE"
# Notes such as "X = northing" and "Column 1: northing". The group is what they call it.
NOTE_ON_X = re.compile(r"\bx(?:.?axis)?\s*(?:[=:]|(?:is|ist|est|es)\b)\s*(\w{3,})", re.IGNORECASE)
NOTE_ON_FIRST = re.compile(r"\b(?:col\w{0,5}|field|spalte)\W{0,3}1\W{1,9}(\w+)", re.IGNORECASE)
FEET = re.compile(r"\b(us.?)?f(ee)?t\b", re.IGNORECASE)


def check_order(name: str, titles: list[str], syntax: Syntax, choice: ColumnChoice) -> None:
    """Raise `ColumnDoubt` if anything says that the column taken for x holds northings."""
    x, y, _ = choice.axes
    heading = choice.headings[x]
    if meaning(heading) in (Meaning("x", COMPASS), Meaning("x", INITIALS)):
        return
    if x < y and not axis_of(heading) and NORTHING_FIRST_ENDING.search(name):
        raise ColumnDoubt("its ending says that the northing comes first")
    for line in titles:
        is_coded = x < y and NORTHING_FIRST_CODE.search(line)
        names = NOTE_ON_X.findall(line) + (NOTE_ON_FIRST.findall(line) if x == 0 else [])
        fields = syntax.split(line.lstrip("#/% "))
        if len(fields) == len(choice.headings) and axis_of(fields[y]) == "x":
            names.append(fields[x])  # a second row of headings
        if is_coded or "y" in map(axis_of, names):
            raise ColumnDoubt(f"the line {line.strip()[:40]!r} says that x would be the northing")


def title_warnings(
    name: str, titles: list[str], syntax: Syntax, choice: ColumnChoice, has_units: bool
) -> Iterator[str]:
    """What the user should know of the lines that are passed over as titles."""
    if not has_units and any(map(FEET.search, titles)):
        yield f"The titles of '{name}' speak of feet. Unless its CRS does too, set UNITS."
    if not titles or len(fields := syntax.split(titles[-1])) != len(choice.headings):
        return
    start = f"In '{name}', line {len(titles):,} ({titles[-1].strip()[:40]!r}) is taken for a title"
    if syntax.numbers_in(titles[-1]) >= 2 and not is_comment(titles[-1]):
        yield f"{start}, and left out. If it is a point, fix it."
    elif not any(choice.headings) and axis_of(fields[choice.axes[2]]) == "z":
        yield f"{start}. If it has headings, with the northing first, set COLUMNS."
