"""The filter's networks, and the file that holds their weights and the names of their features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ...errors import BareEarthError
from ...geometry.perceptrons import Network
from ...monitor import Monitor
from ..base import Points
from .confidence import risk_features
from .point_features import PointFeatures
from .refinement_features import RefinementFeatures
from .seed_features import seed_features
from .seeds import pick_seeds
from .unet import UNet

WEIGHTS = Path(__file__).with_name("weights.npz")
PERCEPTRONS = ("refinement1", "refinement2", "points", "risk")


@dataclass(frozen=True)
class Model:
    """The networks that label the seeds, refine them, label the points, and rate the risk."""

    unet: UNet
    refinement1: Network
    refinement2: Network
    points: Network
    risk: Network

    def save(self, path: Path) -> None:
        arrays = {f"{stage}.features": np.array(net.names) for stage, net in vars(self).items()}
        arrays.update({f"unet.{name}": layer for name, layer in self.unet.layers.items()})
        for stage in PERCEPTRONS:
            layers = getattr(self, stage).layers
            arrays.update({f"{stage}.{depth}": layer for depth, layer in enumerate(layers)})
        np.savez_compressed(path, **arrays)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> Model:
        """Read the weights, and refuse them if they were trained on other features than today's."""
        layers: dict[str, dict[str, np.ndarray]] = {}
        with np.load(path, allow_pickle=False) as arrays:
            for key in arrays.files:
                stage, _, name = key.partition(".")
                layers.setdefault(stage, {})[name] = arrays[key]
        names = feature_names()
        for stage, expected in names.items():
            stored = layers.get(stage, {}).pop("features", ())
            for found, wanted in zip_longest(stored, expected, fillvalue="nothing"):
                if found != wanted:
                    raise BareEarthError(
                        f"{path} does not fit this version of the filter: its network '{stage}' "
                        f"takes '{found}' in place of '{wanted}'. Install BareEarth again."
                    )
        perceptrons = (Network(names[s], tuple(layers[s].values())) for s in PERCEPTRONS)
        return cls(UNet(names["unet"], layers["unet"]), *perceptrons)


def feature_names() -> dict[str, tuple[str, ...]]:
    """The features that each network is given, found by computing them for a few points."""
    xyz = np.asfortranarray(np.mgrid[:3, :3, :1].reshape(3, -1).T + 0.5)
    points = Points(xyz, np.ones(len(xyz), dtype=bool), np.ones(len(xyz), dtype=np.uint8), 1.0)
    monitor = Monitor(threads=1)
    seeds = pick_seeds(points, monitor)
    initial, odds = seed_features(points, seeds, monitor), np.ones_like(seeds.z)
    refinement = tuple(RefinementFeatures(seeds, initial, odds, monitor).features(np.arange(1)))
    band = PointFeatures(points, seeds, initial, odds, monitor)
    return {
        "unet": tuple(initial.features),
        "refinement1": refinement,
        "refinement2": refinement,
        "points": tuple(band.features(slice(None))),
        "risk": tuple(risk_features(initial.features, odds, odds, band, odds[band.index])),
    }


@cache
def shipped_model() -> Model:
    return Model.load(WEIGHTS)
