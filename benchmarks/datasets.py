"""The labelled reference clouds, and how a result is scored against them."""

from __future__ import annotations

import importlib.util
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bareearth import core

# Much true ground is left unlabelled in these, so only their DTM error means something.
THINNED = (
    "ca_bc_forest_terrace",
    "nz_coromandel_steep_scrub",
    "us_az_uav_forest",
    "us_or_autzen_ft",
    "bl_ign_st_barth_houses",
    "ca_forest_sparse",
    "ca_quebec_ponds",
    "fr_ign_village",
    "us_hawaii_forest",
    "au_steep_forest",
    "ca_bc_river_bank",
    "es_hill_terraces",
    "us_ot_open_forest_scrub",
    "us_ot_oregon_trees_road_ft",
)
LEAST_RMSE = 0.01  # m; a tile with no error at all would make a geometric mean 0

# The measures of `Reference.score`, by the name of each file.
Scores = dict[str, dict[str, float]]


def mean_of(scores: Scores, key: str) -> float:
    return float(np.mean([each[key] for each in scores.values()]))


def geometric_rmse(scores: Scores) -> float:
    errors = [max(each["dtm_rmse"], LEAST_RMSE) for each in scores.values()]
    return float(np.exp(np.mean(np.log(errors))))


def data_folder() -> Path:
    """The folder that holds ``isprs/`` and ``survey/``: $BAREEARTH_DATA, or ../shared/data."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get("BAREEARTH_DATA") or default).resolve()


@cache
def scorer() -> ModuleType:
    """The scoring rule that comes with the data, which is independent of this project's code."""
    path = data_folder().parent / "tools" / "score.py"
    spec = importlib.util.spec_from_file_location("score", path)
    if spec is None or spec.loader is None or not path.exists():
        raise SystemExit(f"The scoring rule {path} is missing; see docs/accuracy.md.")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@dataclass(frozen=True)
class Reference:
    """A labelled cloud, in metres."""

    path: Path
    xyz: np.ndarray
    return_number: np.ndarray
    number_of_returns: np.ndarray
    classes: np.ndarray

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def thinned(self) -> bool:
        return self.name in THINNED

    @property
    def truth(self) -> np.ndarray:
        return self.classes == scorer().GROUND

    @property
    def scored(self) -> np.ndarray:
        return ~np.isin(self.classes, scorer().UNSCORED)

    def classify(self, method: str, **parameters: Any) -> np.ndarray:
        """The ground mask of a filter that sees coordinates and return numbers only."""
        return core.classify(
            self.xyz,
            method,
            return_number=self.return_number,
            number_of_returns=self.number_of_returns,
            **parameters,
        )

    def total_error(self, found: np.ndarray) -> float:
        """The total error of `score`, in %, without reading the file again."""
        return float(100 * (found != self.truth)[self.scored].mean())

    def score(self, found: np.ndarray, with_dtm: bool = True) -> dict[str, float]:
        """type1, type2, total, kappa (%); dtm_rmse (m); kept, cut and blunders (% of cells)."""
        return scorer().score(self.path, found, with_dtm)


def load(path: Path) -> Reference:
    cloud = scorer().read_reference(path)
    unit = scorer().METRES_PER_UNIT.get(path.stem.rsplit("_", 1)[-1], 1.0)
    fields = ("return_number", "number_of_returns", "classification")
    return Reference(path, cloud.xyz * unit, *(np.array(cloud[name]) for name in fields))


def isprs_paths() -> list[Path]:
    return sorted((data_folder() / "isprs").glob("samp*.txt"))


@cache
def isprs_samples() -> list[Reference]:
    return [load(path) for path in isprs_paths()]


def tile_paths(folder: str) -> list[Path]:
    """The files of "survey", "train", "test" or "unlabelled"."""
    return sorted((data_folder() / folder).glob("*.la[sz]"))


def survey_paths() -> list[Path]:
    return tile_paths("survey")


def survey_tile(name: str) -> Reference:
    return load(next(path for path in survey_paths() if path.stem == name))
