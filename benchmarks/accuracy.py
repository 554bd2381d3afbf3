"""Measure the published filters, and write the tables of docs/published.md.

``python -m benchmarks.accuracy [FILTER ...]`` measures the filters named, or all, and keeps the
others' figures. ``auto`` has seen these sites, so it is never scored here.
"""

from __future__ import annotations

import json
import sys
from importlib import import_module
from statistics import geometric_mean, mean
from typing import Any

from bareearth import core
from bareearth.core.filters import get_filter
from bareearth.core.parameters import parameters_of

from .datasets import THINNED, isprs_samples, load, scorer, survey_paths, survey_tile
from .pages import RESULTS, fill, table

PUBLISHED = core.FILTER_IDS[1:]
PAGE = "published.md"
STORED = RESULTS / "accuracy.json"
DENSE_TILE = "fr_ign_mountain_forest"
SMALL_SAMPLES = ("samp21", "samp24", "samp41", "samp52", "samp54", "samp71")  # half of them urban
CLIFF = "fr_ign_corsica_cliff"

Scores = dict[str, dict[str, float]]


def paper_of(method: str) -> Any:
    return import_module(f"benchmarks.papers.{method}")


def totals(method: str, settings: dict[str, dict[str, Any]]) -> dict[str, float]:
    """Total error on each ISPRS sample that has settings."""
    samples = (sample for sample in isprs_samples() if sample.name in settings)
    return {
        s.name: round(s.total_error(s.classify(method, **settings[s.name])), 3) for s in samples
    }


def measure(method: str) -> dict[str, Any]:
    paper, names, dense = (
        paper_of(method),
        [s.name for s in isprs_samples()],
        survey_tile(DENSE_TILE),
    )
    defaults = {s.name: s.score(s.classify(method), with_dtm=False) for s in isprs_samples()}
    for tile in map(load, survey_paths()):
        found = tile.classify(method)
        rmse = round(scorer().dtm_rmse(tile.xyz, tile.truth, found), 3)
        defaults[tile.name] = {**tile.score(found, with_dtm=False), "dtm_rmse": rmse}
    departures = {}
    for item in parameters_of(get_filter(method).settings):
        if item.is_departure:
            off = {item.name: item.off}
            on_samples = mean(totals(method, dict.fromkeys(SMALL_SAMPLES, off)).values())
            departures[item.name] = [
                round(on_samples, 3),
                round(dense.total_error(dense.classify(method, **off)), 3),
            ]
    return {
        "defaults": defaults,
        "paper": totals(method, {name: paper.paper_settings(name) for name in names}),
        "tuned": totals(method, getattr(paper, "TUNED", {})),
        "departures": departures,
    }


def isprs_mean(scores: Scores, figure: str = "total") -> float:
    return mean(score[figure] for name, score in scores.items() if name.startswith("samp"))


def overview(scores: dict[str, Scores]) -> str:
    def row(method: str, by_file: Scores) -> list[str]:
        tiles = {name: score for name, score in by_file.items() if not name.startswith("samp")}
        labelled = {name: score["total"] for name, score in tiles.items() if name not in THINNED}
        figures = [isprs_mean(by_file), isprs_mean(by_file, "kappa"), mean(labelled.values())]
        figures.append(mean(total for name, total in labelled.items() if name != CLIFF))
        rmse = geometric_mean(score["dtm_rmse"] for score in tiles.values())
        return [f"`{method}`", *(f"{figure:.2f}" for figure in figures), f"{rmse:.3f}"]

    headings = (
        "filter",
        "ISPRS total error %",
        "ISPRS kappa %",
        "survey total error %",
        "the same without the cliff",
        "DTM RMSE m",
    )
    return table(headings, (row(*item) for item in scores.items()))


def against_papers(measured: dict[str, Any]) -> str:
    """Means over the samples that each paper reports."""

    def row(method: str) -> list[str]:
        paper, ours = paper_of(method).PAPER_TOTAL, measured[method]
        columns = (paper, ours["paper"], on_samples(ours["defaults"]))
        means = (mean(column[name] for name in paper) for column in columns)
        return [f"`{method}`", str(len(paper)), *(f"{figure:.2f}" for figure in means)]

    return table(("filter", "samples", "paper", "as published", "improved"), map(row, PUBLISHED))


def by_tile(scores: dict[str, Scores]) -> str:
    def cell(name: str, score: dict[str, float]) -> str:
        total = "–" if name in THINNED else f"{score['total']:.2f}"
        return f"{total} / {score['dtm_rmse']:.3f}"

    names = [path.stem for path in survey_paths()]
    rows = ([name, *(cell(name, by_file[name]) for by_file in scores.values())] for name in names)
    return table(["tile", *(f"`{method}`" for method in scores)], rows)


def by_sample(columns: dict[str, dict[str, float]]) -> str:
    """Figures by sample; a column that lacks some has its mean over those that it has."""
    columns = {title: column for title, column in columns.items() if column}
    rows = [
        [s.name, *(f"{c[s.name]:.2f}" if s.name in c else "–" for c in columns.values())]
        for s in isprs_samples()
    ]
    rows.append(["**mean**", *(f"**{mean(column.values()):.2f}**" for column in columns.values())])
    return table(["sample", *columns], rows)


def on_samples(scores: Scores, figure: str = "total") -> dict[str, float]:
    return {sample.name: scores[sample.name][figure] for sample in isprs_samples()}


def filter_tables(method: str, measured: dict[str, Any]) -> str:
    paper, defaults = paper_of(method), measured["defaults"]
    columns = {
        "paper": paper.PAPER_TOTAL,
        "as published": measured["paper"],
        "improved": on_samples(defaults),
        "paper, tuned": getattr(paper, "PAPER_TUNED_TOTAL", {}),
        "improved, tuned": measured["tuned"],
    }
    baseline = mean(defaults[name]["total"] for name in SMALL_SAMPLES)
    effects = {"none: the defaults": (baseline, defaults[DENSE_TILE]["total"])}
    effects.update({f"`{name}`": figures for name, figures in measured["departures"].items()})
    rows = ([name, *(f"{figure:.2f}" for figure in figures)] for name, figures in effects.items())
    return (
        by_sample(columns)
        + "\n\n"
        + table(("departure switched off", "six samples", DENSE_TILE), rows)
    )


def write_tables(measured: dict[str, Any]) -> None:
    scores = {method: measured[method]["defaults"] for method in PUBLISHED}
    fill(PAGE, "papers", against_papers(measured))
    fill(PAGE, "overview", overview(scores))
    fill(PAGE, "tiles", by_tile(scores))
    for method in PUBLISHED:
        fill(PAGE, method, filter_tables(method, measured[method]))


def main(methods: list[str]) -> None:
    measured = json.loads(STORED.read_text()) if STORED.exists() else {}
    for method in (method for method in methods or PUBLISHED if method != "auto"):
        print(f"Measuring {method}", flush=True)
        measured[method] = measure(method)
        STORED.write_text(json.dumps(measured, indent=1) + "\n")
    write_tables(measured)


if __name__ == "__main__":
    main(sys.argv[1:])
