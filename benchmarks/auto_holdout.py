"""Score `auto` on sites that it was not trained on: ``python -m benchmarks.auto_holdout``.

For each fold, a model is trained as the shipped one is, but without the fold's sites, and is then
scored on their files.
"""

from __future__ import annotations

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bareearth.core.engine.filtering import filter_tile
from bareearth.core.filters import auto
from bareearth.core.filters.auto.network import Model
from bareearth.core.monitor import Monitor
from bareearth.core.tools.arrays import local_points
from training.examples import all_examples, references, site_of
from training.stages import train

from .datasets import Reference

RESULTS = Path(__file__).parent / "results" / "auto_holdout.json"
# One ISPRS site and two survey tiles to a fold, dealt out in the order of their names.
FOLDS = 7


def folds() -> list[list[str]]:
    """The sites that each fold holds out."""
    sites = sorted({site_of(reference.name) for reference in references()})
    return [sites[first::FOLDS] for first in range(FOLDS)]


def classify(reference: Reference, model: Model) -> np.ndarray:
    """The ground mask that `auto` gives with this model in place of the shipped one."""
    points = local_points(reference.xyz, reference.return_number, reference.number_of_returns)
    method = replace(auto.FILTER, find_ground=partial(auto.find_ground, model=model))
    return filter_tile(points, method, auto.AutoSettings(), Monitor()).ground


def main() -> None:
    examples, scores = all_examples(), {}
    for held_out in folds():
        model = train([example for example in examples if example.site not in held_out])
        for reference in references():
            if site_of(reference.name) in held_out:
                scores[reference.name] = reference.score(classify(reference, model))
                print(reference.name, scores[reference.name], flush=True)
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(scores, indent=1, sort_keys=True) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
