"""Slope and progressive window thresholding in Rashidi and Rastiveis (2018)."""

from __future__ import annotations

from typing import Any

# Table 3. The paper has only settings chosen for each sample, so its two tables are the same.
PAPER_TOTAL: dict[str, float] = {
    "samp21": 3.71,
    "samp22": 7.17,
    "samp41": 8.41,
    "samp61": 3.86,
}
PAPER_TUNED_TOTAL = PAPER_TOTAL

# Table 2, with its windows turned from cells into metres. The table lacks the last value of
# sample 21; 3 m is that of the paper's dense cloud.
COLUMNS = ("small_window", "small_threshold", "slope_threshold", "large_window", "large_threshold")
TABLE_2 = {
    "samp21": (7, 0.85, 30, 43, 3),
    "samp22": (5, 2.2, 45, 33, 9.8),
    "samp41": (3, 2.8, 45, 19, 4.6),
    "samp61": (6, 3, 60, 20, 6.5),
}

SEARCH: dict[str, list[float]] = {
    "large_window": [10, 15, 20, 30, 40, 50],
    "large_threshold": [1.5, 2, 3, 4.5, 6.5, 10],
    "small_threshold": [0.3, 0.5, 0.85, 1.5, 2.2, 3],
    "small_window": [3, 5, 7, 10],
    "slope_threshold": [30, 45, 60],
}

# From `python -m benchmarks.tune spwt`; all other parameters keep their defaults.
TUNED: dict[str, dict[str, Any]] = {
    "samp21": {
        "large_window": 50,
        "large_threshold": 2,
        "small_threshold": 0.5,
        "small_window": 3,
        "slope_threshold": 30,
    },
    "samp22": {
        "large_window": 50,
        "large_threshold": 4.5,
        "small_threshold": 0.3,
        "small_window": 3,
        "slope_threshold": 60,
    },
    "samp41": {
        "large_window": 40,
        "large_threshold": 4.5,
        "small_threshold": 0.5,
        "small_window": 3,
        "slope_threshold": 60,
    },
    "samp61": {
        "large_window": 10,
        "large_threshold": 4.5,
        "small_threshold": 0.85,
        "small_window": 3,
        "slope_threshold": 45,
    },
}


def paper_settings(sample: str) -> dict[str, Any]:
    """The paper's settings for a sample such as "samp21", with every departure off.

    A sample that the paper leaves out takes those of sample 22 if it is urban (sites 1 to 4),
    and of sample 61 if rural.
    """
    urban = sample[4] in "1234"
    row = TABLE_2.get(sample, TABLE_2["samp22" if urban else "samp61"])
    grid = {"cell_size": 1 if urban else 2}
    return {"variant": "as published", **dict(zip(COLUMNS, row)), **grid}
