"""Make a LAS cloud from a table of numbers, losing no digit."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from ..las.extra_bytes import Widening
from ..las.header import Header
from ..las.points import fields_of, point_dtype, quantised
from ..spool import Spool
from .columns import HEADINGS

FEWEST_DECIMALS, MOST_DECIMALS = 2, 9
MILLIMETRE_DECIMALS = 3
LARGEST = {"classification": 255, "user_data": 255, "return_number": 15, "number_of_returns": 15}


class TableCloud:
    """Collects the rows of a table whose columns include x, y and z."""

    def __init__(self, path: Path, names: list[str], folder: Path | None) -> None:
        self._path, self._names = path, names
        self._rows = Spool(np.dtype([(name, "<f8") for name in names]), folder)
        self._low, self._high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        self._decimals = [0] * len(names)

    def add(self, values: np.ndarray) -> None:
        """Add rows (n, columns)."""
        if not len(values):
            return
        self._rows.add(np.ascontiguousarray(values).reshape(-1).view(self._rows.dtype))
        known = np.where(np.isfinite(values), values, 0.0).clip(-1e18, 1e18)
        self._low = np.minimum(self._low, known.min(axis=0))
        self._high = np.maximum(self._high, known.max(axis=0))
        self._decimals = [_decimals(*pair) for pair in zip(known.T, self._decimals)]

    def cloud(self, monitor: Monitor) -> Cloud:
        """LAS 1.4. A column goes into the field of its name if it fits, else into a dimension."""
        if not self._rows.count:
            raise BareEarthError(f"'{self._path.name}' has no row with all of x, y and z.")
        others = [name for name in self._names if name not in ("x", "y", "z")]
        standard = [name for name in others if name in HEADINGS and self._fits(name)]
        extras = {
            f"{name}_value" if name in HEADINGS else name: name
            for name in others
            if name not in standard
        }
        scales, offsets = zip(*(self._scale_and_offset(axis, monitor) for axis in "xyz"))
        has_colour = bool({"red", "green", "blue"} & set(standard))
        header = Header.new(7 if has_colour else 6, scales, offsets).patched(count=self._rows.count)
        widening = Widening(header, dict.fromkeys(extras, np.float64))

        def read() -> Iterator[np.ndarray]:
            for rows in self._rows.with_key(0):
                points = np.zeros(len(rows), point_dtype(header))
                fields = fields_of(points, header)
                fields["return_number"] = fields["number_of_returns"] = np.ones(len(rows), np.uint8)
                for axis, name in enumerate("xyz"):
                    points[name.upper()] = quantised(rows[name], header, axis)
                for name in standard:
                    known = np.where(np.isfinite(rows[name]), rows[name], 0)
                    fields[name] = rows[name] if name == "gps_time" else known.astype(np.uint16)
                yield widening.apply(points, {new: rows[old] for new, old in extras.items()})

        return Cloud(self._path, widening.header, read)

    def _fits(self, name: str) -> bool:
        column = self._names.index(name)
        in_range = self._low[column] >= 0 and self._high[column] <= LARGEST.get(name, 0xFFFF)
        return name == "gps_time" or (in_range and self._decimals[column] == 0)

    def _scale_and_offset(self, axis: str, monitor: Monitor) -> tuple[float, float]:
        column = self._names.index(axis)
        low, high, needed = self._low[column], self._high[column], self._decimals[column]
        offset = float(np.round((low + high) / 2))
        reach = max(high - offset, offset - low, 1e-3)
        room = min(int(np.floor(np.log10((2**31 - 2) / reach))), MOST_DECIMALS)
        if room < min(needed, MILLIMETRE_DECIMALS) or abs(offset) > 1e12:
            raise BareEarthError(
                f"{axis} in '{self._path.name}' runs from {low:g} to {high:g}, which LAS cannot "
                "hold without losing digits. Delete the stray rows, or split the file."
            )
        if room < needed:
            monitor.warn(f"LAS has room for {room} decimals of {axis}; further ones are rounded.")
        return float(f"1e{-min(max(needed, FEWEST_DECIMALS), room)}"), offset


def _decimals(values: np.ndarray, least: int) -> int:
    """Decimals that the values were written with; one more than `MOST_DECIMALS` if more."""
    for decimals in range(least, MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        if (np.abs(scaled - np.rint(scaled)) <= 8e-16 * np.abs(scaled)).all():
            return decimals
    return MOST_DECIMALS + 1
