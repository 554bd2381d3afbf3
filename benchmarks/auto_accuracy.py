"""Score the shipped `auto` on the test tiles: ``python -m benchmarks.auto_accuracy``.

No model is trained on these tiles. PDAL's figures are read from ``peers.md``, beside the data.
"""

from __future__ import annotations

import json
import re
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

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
RIM = 1.0  # m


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


def inside_the_rim(tile: Reference, chosen: np.ndarray) -> np.ndarray:
    """The mask `chosen` (n,) without the points on the tile's outermost `RIM`.

    There the scoring rule's TIN has long slivers, which pass over a metre under true ground.
    """
    xy = tile.xyz[:, :2] - tile.xyz[:, :2].min(axis=0)
    sides, inside = ConvexHull(xy).equations, chosen.copy()
    inside[chosen] = (xy[chosen] @ sides[:, :2].T + sides[:, 2]).max(axis=1) < -RIM
    return inside


class Squares(NamedTuple):
    """For each square (k,): the mean confidence of its points, and whether it holds a blunder."""

    confidence: np.ndarray
    wrong: np.ndarray

    @classmethod
    def of(cls, tile: Reference, blunders: np.ndarray, confidence: np.ndarray) -> Squares:
        corners = np.floor((tile.xyz[:, :2] - tile.xyz[:, :2].min(axis=0)) / SQUARE)
        _, square = np.unique(corners @ [1e6, 1], return_inverse=True)
        mean = np.bincount(square, confidence) / np.bincount(square)
        return cls(mean, np.bincount(square, blunders) > 0)

    def found(self) -> int:
        """How many of the squares with a blunder are among the least confident."""
        checked = np.argsort(self.confidence)[: round(CHECKED * len(self.wrong))]
        return int(self.wrong[checked].sum())


def measure(tile: Reference) -> tuple[dict[str, float], dict[str, Squares]]:
    found = core.find_ground(
        tile.xyz,
        return_number=tile.return_number,
        number_of_returns=tile.number_of_returns,
        write_confidence=True,
    )
    blunders = blunder_points(tile, found.ground)
    counted = {"all": blunders, f"over {RIM:g} m from the edge": inside_the_rim(tile, blunders)}
    confidence = found.dimensions["confidence"]
    squares = {name: Squares.of(tile, mask, confidence) for name, mask in counted.items()}
    return tile.score(found.ground), squares


def write_scores_table(ours: Scores) -> None:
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


def write_confidence_table(results: list[dict[str, Squares]]) -> None:
    rows = []
    for counted in results[0]:
        tiles = [squares[counted] for squares in results]
        together = Squares(*map(np.concatenate, zip(*tiles)))
        wrong, found = int(together.wrong.sum()), (together.found(), sum(t.found() for t in tiles))
        rows.append([counted, wrong, *(f"{each} ({100 * each / wrong:.0f} %)" for each in found)])
    headings = ["blunders", "squares", "found, ranked over all tiles", "ranked in each tile"]
    fill("accuracy.md", "confidence", table(headings, rows))


def main() -> None:
    results = {path.stem: measure(load(path)) for path in tile_paths("test")}
    scores = {name: each for name, (each, _) in results.items()}
    text = json.dumps(scores, indent=1, sort_keys=True) + "\n"
    (RESULTS / "auto_accuracy.json").write_text(text, encoding="utf-8")
    write_scores_table(scores)
    write_confidence_table([squares for _, squares in results.values()])


if __name__ == "__main__":
    main()
