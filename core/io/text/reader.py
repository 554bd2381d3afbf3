"""Read XYZ text as people and spreadsheets save it."""

from __future__ import annotations

import io
import re
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from ..packed import InputFile
from .headings import AXES
from .layout import Layout, detect_layout
from .no_data import HUGE, find_markers
from .rows import RowParser, line_blocks
from .syntax import encoding_of
from .table import TableCloud

SAMPLE_LINES = 300
# The headers of Esri's, GRASS's and Surfer's grids.
RASTER = re.compile(
    r"\ADSAA\s|^\W*(?:n_?(?:cols|rows)|(?:cols|rows)\s*:)[\s:=,;]*\d+[\s,;]*$",
    re.IGNORECASE | re.MULTILINE,
)
GRID_CORNER = re.compile(r"^\W*(?:xll|north\s*:|nrows|DSAA)", re.IGNORECASE | re.MULTILINE)


def open_text(
    path: Path, contents: InputFile, columns: str | None, folder: Path | None, monitor: Monitor
) -> Cloud:
    """Read the whole table, into `folder` if one is given. `columns` overrules the headings."""
    with contents.open("rb") as raw:
        encoding = encoding_of(path.name, raw.read(4096))
        raw.seek(0)
        file = io.TextIOWrapper(raw, encoding, errors="replace")
        try:
            start = file.read(1000)
            if RASTER.search(start) and GRID_CORNER.search(start):
                raise BareEarthError(
                    f"'{path.name}' is a raster grid, not a list of points. To take its cells as "
                    "points, export it as XYZ (Raster > Conversion > Translate)."
                )
            file.seek(0)
            lines = (line for block in line_blocks(file, path.name) for line in block)
            layout = detect_layout(list(islice(lines, SAMPLE_LINES)), columns, path.name, monitor)
            table = TableCloud(path, list(layout.columns), folder)
            file.seek(0)
            _read_table(file, contents, layout, table, monitor)
        except UnicodeError as error:
            raise BareEarthError(
                f"'{path.name}' is not readable text. Save it as UTF-8."
            ) from error
    _leave_out_no_data(path.name, table, monitor)
    return table.cloud(monitor, layout.units)


def _read_table(
    file: TextIO, contents: InputFile, layout: Layout, table: TableCloud, monitor: Monitor
) -> None:
    parser = RowParser(layout, contents.name)
    size, done, seen = contents.stat().st_size, 0, 0
    for lines in line_blocks(file, contents.name):
        done += sum(map(len, lines))
        monitor.progress(done / size)
        start, seen = max(seen, layout.first_line), seen + len(lines)
        values = parser.parse(lines[len(lines) - max(seen - start, 0) :], start + 1)
        for axis, huge in enumerate((HUGE**2, HUGE**2, HUGE)):
            values[np.abs(values[:, axis]) >= huge, axis] = np.nan
        table.add(values)
    parser.report(monitor)


def _leave_out_no_data(name: str, table: TableCloud, monitor: Monitor) -> None:
    for axis in AXES:
        monitor.check()
        markers, doubtful = find_markers(table.column(axis), is_height=axis == "z")
        before = table.count
        table.leave_out(axis, markers)
        if markers:
            monitor.warn(
                f"{before - table.count:,} rows of '{name}' are left out: their {axis} is "
                f"{' or '.join(f'{value:.10g}' for value in markers)}, which is taken as no data."
            )
        for value in doubtful:
            monitor.warn(
                f"Most rows of '{name}' have the height {value:.10g}, far from all others. If it "
                "means no data, delete those rows."
            )
