"""The expectation-maximisation filter in Hui et al. (2019)."""

from __future__ import annotations

from typing import Any

# Table 4
PAPER_TOTAL: dict[str, float] = {
    "samp11": 17.10,
    "samp12": 7.14,
    "samp21": 2.55,
    "samp22": 11.47,
    "samp23": 8.86,
    "samp24": 15.96,
    "samp31": 6.82,
    "samp41": 11.45,
    "samp42": 4.13,
    "samp51": 5.92,
    "samp52": 11.69,
    "samp53": 25.98,
    "samp54": 5.56,
    "samp61": 25.92,
    "samp71": 6.30,
}


def paper_settings(sample: str) -> dict[str, Any]:
    """Every departure off; the paper has no setting that differs between samples."""
    return {"variant": "as published"}
