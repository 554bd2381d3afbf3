"""The recipe: a base model that has seen none of the scored sites, and then its fine-tuning.

The shipped model and those of the held-out folds share the base, and differ only in the sites
that they are fine-tuned on.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from bareearth.core.filters.auto.cascade import doubts_of
from bareearth.core.filters.auto.model import COARSE_SPACING, REFINEMENT, SPARSE_SPACING, Model
from bareearth.core.filters.auto.thick_ground import WIDEST_SPACING
from bareearth.core.geometry.perceptrons import Network

from .examples import SEED, Example
from .fitting import Samples, Schedule, fit_network
from .samples import Progress, risk_samples, thick_samples
from .sites import GENERATED
from .unet_fitting import fit_unet
from .variations import thickened

FOR_SEEDS, FOR_POINTS, FOR_RISK = (64, 32), (48, 16), (32, 16)  # sizes of the hidden layers
BASE = {
    "unet": Schedule(5000, 0.02, 0.5),
    "refinement1": Schedule(6000, 0.02, 1.0),
    "refinement2": Schedule(6000, 0.02, 0.5),
    "points": Schedule(25000, 0.02, 0.05),
    "thick_ground": Schedule(20000, 0.02, 0.1),
}
TUNING = {
    "unet": Schedule(1500, 0.008, 0.5),
    "refinement1": Schedule(4000, 0.01, 1.0),
    "refinement2": Schedule(4000, 0.01, 0.5),
    "points": Schedule(15000, 0.01, 0.05),
}
FOR_RASTERS = {**TUNING, "unet": Schedule(3000, 0.012, 0.5), "points": Schedule(8000, 0.01, 0.05)}
RISK = Schedule(10000, 0.02, 0.1)
SHAKES = (1.5, 0.7)  # the most noise on the log odds before each refinement
NEW_SITE_WEIGHT = 2.0  # in a fine-tuning, of a site that the base has not seen
UNTRAINED = Network((), ())

# Takes the name of a perceptron and its samples; gives the perceptron.
Fit = Callable[[str, list[Samples]], Network]


@dataclass(frozen=True)
class Base:
    """A model that was trained without the `unseen` sites, and its perceptrons' `samples`."""

    model: Model
    unseen: Collection[str]
    examples: list[Example]
    samples: dict[str, list[Samples]]

    def without(self, held_out: Collection[str]) -> list[Example]:
        if known := sorted(set(held_out) - set(self.unseen)):
            raise ValueError(f"The base model was trained on {known}, so they cannot be held out.")
        return [example for example in self.examples if example.site not in held_out]


def worths(examples: list[Example]) -> np.ndarray:
    return np.array([example.worth for example in examples])


def hidden_layers(stage: str) -> tuple[int, ...]:
    return FOR_POINTS if stage == "points" else FOR_SEEDS


def train_base(examples: list[Example], unseen: Collection[str]) -> Base:
    seen = [example for example in examples if example.site not in unseen]
    unet = fit_unet(seen, worths(seen), None, BASE["unet"], np.random.default_rng([SEED, 0]))
    samples, rng = {}, np.random.default_rng([SEED, 1])

    def fit(stage: str, new: list[Samples]) -> Network:
        samples[stage] = new
        return fit_network(new, hidden_layers(stage), BASE[stage], rng)

    # The perceptrons are small, and three examples in five are enough for them.
    some = [example for number, example in enumerate(seen) if number % 5 < 3]
    model = Model(unet, (UNTRAINED,) * len(SHAKES), UNTRAINED, UNTRAINED)
    model = with_thick_ground(with_perceptrons(model, some, SHAKES, fit), seen)
    return Base(model, unseen, examples, samples)


def fine_tune(base: Base, held_out: Collection[str] = ()) -> Model:
    """The general model: the base, trained further on all sites but those `held_out`."""
    examples = base.without(held_out)
    is_new = np.array([example.site in base.unseen for example in examples])
    weights = worths(examples) * np.where(is_new, NEW_SITE_WEIGHT, 1)
    unet = fit_unet(
        examples, weights, base.model.unet, TUNING["unet"], np.random.default_rng([SEED, 2])
    )
    rng = np.random.default_rng([SEED, 3])

    def fit(stage: str, new: list[Samples]) -> Network:
        start = base.model.perceptrons()[stage]
        return fit_network([*base.samples[stage], *new], start, TUNING[stage], rng)

    # The new sites' samples must come from the tuned U-Net. With the base's, the perceptrons
    # would correct a bias that it no longer has.
    new_examples = list(compress(examples, is_new))
    return with_perceptrons(replace(base.model, unet=unet), new_examples, SHAKES, fit)


def for_rasters(general: Model, examples: list[Example]) -> Model:
    """The `general` model, trained further on the coarse examples in which no pulse has split."""
    examples = [
        each
        for each in examples
        if not each.cloud.split.any() and COARSE_SPACING < each.spacing <= SPARSE_SPACING
    ]
    rng = np.random.default_rng([SEED, 8])
    unet = fit_unet(examples, worths(examples), general.unet, FOR_RASTERS["unet"], rng)

    def fit(stage: str, new: list[Samples]) -> Network:
        return fit_network(new, general.perceptrons()[stage], FOR_RASTERS[stage], rng)

    return with_perceptrons(replace(general, unet=unet), examples[::2], SHAKES, fit)


def with_perceptrons(
    model: Model, examples: list[Example], shakes: tuple[float, ...], fit: Fit
) -> Model:
    """The model whose perceptrons are each `fit` to what the earlier ones make of the examples."""
    runs, refinements = [Progress(example, model) for example in examples], []
    rng = np.random.default_rng([SEED, 5])
    for number, (doubt, shake) in enumerate(zip(doubts_of(model), shakes), start=1):
        samples = [run.refinement_samples(doubt, shake, rng) for run in runs]
        refinements.append(fit(f"{REFINEMENT}{number}", samples))
        for run in runs:
            run.refine(refinements[-1])
    points = fit("points", [run.point_samples(rng) for run in runs])
    return replace(model, refinements=tuple(refinements), points=points)


def with_thick_ground(model: Model, examples: list[Example]) -> Model:
    """The model with a network for thick ground, from thickened examples and some as they are."""
    rng, samples = np.random.default_rng([SEED, 7]), []
    dense = [each for each in examples if each.spacing <= WIDEST_SPACING]
    for number, example in enumerate(dense):
        if example.site != GENERATED or number % 3 == 0:
            thick = Example.of(example.site, thickened(example.cloud, rng), rng)
            samples.append(thick_samples(thick, model, rng))
        if number % 5 == 0:
            samples.append(thick_samples(example, model, rng))
    return replace(model, thick_ground=fit_network(samples, FOR_POINTS, BASE["thick_ground"], rng))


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
    risk = fit_network(samples, FOR_RISK, RISK, np.random.default_rng([SEED, 6]))
    return replace(model, risk=risk)
