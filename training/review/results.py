"""What the filters make of the labelled clouds, right and wrong."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets import Reference, data_folder, load

from ..sites import UNLICENSED

MOST_POINTS = 300_000
METHODS = ("auto", "asf", "ptd", "spwt", "em")


def references() -> Iterator[Reference]:
    """The clouds that may be trained on; of a large one, a square from its middle."""
    for folder in ("isprs", "survey", "train"):
        for path in sorted((data_folder() / folder).iterdir()):
            if path.suffix in (".txt", ".las", ".laz") and path.stem not in UNLICENSED:
                whole = load(path)
                distance = np.abs(whole.xyz - np.median(whole.xyz, axis=0))[:, :2].max(axis=1)
                kept = np.sort(np.argsort(distance, kind="stable")[:MOST_POINTS])
                fields = whole.xyz, whole.return_number, whole.number_of_returns, whole.classes
                yield Reference(path, *(values[kept] for values in fields))


def filter_results(reference: Reference, cache: Path) -> dict[str, np.ndarray]:
    """Each filter's ground mask (n,). They are kept in the folder `cache`."""
    path = cache / f"{reference.name}.npz"
    if not path.exists():
        found: dict[str, Any] = {
            method: reference.classify(method, threads=1) for method in METHODS
        }
        np.savez_compressed(path, **found)
    return dict(np.load(path))
