"""Find a filter's best settings for each ISPRS sample that its paper tuned.

    python -m benchmarks.tune asf

prints the `TUNED` table of ``benchmarks/papers/asf.py``. The search sees the reference labels, so
its errors are a best case, as those of the papers are.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from statistics import mean

from bareearth.core.filters import get_filter

from .datasets import Reference, isprs_samples
from .papers import asf, spwt

PAPERS = {"asf": asf, "spwt": spwt}
PATIENCE = 2  # steps without a gain after which a direction is given up

Setting = dict[str, float]


def descend(
    error_of: Callable[[Setting], float], search: dict[str, list[float]], start: Setting
) -> tuple[Setting, float]:
    """Coordinate descent from `start` over the values of `search`: the best setting, its error."""
    errors: dict[tuple[float, ...], float] = {}

    def error(setting: Setting) -> float:
        key = tuple(setting.values())
        if key not in errors:
            errors[key] = error_of(setting)
        return errors[key]

    best, before = start, None
    while best != before:
        before = best
        for name, values in search.items():
            here = values.index(best[name])
            for onward in (values[:here][::-1], values[here + 1 :]):
                misses = 0
                for value in onward:
                    trial = {**best, name: value}
                    best, misses = (trial, 0) if error(trial) < error(best) else (best, misses + 1)
                    if misses == PATIENCE:
                        break
    return best, error(best)


def nearest_to_defaults(method: str, search: dict[str, list[float]]) -> Setting:
    """The searched values nearest to the filter's defaults for points 1 m apart."""
    defaults = get_filter(method).settings().resolved(1.0)
    return {
        name: min(values, key=lambda value: abs(value - getattr(defaults, name)))
        for name, values in search.items()
    }


def total_error(sample: Reference, method: str, setting: Setting) -> float:
    return sample.total_error(sample.classify(method, **setting))


def main() -> None:
    parser = argparse.ArgumentParser(description="Tune a filter for each ISPRS sample.")
    parser.add_argument("method", choices=PAPERS)
    method = parser.parse_args().method
    paper, errors = PAPERS[method], []
    start = nearest_to_defaults(method, paper.SEARCH)
    for sample in isprs_samples():
        if sample.name in paper.PAPER_TUNED_TOTAL:
            best, error = descend(partial(total_error, sample, method), paper.SEARCH, start)
            errors.append(error)
            print(f"    {sample.name!r}: {best},  # {error:.2f} %", flush=True)
    print(f"    # mean total error {mean(errors):.2f} %")


if __name__ == "__main__":
    main()
