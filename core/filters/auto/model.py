"""The filter's models, and the files that hold their weights and the names of their features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from string import digits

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
from .thick_ground import ThickGround
from .unet import UNet

GENERAL, RASTER, SPARSE = CLOUD_TYPES = ("general", "raster", "sparse")
COARSE_SPACING, SPARSE_SPACING = 0.33, 0.9  # m between points, past which a cloud is so
REFINEMENT = "refinement"


@dataclass(frozen=True)
class Model:
    """The networks that label the seeds, refine them, label the points, and rate the risk.

    Attributes
    ----------
    seeds
        A perceptron that labels the seeds beside the U-Net, in the model for sparse clouds.
    thick_ground
        One that labels the points where the ground is thick, in the other models.
    """

    unet: UNet
    refinements: tuple[Network, ...]
    points: Network
    risk: Network
    seeds: Network | None = None
    thick_ground: Network | None = None

    def perceptrons(self) -> dict[str, Network]:
        """By the names that they have in the file."""
        found = {stage: net for stage, net in vars(self).items() if isinstance(net, Network)}
        found.update({f"{REFINEMENT}{n}": net for n, net in enumerate(self.refinements, start=1)})
        return found

    def save(self, path: Path) -> None:
        arrays = {f"unet.{name}": layer for name, layer in self.unet.layers.items()}
        arrays["unet.features"] = np.array(self.unet.names)
        for stage, network in self.perceptrons().items():
            arrays.update({f"{stage}.{depth}": layer for depth, layer in enumerate(network.layers)})
            arrays[f"{stage}.features"] = np.array(network.names)
        np.savez_compressed(path, **arrays)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> Model:
        """Read the weights, and refuse them if they were trained on other features than today's."""
        layers: dict[str, dict[str, np.ndarray]] = {}
        with np.load(path, allow_pickle=False) as arrays:
            for key in arrays.files:
                stage, _, name = key.partition(".")
                layers.setdefault(stage, {})[name] = arrays[key]
        expected = feature_names()

        def checked_names(stage: str) -> tuple[str, ...]:
            stored, names = (
                layers.get(stage, {}).pop("features", ()),
                expected[stage.rstrip(digits)],
            )
            for found, wanted in zip_longest(stored, names, fillvalue="nothing"):
                if found != wanted:
                    raise BareEarthError(
                        f"{path} does not fit this version of the filter: its network '{stage}' "
                        f"takes '{found}' in place of '{wanted}'. Install BareEarth again."
                    )
            return names

        def perceptron(stage: str) -> Network:
            return Network(checked_names(stage), tuple(layers[stage].values()))

        return cls(
            UNet(checked_names("unet"), layers["unet"]),
            tuple(perceptron(stage) for stage in sorted(layers) if stage.startswith(REFINEMENT)),
            perceptron("points"),
            perceptron("risk"),
            **{stage: perceptron(stage) for stage in ("seeds", "thick_ground") if stage in layers},
        )


def cloud_type(points: Points) -> str:
    """Which of the `CLOUD_TYPES` the points are, and so which model labels them.

    A coarse raster smears houses into mounds, which in a cloud would be earth or rock. Sparse
    surveys in which no pulse has split are mostly old and noisy.
    """
    if points.spacing > SPARSE_SPACING:
        return GENERAL if points.echoes.max() > 1 else SPARSE
    return RASTER if points.spacing > COARSE_SPACING and points.is_raster else GENERAL


@cache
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
        "seeds": tuple(initial.features),
        REFINEMENT: refinement,
        "points": tuple(band.features(slice(None))),
        "thick_ground": tuple(ThickGround(band, odds > 0).features(slice(None))),
        "risk": tuple(risk_features(initial.features, odds, odds, band, odds[band.index])),
    }


def weights_path(of_type: str) -> Path:
    return Path(__file__).with_name(f"{of_type}.npz")


@cache
def shipped_model(of_type: str) -> Model:
    """The model for one of the `CLOUD_TYPES`."""
    return Model.load(weights_path(of_type))
