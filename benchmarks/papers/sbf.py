"""Segmentation-based filtering in Lin and Zhang (2014)."""

from __future__ import annotations

from typing import Any

from . import ptd

# Table 3
PAPER_TOTAL: dict[str, float] = {
    "samp11": 19.50,
    "samp12": 4.78,
    "samp21": 6.08,
    "samp22": 9.24,
    "samp23": 14.43,
    "samp24": 5.28,
    "samp31": 1.61,
    "samp41": 32.00,
    "samp42": 5.95,
    "samp51": 4.09,
    "samp52": 7.56,
    "samp53": 9.90,
    "samp54": 10.72,
    "samp61": 6.27,
    "samp71": 5.22,
}

# Table 1: α by site, which is the first digit of a sample's number.
NORMAL_ANGLE = {"1": 10, "2": 5, "3": 10, "4": 10, "5": 15, "6": 5, "7": 10}


def paper_settings(sample: str) -> dict[str, Any]:
    """The paper's settings for a sample such as "samp11", with every departure off."""
    return {**ptd.paper_settings(sample), "normal_angle": NORMAL_ANGLE[sample[4]]}
