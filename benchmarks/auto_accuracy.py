"""Score the shipped `auto` on the test tiles: ``python -m benchmarks.auto_accuracy``.

No model is trained on these tiles. PDAL's figures are read from ``peers.md``, beside the data.
"""

from __future__ import annotations

import json
import re

import numpy as np

from bareearth import core

from .datasets import (
    Reference,
    Scores,
    data_folder,
    geometric_rmse,
    load,
    mean_of,
    scorer,
    tile_paths,
)
from .pages import RESULTS, fill, table

SQUARE = 5.0  # m
CHECKED = 0.05  # the share of a tile's squares that an editor looks at


def pdal_scores() -> Scores:
    """The first column of the table of test tiles, which is PDAL's SMRF with its defaults."""
    text = (data_folder().parent / "peers.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\w+) \| ([\d.]+) / ([\d.]+) \|", text.split("## Test tiles")[1], re.M)
    return {name: {"dtm_rmse": float(rmse), "blunders": float(share)} for name, rmse, share in rows}


def blunder_points(tile: Reference, found: np.ndarray) -> np.ndarray:
    """Mask (n,) of the points that the scoring rule counts as blunders."""
    xyz, blunders = tile.xyz - tile.xyz.min(axis=0), np.zeros_like(found)
    for wrong, ground in (
        (found & ~tile.truth & tile.scored, tile.truth),
        (tile.truth & ~found, found),
    ):
        blunders[wrong] = scorer().height_over(xyz[ground], xyz[wrong]) > scorer().BLUNDER
    return blunders


def squares_found(tile: Reference, blunders: np.ndarray, confidence: np.ndarray) -> dict[str, int]:
    """How many squares hold a blunder, and how many of them are among the least confident."""
    corners = np.floor((tile.xyz[:, :2] - tile.xyz[:, :2].min(axis=0)) / SQUARE)
    _, square = np.unique(corners @ [1e6, 1], return_inverse=True)
    mean = np.bincount(square, confidence) / np.bincount(square)
    wrong = np.bincount(square, blunders) > 0
    checked = np.argsort(mean)[: round(CHECKED * len(mean))]
    return {"blunder_squares": int(wrong.sum()), "squares_found": int(wrong[checked].sum())}


def measure(tile: Reference) -> dict[str, float]:
    found = core.find_ground(
        tile.xyz,
        return_number=tile.return_number,
        number_of_returns=tile.number_of_returns,
        write_confidence=True,
    )
    blunders = blunder_points(tile, found.ground)
    squares = squares_found(tile, blunders, found.dimensions["confidence"])
    return {**tile.score(found.ground), **squares}


def write_tables(ours: Scores) -> None:
    pdal = pdal_scores()
    rows = [
        [
            name,
            *(f"{scores[name]['dtm_rmse']:.3f}" for scores in (ours, pdal)),
            *(f"{scores[name]['blunders']:.2f}" for scores in (ours, pdal)),
        ]
        for name in ours
    ]
    rows.append(
        [
            "**geometric mean; mean**",
            *(f"**{geometric_rmse(scores):.3f}**" for scores in (ours, pdal)),
            *(f"**{mean_of(scores, 'blunders'):.2f}**" for scores in (ours, pdal)),
        ]
    )
    headings = ["tile", "DTM RMSE m, `auto`", "PDAL", "blunders %, `auto`", "PDAL"]
    fill("accuracy.md", "test", table(headings, rows))
    wrong, found = (
        sum(s[key] for s in ours.values()) for key in ("blunder_squares", "squares_found")
    )
    headings = ["squares with a blunder", "among the 5 % least confident of their tile"]
    fill(
        "accuracy.md",
        "confidence",
        table(headings, [[wrong, f"{found} ({100 * found / wrong:.0f} %)"]]),
    )


def main() -> None:
    scores = {path.stem: measure(load(path)) for path in tile_paths("test")}
    text = json.dumps(scores, indent=1, sort_keys=True) + "\n"
    (RESULTS / "auto_accuracy.json").write_text(text, encoding="utf-8")
    write_tables(scores)


if __name__ == "__main__":
    main()
