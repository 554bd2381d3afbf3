"""Which columns of a table are x, y and z, and what the others are called.

A sample is (rows, columns), NaN where a field holds no number. Where its values, the headings and
their number disagree, `ColumnDoubt` says why.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from . import headings as known
from .headings import AXES, FIELDS, UNSURE, axis_of, is_label, meaning, unit_in
from .no_data import without_markers

SKIP = "-"
HIGHEST_GROUND = 30_000  # in feet, too
ADVICE = "Name them in the advanced parameter COLUMNS, such as id,x,y,z or y,x,z."
COLOURS = ("red", "green", "blue")


class ColumnDoubt(Exception):
    """The columns can be read in more than one way. The text ends the sentence that says so."""


@dataclass
class ColumnChoice:
    """A heading for each column, the indices of x, y and z, and what the user should check."""

    headings: list[str]
    axes: list[int]
    warnings: list[str] = field(default_factory=list)


def choose_columns(headings: list[str], sample: np.ndarray, is_spaced: bool) -> ColumnChoice:
    """x, y and z by the headings, if any. With `is_spaced`, a heading may have come apart."""
    spare = sample.shape[1] - len(headings)
    if not headings or not (spare or is_spaced):
        return _choose(headings or [""] * spare, sample)
    named = [index for index, heading in enumerate(headings) if axis_of(heading)]
    if is_spaced and [axis_of(headings[index]) for index in named] == ["y", "x"]:
        raise ColumnDoubt("a line above them names y and x, but not z, and may be a title")
    if not spare:
        choice = _choose(headings, sample)
        unknown = [not meaning(heading) for heading in headings[: named[-1]]]
        if any(map(all, zip(unknown, unknown[1:]))):  # two words that could be one heading
            _check_position(sample, choice.axes)
            choice.warnings.append("Each word of the headings is taken to stand over one column.")
        return choice
    # Row names have no heading in R's tables, and trailing columns often have none. Headings that
    # are too many have spaces in them, or stand over empty columns. The values must tell which.
    choices = []
    if spare > 0 or not is_spaced or named[-1] - named[0] == len(named) - 1:
        for shift in range(max(min(spare, 0), -named[0]), max(spare, 0) + 1):
            with suppress(ColumnDoubt):
                choice = _choose(_shifted(headings, shift, sample.shape[1], is_spaced), sample)
                if named[-1] + shift < sample.shape[1]:
                    _check_position(sample, choice.axes)
                    choices.append(choice)
    if len(choices) > 1:
        choices = [choice for choice in choices if _has_decimals(sample[:, choice.axes[2]])]
    if len(choices) != 1:
        raise ColumnDoubt(f"it has {len(headings)} headings over {sample.shape[1]} columns")
    if spare < 0 or np.isfinite(sample[:, len(headings) :]).any():
        counts = f"There are {len(headings)} headings over {sample.shape[1]} columns"
        choices[0].warnings.append(f"{counts}, so the values decided which is which.")
    return choices[0]


def _shifted(headings: list[str], shift: int, width: int, is_spaced: bool) -> list[str]:
    """The headings moved to the right by `shift`. Those whose column is unknown are blank."""
    moved = [""] * shift + headings[max(-shift, 0) :]
    named = [index for index, heading in enumerate(moved) if axis_of(heading)]
    if shift < 0:
        moved[: named[0]] = [""] * named[0]
    if is_spaced and len(moved) > width:
        del moved[named[-1] + 1 :]
    return (moved + [""] * width)[:width]


def _choose(headings: list[str], sample: np.ndarray) -> ColumnChoice:
    warnings: list[str] = []
    pair = _named_pair(headings, warnings)
    if pair is None:
        axes = _by_position(headings, sample, warnings)
    else:
        axes = [*pair, _heights_beside(pair, headings, sample, warnings)]
    x, y, z = (without_markers(sample[:, index]) for index in axes)
    title = f"'{headings[axes[2]]}'" if headings[axes[2]] else f"column {axes[2] + 1}"
    if _size(z) * min(unit_in(headings[axes[2]]) or 1, 1) > HIGHEST_GROUND:
        raise ColumnDoubt(f"{title} has values near {_size(z):,.0f}, too large for heights")
    others = _unexplained(headings, sample, axes)
    if len(z) > 2 and any(_has_decimals(sample[:, index]) for index in others):
        if not z.any():
            raise ColumnDoubt(f"{title} is all zeros, and another column could hold the heights")
        if _counts_up(z):
            raise ColumnDoubt(f"{title} looks like point numbers, not heights")
    meant = meaning(headings[axes[0]])
    if _is_utm(y, x) and (not meant or meant.rank == known.LETTERS):
        warnings.append("In UTM, x would be a northing and y an easting. If so, set COLUMNS.")
    return ColumnChoice(headings, axes, warnings)


def _ranks(headings: Sequence[str], axis: str) -> dict[int, int]:
    """The columns whose headings name an axis, with how plainly they do."""
    meanings = enumerate(map(meaning, headings))
    return {index: meant.rank for index, meant in meanings if meant and meant.field == axis}


def _plainest(ranks: dict[int, int], axis: str) -> int:
    best = [index for index, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise ColumnDoubt(f"it has two columns headed {axis}, {best[0] + 1} and {best[1] + 1}")
    return best[0]


def _named_pair(headings: list[str], warnings: list[str]) -> list[int] | None:
    """The columns of x and y, if the headings name both. Two of a kind go together."""
    xs, ys = _ranks(headings, "x"), _ranks(headings, "y")
    if not xs or not ys:
        return None
    shared = [rank for rank in xs.values() if rank % UNSURE in {r % UNSURE for r in ys.values()}]
    if shared:
        kind = min(shared) % UNSURE
        xs, ys = ({i: r for i, r in ranks.items() if r % UNSURE == kind} for ranks in (xs, ys))
    pair = [_plainest(xs, "x"), _plainest(ys, "y")]
    if len(shared) > 1:
        x, y = (headings[index] for index in pair)
        warnings.append(f"Of several pairs of coordinates, '{x}' and '{y}' are taken.")
    return pair


def _heights_beside(
    pair: list[int], headings: list[str], sample: np.ndarray, warnings: list[str]
) -> int:
    """The column of z, where the headings name x and y."""
    ranks = _ranks(headings, "z")
    if any(rank == known.LETTERS and i not in pair for i, rank in _ranks(headings, "x").items()):
        # Z belongs to the X and Y that were passed over.
        ranks = {i: known.ELLIPSOIDAL if rank == known.Z else rank for i, rank in ranks.items()}
    filled = {i: rank for i, rank in ranks.items() if np.nan_to_num(sample[:, i]).any()}
    if not ranks:
        others = [i for i in _unexplained(headings, sample, pair) if not _counts_up(sample[:, i])]
        is_measured = _has_decimals(sample[:, pair[0]]) or _has_decimals(sample[:, pair[1]])
        if len(others) != 1 or (is_measured and not _has_decimals(sample[:, others[0]])):
            raise ColumnDoubt("its headings name x and y, but not z")
        warnings.append(f"No heading names z, so column {others[0] + 1} is taken.")
        return others[0]
    z = _plainest(filled or ranks, "z")
    if ranks[z] % UNSURE == known.DEPTH and (without_markers(sample[:, z]) > 0).sum() * 2 > len(
        sample
    ):
        raise ColumnDoubt(f"'{headings[z]}' grows downwards, so negate it unless it holds heights")
    rivals = [i for i in ranks if not np.array_equal(sample[:, i], sample[:, z], equal_nan=True)]
    if not _has_decimals(sample[:, z]) and any(_has_decimals(sample[:, i]) for i in rivals):
        raise ColumnDoubt(f"'{headings[z]}' has only whole numbers, unlike another with heights")
    if any(ranks[index] < known.VALUE for index in rivals):
        warnings.append(f"Of several columns of heights, '{headings[z]}' is taken.")
    elif ranks[z] >= UNSURE:
        warnings.append(f"No heading plainly names z, so '{headings[z]}' is taken.")
    return z


def _unexplained(headings: list[str], sample: np.ndarray, taken: list[int]) -> list[int]:
    """The other columns of numbers whose headings do not say what they are."""
    numeric = np.flatnonzero(np.isfinite(sample).any(axis=0)).tolist()
    free = (index for index in numeric if index not in taken)
    return [
        index for index in free if not meaning(headings[index]) and not is_label(headings[index])
    ]


def _by_position(headings: list[str], sample: np.ndarray, warnings: list[str]) -> list[int]:
    """The first three columns of numbers."""
    numeric = np.flatnonzero(2 * np.isfinite(sample).sum(axis=0) > len(sample) // 50).tolist()
    if len(numeric) < 3:
        raise ColumnDoubt("fewer than three of them hold numbers")
    axes = numeric[:3]
    for axis, index in zip(AXES, axes):
        meant, elsewhere = meaning(headings[index]), _ranks(headings, axis)
        if (meant.field != axis) if meant else (elsewhere or is_label(headings[index])):
            raise ColumnDoubt("its headings do not name all of x, y and z")
    if not any(headings) and _is_matrix(sample):
        raise ColumnDoubt(f"all {sample.shape[1]} are alike, as in a raster grid")
    _check_position(sample, axes)
    if axes[0] > 0:
        # Surveyors' lists have the northing first (PNEZD) as often as not.
        if axes[2] < sample.shape[1] - 1 or not _is_utm(*sample[:, axes[:2]].T):
            raise ColumnDoubt("after point names, the northing may come first, or the easting")
        warnings.append("After the point names, the easting is taken to come first, as UTM has it.")
    elif any(headings):
        if _is_utm(sample[:, 1], sample[:, 0]):
            raise ColumnDoubt(
                "its headings do not name x and y, and the first looks like northings"
            )
        warnings.append("The headings do not name x and y, so the order of the columns is taken.")
    elif not np.isfinite(sample).any(axis=0).all():
        warnings.append("It may be a surveyor's list, with the northing first. If so, set COLUMNS.")
    return axes


def _check_position(sample: np.ndarray, axes: list[int]) -> None:
    """Check the values of columns that no heading vouches for."""
    columns = [without_markers(column) for column in sample.T]
    first, second, third = (columns[index] for index in sorted(axes))
    others = [column for index, column in enumerate(columns) if index not in axes and len(column)]
    if min(len(first), len(second)) < 2 or _size(columns[axes[2]]) > HIGHEST_GROUND:
        return  # too few to tell; or refused for its heights
    # The first row of a regular grid counts up too, but then y stands still.
    is_whole = not _has_decimals(first) and np.ptp(second) > 0
    if is_whole and _has_decimals(second) and len(first) >= 10 and _counts_up(first):
        raise ColumnDoubt("the first looks like point numbers")
    if not others:
        return
    if len(first) > 2 and is_whole and _has_decimals(second) and _has_decimals(third):
        raise ColumnDoubt("the first has only whole numbers, like point numbers or classes")
    if is_whole and len(np.unique(first)) == len(first):
        raise ColumnDoubt("the first looks like point numbers")
    if len(third) and (np.diff(first) >= 0).all() and 0 < np.ptp(first) < np.ptp(third) / 1000:
        raise ColumnDoubt("the first looks like times")
    small, large = sorted(_size(columns[index]) for index in axes[:2])
    if small < HIGHEST_GROUND < large and any(_size(other) > HIGHEST_GROUND for other in others):
        raise ColumnDoubt("other columns look more like coordinates")
    following = columns[max(axes) + 1 :][:1]
    if len(third) > 2 and not _has_decimals(third) and any(map(_has_decimals, following)):
        raise ColumnDoubt("the third has only whole numbers, and the fourth could hold the heights")


def _size(values: np.ndarray) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(np.abs(values))) if len(values) else 0.0


def _has_decimals(values: np.ndarray) -> bool:
    return bool((without_markers(values) % 1).any())


def _counts_up(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 2 and not _has_decimals(values) and bool((np.diff(values) > 0).all())


def _is_utm(eastings: np.ndarray, northings: np.ndarray) -> bool:
    return 1.6e5 < _size(eastings) < 8.4e5 and 3e6 < _size(northings) < 1e7


def _is_matrix(sample: np.ndarray) -> bool:
    """Whether the rows look like those of a raster that has lost its header."""
    sizes = np.array([_size(without_markers(column)) for column in sample.T])
    alike = np.abs(np.diff(sizes)) <= (0.1 if len(sizes) < 20 else 0.5) * sizes[1:]
    return len(sizes) >= 5 and alike.mean() > 0.9


def name_columns(headings: Sequence[str], axes: Sequence[int]) -> list[str]:
    """A different name for each column: a LAS field's where its heading means one."""
    names: list[str] = []
    for index, heading in enumerate(headings):
        meant = meaning(heading)
        name = re.sub(r"[^A-Za-z0-9]+", "_", heading).strip("_")[:31]
        if (
            meant
            and meant.field not in AXES
            and meant.rank == min(_ranks(headings, meant.field).values())
        ):
            name = meant.field
        elif name.lower() in FIELDS:  # LAS readers would take it for the field
            name = f"{name}_value"
        if index in axes:
            name = AXES[axes.index(index)]
        elif heading == SKIP:
            name = SKIP
        elif not name or name in names:
            name = f"column_{index + 1}"
        names.append(name)
    return names


