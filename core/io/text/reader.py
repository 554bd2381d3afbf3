"""Read XYZ text as people and spreadsheets save it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ... import limits
from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from .columns import ADVICE
from .layout import Layout, detect_layout
from .syntax import encoding_of, is_comment
from .table import TableCloud

ENDINGS = (".txt", ".xyz", ".csv", ".tsv", ".pts", ".asc")
NO_HEIGHT = (-9999, -99999, -32767, -32768)  # what exported grids put in empty cells
SAMPLE_LINES = 300
BLOCK_CHARACTERS = 2**21


def open_text(path: Path, columns: str | None, folder: Path | None, monitor: Monitor) -> Cloud:
    """Read the whole table, into `folder` if one is given. `columns` overrules the headings."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        try:
            sample = list(
                islice((line for block in _blocks(file, path) for line in block), SAMPLE_LINES)
            )
            layout = detect_layout(sample, columns, path.name, monitor)
            table = TableCloud(path, list(layout.columns), folder)
            file.seek(0)
            _read_table(file, path, layout, table, monitor)
        except UnicodeError as error:
            raise BareEarthError(
                f"'{path.name}' is not readable text. Save it as UTF-8."
            ) from error
    return table.cloud(monitor)


def _blocks(file: TextIO, path: Path) -> Iterator[list[str]]:
    """Whole lines, a few megabytes at a time, even from a file that has no line breaks."""
    while text := file.read(BLOCK_CHARACTERS):
        lines = (text + file.readline(limits.TEXT_LINE + 1)).split("\n")
        if max(map(len, lines)) > limits.TEXT_LINE:
            raise BareEarthError(
                f"'{path.name}' has a line of more than {limits.TEXT_LINE:,} characters. It must "
                "have one point on each line."
            )
        yield lines if lines[-1] else lines[:-1]


def _read_table(
    file: TextIO, path: Path, layout: Layout, table: TableCloud, monitor: Monitor
) -> None:
    wanted = list(layout.columns.values())
    axes = [list(layout.columns).index(axis) for axis in "xyz"]
    size, done, seen, skipped = path.stat().st_size, 0, 0, 0
    for lines in _blocks(file, path):
        done += sum(map(len, lines))
        monitor.progress(done / size)
        start, seen = max(seen, layout.first_line), seen + len(lines)
        lines = lines[len(lines) - max(seen - start, 0) :]
        values = layout.syntax.plain_table(lines, layout.width, wanted)
        if values is None:
            rows = [
                _parse_line(line, start + 1 + i, layout, path.name) for i, line in enumerate(lines)
            ]
            values = np.array([row for row in rows if row]).reshape(-1, len(wanted))
        placed = np.isfinite(values[:, axes]).all(axis=1) & ~np.isin(values[:, axes[2]], NO_HEIGHT)
        skipped += len(values) - int(placed.sum())
        table.add(values[placed])
    if skipped:
        monitor.warn(f"{skipped:,} rows of '{path.name}' lack x, y or z, and are left out.")


def _parse_line(line: str, number: int, layout: Layout, name: str) -> list[float] | None:
    """The slow way, for blocks with anything unusual in them. None for a line without a point."""
    fields = layout.syntax.split(line)
    if not fields or fields == layout.headings or is_comment(line):
        return None
    if name.lower().endswith(".pts") and line.strip().isdigit():  # the count before each scan
        return None
    separator = layout.syntax.separator
    written = max(len(fields), line.count(separator) + 1 if separator else 0)
    needed = max(layout.columns[axis] for axis in "xyz") + 1
    surplus = any(layout.syntax.number(field) is not None for field in fields[layout.width :])
    if written < needed or surplus:
        raise BareEarthError(
            f"Line {number:,} of '{name}' has {len(fields)} values where the others have "
            f"{layout.width}: {line.strip()[:60]!r}. Fix or delete that line."
        )
    row = []
    for column, index in layout.columns.items():
        value = layout.syntax.number(fields[index]) if index < len(fields) else np.nan
        if value is None:
            raise BareEarthError(
                f"Line {number:,} of '{name}' has {fields[index][:30]!r} in place of a number for "
                f"{column}. Fix or delete that line. If the columns are others: {ADVICE}"
            )
        row.append(value)
    return row
