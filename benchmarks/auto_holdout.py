"""Score `auto` on sites that it was not trained on: ``python -m benchmarks.auto_holdout``.

For each fold, a model is trained as the shipped one is, but without the fold's sites, and is then
scored on their files.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bareearth.core.engine.filtering import filter_tile
from bareearth.core.filters import auto
from bareearth.core.filters.auto.model import Model
from bareearth.core.monitor import Monitor
from bareearth.core.tools.arrays import local_points
from training import sites, sparse_stages, stages
from training.examples import all_examples
from training.special_examples import sparse_examples

from .datasets import (
    THINNED,
    Reference,
    Scores,
    geometric_rmse,
    isprs_paths,
    load,
    mean_of,
    survey_paths,
)
from .pages import RESULTS, fill, table

FOLDS = 4


def survey_folds() -> list[list[str]]:
    """The sites that each general model is trained without, dealt out in the order of names."""
    return [sites.scored_sites()[first::FOLDS] for first in range(FOLDS)]


def isprs_folds() -> list[list[str]]:
    """The one site that each model for sparse clouds is trained without."""
    return [[site] for site in sites.scored_sites() if sites.is_isprs(site)]


def classify(reference: Reference, model: Model) -> np.ndarray:
    """The ground mask that `auto` gives with this model in place of the shipped one."""
    points = local_points(reference.xyz, reference.return_number, reference.number_of_returns)
    method = replace(auto.FILTER, find_ground=partial(auto.find_ground, model=model))
    return filter_tile(points, method, auto.AutoSettings(), Monitor()).ground


def held_out_scores(
    paths: list[Path], folds: list[list[str]], train: Callable[[list[str]], Model]
) -> Iterator[tuple[str, dict[str, float]]]:
    """The name and the scores of every file, from the model of the fold that holds it out."""
    for held_out in folds:
        model = train(held_out)
        for path in paths:
            if sites.site_of(path.stem) in held_out:
                reference = load(path)
                is_tile = not sites.is_isprs(path.stem)
                yield path.stem, reference.score(classify(reference, model), with_dtm=is_tile)


def write_tables(scores: Scores) -> None:
    text = json.dumps(scores, indent=1, sort_keys=True) + "\n"
    (RESULTS / "auto_holdout.json").write_text(text, encoding="utf-8")
    samples = {name: scores[name] for name in sorted(scores) if sites.is_isprs(name)}
    tiles = {name: scores[name] for name in sorted(scores) if name not in samples}
    keys = ("type1", "type2", "total", "kappa")
    rows = [[name, *(f"{each[key]:.2f}" for key in keys)] for name, each in samples.items()]
    rows.append(["**mean**", *(f"**{mean_of(samples, key):.2f}**" for key in keys)])
    fill("accuracy.md", "isprs", table(["sample", "type I", "type II", "total", "kappa"], rows))
    rows = [
        [
            name,
            f"{s['dtm_rmse']:.3f}",
            f"{s['blunders']:.2f}",
            "–" if name in THINNED else f"{s['total']:.2f}",
        ]
        for name, s in tiles.items()
    ]
    full = {name: each for name, each in tiles.items() if name not in THINNED}
    means = (
        f"{geometric_rmse(tiles):.3f}",
        f"{mean_of(tiles, 'blunders'):.2f}",
        f"{mean_of(full, 'total'):.2f}",
    )
    rows.append(["**geometric mean; means**", *(f"**{mean}**" for mean in means)])
    fill(
        "accuracy.md", "survey", table(["tile", "DTM RMSE m", "blunders %", "total error %"], rows)
    )


def main() -> None:
    base = stages.train_base(all_examples(), unseen=sites.scored_sites())
    sparse = sparse_stages.train_base(base, list(sparse_examples()))
    # Every survey tile has pulses that split, and no ISPRS sample has.
    tiles = held_out_scores(survey_paths(), survey_folds(), partial(stages.fine_tune, base))
    samples = held_out_scores(
        isprs_paths(), isprs_folds(), partial(sparse_stages.fine_tune, sparse)
    )
    write_tables(dict([*tiles, *samples]))


if __name__ == "__main__":
    main()