def with_colours(headings: list[str], axes: list[int], sample: np.ndarray) -> list[str]:
    """The headings, with red, green and blue over unnamed columns that look like them."""
    if {"red", "blue"} <= {meant.field for meant in map(meaning, headings) if meant}:
        if "green" not in {meant.field for meant in map(meaning, headings) if meant}:
            return ["green" if heading.lower() == "v" else heading for heading in headings]
        return headings
    free = [not heading and index not in axes for index, heading in enumerate(headings)]
    starts = [
        start
        for start in range(max(axes) + 1, len(headings) - 2)
        if all(free[start : start + 3]) and _are_colours(sample[:, start : start + 3])
    ]
    if not starts or len(starts) > 2:
        return headings
    # Of four such columns, the first is mostly the intensity, as in PTS files.
    start = starts[-1]
    is_opacity = (sample[:, start + 2] == 0xFF).all()
    if is_opacity or _likeness(sample, starts[0]) > _likeness(sample, start) + 0.3:
        start = starts[0]
    headings = [*headings[:start], *COLOURS, *headings[start + 3 :]]
    if start == max(axes) + 2 and free[start - 1]:
        headings[start - 1] = "intensity"
    return headings


def _are_colours(three: np.ndarray) -> bool:
    """Whole numbers that all fill 8 bits, or all 16; classes and return numbers are smaller."""
    if not np.isfinite(three).all() or (three % 1).any() or three.min() < 0:
        return False
    least, middle, most = np.sort(three.max(axis=0))
    return (least > 15 and middle > 31 and most <= 0xFF) or (least > 0xFF and most <= 0xFFFF)


def _likeness(sample: np.ndarray, start: int) -> float:
    """How three columns vary together, as colours do: -1 if one is constant."""
    three = sample[:, start : start + 3]
    return float(np.corrcoef(three.T).min()) if np.ptp(three, axis=0).all() else -1.0


def given_columns(columns: str, width: int) -> ColumnChoice | None:
    """What the parameter COLUMNS says; None unless it names x, y and z within `width` columns."""
    text = columns.strip()
    is_code = re.fullmatch(r"p?(ne|en|xy|yx)[zh]d?", text, re.IGNORECASE)  # such as PNEZD
    names = list(text.lower().removesuffix("d")) if is_code else re.split(r"\s*[,;]\s*|\s+", text)
    with suppress(ColumnDoubt):
        pair, heights = _named_pair(names, []), _ranks(names, "z")
        if pair and heights and len(names) <= width:
            return ColumnChoice(
                names + [SKIP] * (width - len(names)), [*pair, _plainest(heights, "z")]
            )
    return None
