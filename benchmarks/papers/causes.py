"""Test why the filters as published differ from their papers' figures, and what does their work.

``python -m benchmarks.papers.causes`` writes the last table of docs/published.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean
from typing import Any

import numpy as np

from bareearth import core
from bareearth.core.engine.methods import choose_filter
from bareearth.core.filters import em
from bareearth.core.monitor import Monitor
from bareearth.core.noise.outliers import morphological_outliers

from ..accuracy import PAGE, paper_of
from ..datasets import Reference, isprs_samples
from ..pages import fill, table

NO_CUT = {"lowest_z": -12_000, "highest_z": 12_000}


def as_published(sample: Reference, method: str, **changes: Any) -> np.ndarray:
    return sample.classify(method, **{**paper_of(method).paper_settings(sample.name), **changes})


def sbf_by_quarters(sample: Reference) -> np.ndarray:
    """The ground mask if each quarter of the sample is filtered alone."""
    xy, settings = sample.xyz[:, :2], paper_of("sbf").paper_settings(sample.name)
    quarter = (xy > (xy.min(axis=0) + xy.max(axis=0)) / 2) @ [1, 2]
    ground = np.zeros(len(xy), dtype=bool)
    for number in np.unique(quarter):
        ground[quarter == number] = core.classify(sample.xyz[quarter == number], "sbf", **settings)
    return ground


def sbf_with_small_windows(sample: Reference) -> np.ndarray:
    size = paper_of("sbf").paper_settings(sample.name)["max_building_size"]
    return as_published(sample, "sbf", max_building_size=min(size, 25))


def best_cut_over_quadratic(sample: Reference, controls: np.ndarray) -> np.ndarray:
    """The points below the height, over a quadratic through `controls`, that errs least."""
    heights = sample.xyz[:, 2] - em._quadratic_surface(sample.xyz, controls)[0]
    order = np.argsort(heights)
    gain = np.cumsum(np.where(sample.truth[order], 1, -1))
    return heights <= heights[order[gain.argmax()]]


def em_seeds(sample: Reference) -> np.ndarray:
    settings: Any = choose_filter("em", paper_of("em").paper_settings(sample.name))[1]
    xyz, monitor = sample.xyz - [*sample.xyz[:, :2].min(axis=0), 0], Monitor()
    test = settings.outlier_neighbours, em.DEVIATIONS
    low, high = morphological_outliers(xyz, *test, monitor, settings.confirm_outliers)
    seeds = em._shifted_grid_seeds(xyz[~(low | high)], em._Model(settings, 1.0, 1.0, monitor))
    return seeds + (sample.xyz[0] - xyz[0])


def changed_labels(method: str, **changes: Any) -> float:
    """The mean share, in %, of the improved variant's labels that the changes alter."""
    return mean(
        100 * float((s.classify(method) != s.classify(method, **changes)).mean())
        for s in isprs_samples()
    )


def trials() -> Iterator[tuple[str, str, float]]:
    """The filter, what was tried, and the figure in %."""
    samples = isprs_samples()
    (noisy,) = (sample for sample in samples if sample.name == "samp41")
    for method in ("sbf", "ptd", "spwt"):
        error = noisy.total_error(as_published(noisy, method, **NO_CUT))
        yield method, "as published without the cut of the tails: total error on samp41", error

    searches = {
        ("sbf", "each quarter of a sample filtered alone"): sbf_by_quarters,
        ("sbf", "*m* at most 25 m"): sbf_with_small_windows,
        ("em", "the best height threshold over the paper's surface"): lambda s: (
            best_cut_over_quadratic(s, em_seeds(s))
        ),
        ("em", "the same over a quadratic through the true ground"): lambda s: (
            best_cut_over_quadratic(s, s.xyz[s.truth])
        ),
    }
    for (method, title), find in searches.items():
        error = mean(sample.total_error(find(sample)) for sample in samples)
        yield method, f"as published, {title}: mean total error", error

    rural = [sample for sample in samples if sample.name[4] in "567"]
    for title, trust in (("as published", False), ("as published with `trust_lowest`", True)):
        kept = (as_published(s, "oba", trust_lowest=trust)[~s.truth].mean() for s in rural)
        yield "oba", f"{title}: mean type II error on the rural samples", 100 * mean(kept)

    without_test = changed_labels("spwt", slope_threshold=90)
    yield "spwt", "improved: labels that change without the slope test", without_test


def main() -> None:
    rows = [[f"`{method}`", title, f"{figure:.2f}"] for method, title, figure in trials()]
    fill(PAGE, "causes", table(("filter", "trial", "%"), rows).replace("--: | --:", "--- | --:"))


if __name__ == "__main__":
    main()
