"""The polygon layers that a filter can write: objects that it traces, and places to check."""

from __future__ import annotations

from typing import Any

from ..core.filters.base import Outline
from ..provider import styles
from .sinks import Sink

OUTLINES = Sink(
    "OUTLINES",
    "Object outlines",
    "Buildings and other objects, with their area and height in metres.",
    "objects",
    {"area_m2": float, "height_m": float},
    styles.as_outlines,
)
REVIEW = Sink(
    "REVIEW",
    "Places to check",
    "A short, ranked list of where the terrain is most likely wrong, each with a reason, a height "
    "and an area. Step through its attribute table, and give the bad ones to Fix the ground.",
    "places to check",
    {"rank": int, "reason": str, "height_m": float, "area_m2": float, "action": str, "kind": str},
    styles.as_places,
)


def outline_feature(outline: Outline) -> dict[str, Any]:
    area, height = round(float(outline.area), 2), round(float(outline.height), 2)
    return {
        "geometry": {"coordinates": [ring.tolist() for ring in outline.rings]},
        "properties": {"area_m2": area, "height_m": height},
    }
