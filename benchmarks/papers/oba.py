"""Object-based analysis in Yan et al. (2012)."""

from __future__ import annotations

from typing import Any

# Table 3
PAPER_TOTAL: dict[str, float] = {
    "samp11": 20.62,
    "samp12": 7.12,
    "samp21": 6.76,
    "samp22": 11.98,
    "samp23": 16.59,
    "samp24": 22.47,
    "samp31": 4.02,
    "samp41": 14.02,
    "samp42": 5.18,
    "samp51": 6.69,
    "samp52": 11.20,
    "samp53": 18.50,
    "samp54": 7.85,
    "samp61": 11.35,
    "samp71": 14.59,
}

# Table 2. Sites 1 to 4, the first digit of a sample's number, are urban.
URBAN = {"cell_size": 2, "segment_slope": 30, "local_slope": 10}
RURAL = {"cell_size": 3, "segment_slope": 45, "local_slope": 15}


def paper_settings(sample: str) -> dict[str, Any]:
    """The paper's settings for a sample such as "samp11", with every departure off."""
    site = URBAN if sample[4] in "1234" else RURAL
    return {"variant": "as published", **site}
