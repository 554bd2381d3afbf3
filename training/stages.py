"""The recipe: a base model that has seen none of the scored sites, and then its fine-tuning.

The shipped model and those of the held-out folds share the base, and differ only in the sites
that they are fine-tuned on.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from bareearth.core.filters.auto.cascade import DOUBTS
from bareearth.core.filters.auto.model import Model
from bareearth.core.filters.auto.unet import UNet
from bareearth.core.geometry.perceptrons import Network

from .examples import SEED, Example
from .fitting import Samples, Schedule, fit_network
from .samples import Progress, risk_samples
from .unet_fitting import fit_unet

HIDDEN = {"refinement1": (64, 32), "refinement2": (64, 32), "points": (48, 16), "risk": (32, 16)}
BASE = {
    "unet": Schedule(5000, 0.02, 0.5),
    "refinement1": Schedule(6000, 0.02, 1.0),
    "refinement2": Schedule(6000, 0.02, 0.5),
    "points": Schedule(25000, 0.02, 0.05),
}
TUNING = {
    "unet": Schedule(1500, 0.008, 0.5),
    "refinement1": Schedule(4000, 0.01, 1.0),
    "refinement2": Schedule(4000, 0.01, 0.5),
    "points": Schedule(15000, 0.01, 0.05),
}
RISK = Schedule(10000, 0.02, 0.1)
SHAKES = (1.5, 0.7)  # the most noise on the log odds before each refinement
NEW_SITE_WEIGHT = 2.0  # in the U-Net's fine-tuning, of a site that the base has not seen
UNTRAINED = Network((), ())


@dataclass(frozen=True)
class Base:
    """A model that was trained without the `unseen` sites, and its perceptrons' `samples`."""

    model: Model
    unseen: Collection[str]
    examples: list[Example]
    samples: dict[str, list[Samples]]


def train_base(examples: list[Example], unseen: Collection[str]) -> Base:
    seen = [example for example in examples if example.site not in unseen]
    weights = np.array([example.worth for example in seen])
    unet = fit_unet(seen, weights, None, BASE["unet"], np.random.default_rng([SEED, 0]))
    samples, rng = {}, np.random.default_rng([SEED, 1])

    def fit(stage: str, new: list[Samples]) -> Network:
        samples[stage] = new
        return fit_network(new, HIDDEN[stage], BASE[stage], rng)

    # The perceptrons are small, and three examples in five are enough for them.
    some = [example for number, example in enumerate(seen) if number % 5 < 3]
    return Base(_with_perceptrons(unet, some, fit), unseen, examples, samples)


def fine_tune(base: Base, held_out: Collection[str] = ()) -> Model:
    """The base model, trained further on all sites but those `held_out`."""
    if known := sorted(set(held_out) - set(base.unseen)):
        raise ValueError(f"The base model was trained on {known}, so they cannot be held out.")
    examples = [example for example in base.examples if example.site not in held_out]
    is_new = np.array([example.site in base.unseen for example in examples])
    weights = np.array([example.worth for example in examples]) * np.where(
        is_new, NEW_SITE_WEIGHT, 1
    )
    unet = fit_unet(
        examples, weights, base.model.unet, TUNING["unet"], np.random.default_rng([SEED, 2])
    )
    rng = np.random.default_rng([SEED, 3])

    def fit(stage: str, new: list[Samples]) -> Network:
        start = getattr(base.model, stage)
        return fit_network([*base.samples[stage], *new], start, TUNING[stage], rng)

    # The new sites' samples must come from the tuned U-Net. With the base's, the perceptrons
    # would correct a bias that it no longer has.
    return _with_perceptrons(unet, list(compress(examples, is_new)), fit)


def _with_perceptrons(
    unet: UNet, examples: list[Example], fit: Callable[[str, list[Samples]], Network]
) -> Model:
    """The model whose perceptrons are each `fit` to what the earlier ones make of the examples."""
    runs, networks = [Progress(example, unet) for example in examples], {}
    rng = np.random.default_rng([SEED, 5])
    for stage, doubt, shake in zip(("refinement1", "refinement2"), DOUBTS, SHAKES):
        networks[stage] = fit(stage, [run.refinement_samples(doubt, shake, rng) for run in runs])
        for run in runs:
            run.refine(networks[stage])
    points = fit("points", [run.point_samples(rng) for run in runs])
    return Model(unet, **networks, points=points, risk=UNTRAINED)


def with_risk(model: Model, base: Base) -> Model:
    """The model with the network for `confidence`, which changes no label.

    It learns from the model's own blunders, and from the base model's on the sites that it has
    not seen, since those are what users get.
    """
    rng, samples = np.random.default_rng([SEED, 4]), []
    for number, example in enumerate(base.examples):
        if number % 4 == 0:
            samples.append(risk_samples(example, model, rng))
        elif number % 2 and example.site in base.unseen:
            samples.append(risk_samples(example, base.model, rng))
    risk = fit_network(samples, HIDDEN["risk"], RISK, np.random.default_rng([SEED, 6]))
    return replace(model, risk=risk)
