"""ASPRS classes, and the rule that turns a filter's label into one."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np

from ..errors import BareEarthError

NEVER_CLASSIFIED, UNCLASSIFIED, GROUND, LOW_NOISE, HIGH_NOISE = 0, 1, 2, 7, 18
WATER, BED, WATER_SURFACES = 9, 40, (41, 42)
# Low noise, water, bridge decks, high noise, and the classes of bathymetry.
KEEP_CLASSES = (7, 9, 17, 18, 40, 41, 42, 43, 44, 45)
GROUND_CLASSES = (2, 8, 40)  # ground, its key points, and the bed under water
# Terrain with some producers, but not with others.
DOUBTFUL_CLASSES = {11: "road surface", 20: "ignored ground"}


class Label(IntEnum):
    """What a run found out about a point."""

    OTHER = 0
    GROUND = 1
    LOW_NOISE = 2
    HIGH_NOISE = 3


def class_list(classes: str | Iterable[int] | None, what: str) -> tuple[int, ...]:
    """Class numbers from a sequence, or from text such as "7, 9, 17-18"."""
    items = classes if isinstance(classes, Iterable) else () if classes is None else [classes]
    text = classes if isinstance(classes, str) else ",".join(map(str, items))
    found: set[int] = set()
    for word in re.findall(r"[^\s,;]+", text):
        match = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", word)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last <= 255:
            raise BareEarthError(
                f"{what} must be class numbers from 0 to 255, such as 7,9,17,18; '{word}' is not."
            )
        found.update(range(first, last + 1))
    return tuple(sorted(found))


def ground_class_list(classes: str | Iterable[int] | None) -> tuple[int, ...]:
    """`class_list` for the classes that count as ground, of which there must be one."""
    found = class_list(classes, "The ground classes")
    if not found:
        raise BareEarthError("Give at least one ground class, such as 2.")
    return found


def doubtful_class_warning(
    subject: str, present: Iterable[int], ground_classes: tuple[int, ...]
) -> str | None:
    """What to say if the default ground classes may leave out part of a cloud's terrain."""
    found = sorted(DOUBTFUL_CLASSES.keys() & set(present))
    if not found or ground_classes != GROUND_CLASSES:
        return None
    named = " and ".join(f"class {code} ({DOUBTFUL_CLASSES[code]})" for code in found)
    return (
        f"{subject} has {named}, which does not count as ground. If it is ground, add it to the "
        "ground classes (GROUND_CLASSES)."
    )


def among(classes: np.ndarray, wanted: Iterable[int]) -> np.ndarray:
    """``np.isin`` for class bytes, by table."""
    table = np.zeros(256, dtype=bool)
    table[list(wanted)] = True
    return table.take(classes)


def relabel(
    classes: np.ndarray, labels: np.ndarray, is_candidate: np.ndarray, redo_ground: bool
) -> np.ndarray:
    """The new classes; points that were not `is_candidate` keep theirs.

    With `redo_ground`, a point that had class 0 or 2 and is not ground becomes unclassified.
    """
    table = np.tile(np.arange(256, dtype=np.uint8), (len(Label), 2, 1))  # label, candidate, class
    if redo_ground:
        table[Label.OTHER, 1, [NEVER_CLASSIFIED, GROUND]] = UNCLASSIFIED
    table[Label.GROUND] = GROUND
    table[Label.LOW_NOISE] = LOW_NOISE
    table[Label.HIGH_NOISE] = HIGH_NOISE
    return table.take((2 * labels + is_candidate).astype(np.uint16) * 256 + classes)


def classes_of(fields: Any) -> np.ndarray:
    return np.array(fields["classification"], dtype=np.uint8)


def in_use(fields: Any) -> np.ndarray:
    """Withheld points count as deleted."""
    return np.asarray(fields["withheld"]) == 0
