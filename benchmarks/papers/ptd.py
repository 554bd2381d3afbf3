"""Progressive TIN densification in Lin and Zhang (2014)."""

from __future__ import annotations

from typing import Any

# Table 3
PAPER_TOTAL: dict[str, float] = {
    "samp11": 30.85,
    "samp12": 11.72,
    "samp21": 3.29,
    "samp22": 31.74,
    "samp23": 29.85,
    "samp24": 45.68,
    "samp31": 6.15,
    "samp41": 35.48,
    "samp42": 6.66,
    "samp51": 5.51,
    "samp52": 19.29,
    "samp53": 27.87,
    "samp54": 5.43,
    "samp61": 26.39,
    "samp71": 28.76,
}

# Table 1: m, t, d and l by site, which is the first digit of a sample's number.
SITES = {
    "1": (20, 80, 1.4, 1),
    "2": (60, 88, 1.4, 1),
    "3": (35, 88, 1.4, 1),
    "4": (60, 88, 1.4, 1),
    "5": (10, 70, 1.0, 2),
    "6": (40, 70, 1.4, 2),
    "7": (20, 70, 1.4, 2),
}


def paper_settings(sample: str) -> dict[str, Any]:
    """The paper's settings for a sample such as "samp11", with every departure off."""
    names = ("max_building_size", "max_terrain_angle", "max_distance", "min_edge_length")
    return {"variant": "as published", **dict(zip(names, SITES[sample[4]]))}
