"""The adaptive surface filter in Hu et al. (2014)."""

from __future__ import annotations

from typing import Any

# Table 2, one setting for all samples
PAPER_TOTAL: dict[str, float] = {
    "samp11": 8.40,
    "samp12": 2.99,
    "samp21": 1.92,
    "samp22": 3.50,
    "samp23": 4.75,
    "samp24": 4.12,
    "samp31": 3.26,
    "samp41": 6.27,
    "samp42": 1.21,
    "samp51": 2.78,
    "samp52": 3.18,
    "samp53": 5.67,
    "samp54": 2.71,
    "samp61": 2.41,
    "samp71": 1.86,
}

# Table 2, the best of 400 settings for each sample
PAPER_TUNED_TOTAL: dict[str, float] = {
    "samp11": 8.31,
    "samp12": 2.58,
    "samp21": 0.95,
    "samp22": 3.23,
    "samp23": 4.42,
    "samp24": 3.80,
    "samp31": 0.90,
    "samp41": 5.91,
    "samp42": 0.73,
    "samp51": 2.04,
    "samp52": 2.52,
    "samp53": 2.74,
    "samp54": 2.35,
    "samp61": 0.84,
    "samp71": 1.50,
}

# The paper's three ranges (section 3.1)
SEARCH: dict[str, list[float]] = {
    "max_window": [5, 10, 15, 20, 25, 30, 35, 40],
    "threshold": [0.1, 0.2, 0.3, 0.4, 0.5],
    "max_bend_gain": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
}

# From `python -m benchmarks.tune asf`; all other parameters keep their defaults.
TUNED: dict[str, dict[str, Any]] = {
    "samp11": {"max_window": 40, "threshold": 0.3, "max_bend_gain": 0.4},
    "samp12": {"max_window": 20, "threshold": 0.2, "max_bend_gain": 0.6},
    "samp21": {"max_window": 20, "threshold": 0.3, "max_bend_gain": 0.3},
    "samp22": {"max_window": 30, "threshold": 0.3, "max_bend_gain": 0.3},
    "samp23": {"max_window": 25, "threshold": 0.3, "max_bend_gain": 0.7},
    "samp24": {"max_window": 15, "threshold": 0.3, "max_bend_gain": 0.5},
    "samp31": {"max_window": 20, "threshold": 0.1, "max_bend_gain": 0.5},
    "samp41": {"max_window": 25, "threshold": 0.5, "max_bend_gain": 0.3},
    "samp42": {"max_window": 20, "threshold": 0.5, "max_bend_gain": 0.3},
    "samp51": {"max_window": 40, "threshold": 0.2, "max_bend_gain": 0.2},
    "samp52": {"max_window": 30, "threshold": 0.3, "max_bend_gain": 1.0},
    "samp53": {"max_window": 5, "threshold": 0.5, "max_bend_gain": 0.7},
    "samp54": {"max_window": 25, "threshold": 0.2, "max_bend_gain": 0.6},
    "samp61": {"max_window": 5, "threshold": 0.4, "max_bend_gain": 0.3},
    "samp71": {"max_window": 40, "threshold": 0.3, "max_bend_gain": 0.5},
}


def paper_settings(sample: str) -> dict[str, Any]:
    """The paper's one setting, which is the same for every sample, with every departure off."""
    return {"variant": "as published"}
