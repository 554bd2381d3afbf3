"""Make a LAS cloud from a table of numbers, losing no digit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ...errors import BareEarthError
from ...monitor import Monitor
from ..cloud import Cloud
from ..crs.records import with_units_only
from ..las.extra_bytes import Widening
from ..las.header import Header
from ..las.points import fields_of, point_dtype, quantised
from ..spool import Spool, take_records
from .columns import COLOURS
from .headings import AXES, FIELDS

FEWEST_DECIMALS, MOST_DECIMALS = 2, 9
MILLIMETRE_DECIMALS = 3
BINARY_DECIMALS = 4  # for lengths that were not written in decimals
LARGEST = {"classification": 255, "user_data": 255, "return_number": 15, "number_of_returns": 15}


class TableCloud:
    """Collects the rows of a table whose columns include x, y and z.

    `types` gives the columns' numpy types, where the file has such; those of text are doubles.
    """

    def __init__(
        self,
        path: Path,
        names: list[str],
        folder: Path | None,
        types: Mapping[str, type] | None = None,
    ) -> None:
        self._path, self._names, self._types = path, names, types
        self._rows = Spool(np.dtype([(name, "<f8") for name in names]), folder)
        self._unplaced = 0
        self._left_out: dict[str, list[float]] = {}
        self.count = 0

    def add(self, values: np.ndarray) -> None:
        """Add rows (n, columns). Those that lack a coordinate are only counted."""
        placed = np.isfinite(values[:, [self._names.index(axis) for axis in AXES]]).all(axis=1)
        self._unplaced += len(values) - int(placed.sum())
        self._rows.add(np.ascontiguousarray(values[placed]).reshape(-1).view(self._rows.dtype))
        self.count = self._rows.count

    def column(self, name: str) -> Iterator[np.ndarray]:
        """A column's values, a chunk at a time."""
        return (rows[name] for rows in self._chunks())

    def leave_out(self, name: str, values: list[float]) -> None:
        """Drop the rows that have one of these values in a column."""
        if values:
            self._left_out[name] = values
            self.count = sum(map(len, self._chunks()))

    def _chunks(self) -> Iterator[np.ndarray]:
        for rows in self._rows.with_key(0):
            for name, values in self._left_out.items():
                rows = take_records(rows, np.flatnonzero(~np.isin(rows[name], values)))
            if len(rows):
                yield rows

    def cloud(
        self, monitor: Monitor, units: tuple[float | None, float | None] = (None, None)
    ) -> Cloud:
        """LAS 1.4. A column goes into the field of its name if it fits, else into a dimension.

        `units` has the metres in the horizontal and the vertical unit, where the file gives them.
        """
        if not self.count:
            raise BareEarthError(f"'{self._path.name}' has no row with all of x, y and z.")
        if self._unplaced:
            monitor.warn(
                f"{self._unplaced:,} rows of '{self._path.name}' have no data for x, y or z, and "
                "are left out."
            )
        self._measure(monitor)
        factors = {name: 1 for name in self._names if name in FIELDS[3:] and self._fits(name)}
        factors.update(self._colour_factors())
        extras = {
            f"{name}_value" if name in FIELDS else name: name
            for name in self._names
            if name not in (*AXES, *factors)
        }
        scales, offsets = zip(*(self._scale_and_offset(axis, monitor) for axis in AXES))
        header = Header.new(7 if set(COLOURS) & set(factors) else 6, scales, offsets)
        header = with_units_only(header.patched(count=self.count), *units)
        types = {new: (self._types or {}).get(old, np.float64) for new, old in extras.items()}
        widening = Widening(header, types)

        def read() -> Iterator[np.ndarray]:
            for rows in self._chunks():
                points = np.zeros(len(rows), point_dtype(header))
                fields = fields_of(points, header)
                fields["return_number"] = fields["number_of_returns"] = np.ones(len(rows), np.uint8)
                for axis, name in enumerate(AXES):
                    points[name.upper()] = quantised(rows[name], header, axis)
                for name, factor in factors.items():
                    if name == "gps_time":
                        fields[name] = rows[name]
                    else:
                        fields[name] = np.rint(_finite(rows[name]) * factor).astype(np.uint16)
                with np.errstate(invalid="ignore", over="ignore"):  # text that breaks its type
                    widened = widening.apply(
                        points, {new: rows[old] for new, old in extras.items()}
                    )
                yield widened

        return Cloud(self._path, widening.header, read, is_table=True)

    def _measure(self, monitor: Monitor) -> None:
        """Find the range and the decimals of the columns that LAS has fields for."""
        names = [name for name in self._names if name in FIELDS and name != "gps_time"]
        self._low, self._high = dict.fromkeys(names, np.inf), dict.fromkeys(names, -np.inf)
        self._decimals = dict.fromkeys(names, 0)
        for rows in self._chunks():
            monitor.check()
            for name in names:
                values = _finite(rows[name])
                self._low[name] = min(self._low[name], float(values.min()))
                self._high[name] = max(self._high[name], float(values.max()))
                self._decimals[name] = _decimals(values, self._decimals[name])

    def _fits(self, name: str) -> bool:
        if name == "gps_time":
            return True
        in_range = self._low[name] >= 0 and self._high[name] <= LARGEST.get(name, 0xFFFF)
        return in_range and self._decimals[name] == 0

    def _colour_factors(self) -> dict[str, int]:
        """LAS has 16 bits for each colour, and viewers show 8-bit values as black."""
        if not set(COLOURS) <= set(self._names) or min(self._low[name] for name in COLOURS) < 0:
            return {}
        highest = max(self._high[name] for name in COLOURS)
        if highest <= 1 and any(self._decimals[name] for name in COLOURS):
            return dict.fromkeys(COLOURS, 0xFFFF)
        return dict.fromkeys(COLOURS, 256) if highest <= 0xFF else {}

    def _scale_and_offset(self, axis: str, monitor: Monitor) -> tuple[float, float]:
        low, high, needed = self._low[axis], self._high[axis], self._decimals[axis]
        offset = float(np.round((low + high) / 2))
        half_range = max(high - offset, offset - low, 1e-3)
        room = min(int(np.floor(np.log10((2**31 - 2) / half_range))), MOST_DECIMALS)
        if room < min(needed, MILLIMETRE_DECIMALS) or abs(offset) > 1e12:
            raise BareEarthError(
                f"{axis} in '{self._path.name}' runs from {low:g} to {high:g}, which LAS cannot "
                "hold without losing digits. Delete the stray rows, or split the file."
            )
        if self._types and needed > MOST_DECIMALS:
            could_be_degrees = axis != "z" and high - low < 1
            needed = room if could_be_degrees else min(room, BINARY_DECIMALS)
        if room < needed:
            monitor.warn(f"LAS has room for {room} decimals of {axis}; further ones are rounded.")
        return float(f"1e{-min(max(needed, FEWEST_DECIMALS), room)}"), offset


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0).clip(-1e18, 1e18)


def _decimals(values: np.ndarray, least: int) -> int:
    """Decimals that the values were written with; one more than `MOST_DECIMALS` if more."""
    for decimals in range(least, MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        if (np.abs(scaled - np.rint(scaled)) <= 8e-16 * np.abs(scaled)).all():
            return decimals
    return MOST_DECIMALS + 1
