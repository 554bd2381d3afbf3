"""What PROJ misses in the WKT that lidar software writes."""

from __future__ import annotations

import re

TOKEN = re.compile(r'"[^"]*"|([A-Za-z_]{1,24})\s{0,8}\[|\]')
VERTICAL = ("VERT_CS", "VERTCS", "VERTCRS")
COMPOUND = re.compile(r'(?:COMPD_CS|COMPOUNDCRS)\s*\[\s*"[^"]*"\s*,', re.IGNORECASE)
UNIT = re.compile(r'UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)', re.IGNORECASE)
FOOT, US_FOOT = 0.3048, 1200 / 3937


def split_heights(text: str) -> tuple[str, str]:
    """The WKT without its vertical system, and that system's, which is empty if there is none.

    Writers put it in a compound system as they should, but also inside the projected one, after
    it, or alone. Some give a foot the length 1.
    """
    span = _first_node(text, VERTICAL)
    if span is None:
        return text, ""
    heights = UNIT.sub(_with_true_length, text[slice(*span)])
    rest = text[: span[0]].rstrip(", \t\r\n") + text[span[1] :]
    compound = COMPOUND.match(rest)
    if compound:
        rest = rest[compound.end() :]
    whole = _first_node(rest, None)
    return rest[slice(*whole)] if whole else "", heights


def linear_unit(text: str) -> float | None:
    """Metres in the unit of a projected system, even if the rest of its WKT is unreadable."""
    horizontal = COMPOUND.sub("", split_heights(text)[0]).lstrip()
    units = UNIT.findall(horizontal) if horizontal.upper().startswith("PROJ") else []
    return unit_named(units[-1][0]) if units else None


def unit_named(text: str) -> float | None:
    """Metres in the unit that a name such as 'NAVD88 height (ftUS)' mentions."""
    words = re.sub(r"[^a-z]+", " ", text.lower())
    if re.search(r"\b(ftus|usft|sft|(us|u s|survey) ?(foot|feet|ft)|(foot|feet|ft) us)\b", words):
        return US_FOOT
    if re.search(r"\b(foot|feet|ft|ift)\b", words):
        return FOOT
    return 1.0 if re.search(r"\b(m|met(er|re|ro)s?)\b", words) else None


def _with_true_length(unit: re.Match) -> str:
    named = unit_named(unit[1])
    return f'UNIT["{unit[1]}",{named!r}' if named and float(unit[2]) == 1 else unit[0]


def _first_node(text: str, keywords: tuple[str, ...] | None) -> tuple[int, int] | None:
    """Start and end of the first node with one of these keywords, or with any."""
    start, depth = 0, 0
    for token in TOKEN.finditer(text):
        if token[1] and (depth or keywords is None or token[1].upper() in keywords):
            start = start if depth else token.start()
            depth += 1
        elif token[0] == "]" and depth:
            depth -= 1
            if not depth:
                return start, token.end()
    return None
