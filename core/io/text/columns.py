"""What the columns of a text file hold."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ...errors import BareEarthError

# LAS fields by laspy's name, with the headings that mean them; the first heading wins over others.
HEADINGS = {
    "x": ("x", "easting", "east", "e", "longitude", "lon", "long", "lng", "rechtswert", "ost"),
    "y": ("y", "northing", "north", "n", "latitude", "lat", "hochwert", "nord"),
    "z": ("z", "elevation", "elev", "height", "h", "altitude", "alt", "hohe", "hoehe"),
    "intensity": ("intensity", "i"),
    "classification": ("classification", "class"),
    "return_number": ("returnnumber", "return"),
    "number_of_returns": ("numberofreturns", "returns"),
    "gps_time": ("gpstime",),
    "point_source_id": ("pointsourceid",),
    "user_data": ("userdata",),
    "red": ("red", "r"),
    "green": ("green", "g"),
    "blue": ("blue", "b"),
}
SKIP = "-"
HIGHEST_GROUND = 30_000  # in feet, too
ADVICE = "Name them in the advanced parameter COLUMNS, such as id,x,y,z or y,x,z."


def meaning(heading: str) -> tuple[str, int] | None:
    """The field that a heading such as 'Easting (m)' names, and how plainly (0 is best)."""
    plain = unicodedata.normalize("NFKD", heading).lower()
    plain = re.sub(r"[(\[].*|[_ ](m|ft|deg)$", "", plain)
    plain = re.sub(
        r"^(point|pos|coord)(?=[xyz]$)|(?<=^[xyz])coord(inate)?$",
        "",
        re.sub(r"[^a-z0-9]", "", plain),
    )
    return next(
        ((name, known.index(plain)) for name, known in HEADINGS.items() if plain in known), None
    )


def names_from_headings(headings: Sequence[str], file: str) -> list[str]:
    """A different name for each column: a field's where its heading means one."""
    meanings = [meaning(heading) for heading in headings]
    names: list[str] = []
    for index, (heading, meant) in enumerate(zip(headings, meanings)):
        rivals = [other for other in meanings if meant and other and other[0] == meant[0]]
        if meant and meant == min(rivals):
            if rivals.count(meant) > 1 and meant[0] in "xyz":
                raise BareEarthError(f"'{file}' has two columns headed {meant[0]}. {ADVICE}")
            name = meant[0]
        else:
            name = re.sub(r"[^A-Za-z0-9]+", "_", heading).strip("_")[:31]
        unusable = not name or name in names or (name in HEADINGS and not meant)
        names.append(SKIP if heading == SKIP else f"column_{index + 1}" if unusable else name)
    return names


def names_by_position(sample: np.ndarray, known: Sequence[str], file: str) -> list[str]:
    """Names where no headings give x, y and z: the first three columns of numbers, unless in doubt.

    `sample` is (n, columns), NaN where a field is no number; `known` is what headings do give.
    """
    numeric = np.flatnonzero(np.isfinite(sample).any(axis=0))
    if len(numeric) < 3:
        raise BareEarthError(f"'{file}' has fewer than three columns of numbers: x, y and z.")
    names = list(known)
    doubt = _doubt(sample[:, numeric])
    for axis, index in zip("xyz", numeric):
        if names[index] != axis and (names[index] in HEADINGS or axis in names):
            doubt = "its headings do not name all of x, y and z"
        names[index] = axis
    if doubt:
        raise BareEarthError(f"The columns of '{file}' are ambiguous: {doubt}. {ADVICE}")
    return names


def _doubt(numbers: np.ndarray) -> str | None:
    first, second, third = (column[np.isfinite(column)] for column in numbers.T[:3])
    if np.median(np.abs(third)) > HIGHEST_GROUND:
        return "the third is too large for heights"
    if numbers.shape[1] == 3 or len(first) < 2:
        return None
    if len(first) > 2 and (first % 1 == 0).all() and (second % 1).any() and (third % 1).any():
        return "the first has only whole numbers, like point numbers or classes"
    # The first row of a regular grid counts up too, but then y stands still.
    counts_up = (first % 1 == 0).all() and len(np.unique(first)) == len(first)
    if counts_up and np.ptp(second) > 0:
        return "the first looks like point numbers"
    if (np.diff(first) >= 0).all() and 0 < np.ptp(first) < np.ptp(third) / 1000:
        return "the first looks like times"
    return None
