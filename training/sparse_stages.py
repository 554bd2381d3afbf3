"""The recipe of the model for sparse clouds with single returns: a base, and its fine-tuning.

The ISPRS samples are the only scored clouds of this type. The base has not seen them.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bareearth.core.filters.auto.model import Model
from bareearth.core.geometry.perceptrons import Network

from .examples import SEED, Example
from .fitting import Samples, Schedule, fit_network
from .samples import seed_samples
from .sites import is_isprs
from .stages import FOR_SEEDS, UNTRAINED, Base, hidden_layers, with_perceptrons, worths
from .unet_fitting import fit_unet

BASE = {
    "unet": Schedule(3000, 0.012, 0.5),
    "seeds": Schedule(10000, 0.02, 1.0),
    "refinement1": Schedule(6000, 0.02, 1.0),
    "refinement2": Schedule(6000, 0.02, 0.5),
    "refinement3": Schedule(6000, 0.02, 0.5),
    "points": Schedule(10000, 0.02, 0.1),
}
TUNING = {
    "seeds": Schedule(5000, 0.01, 1.0),
    "refinement1": Schedule(4000, 0.01, 1.0),
    "refinement2": Schedule(4000, 0.01, 0.5),
    "refinement3": Schedule(4000, 0.01, 0.5),
    "points": Schedule(6000, 0.01, 0.2),
}
SHAKES = (1.8, 1.2, 0.7)
ISPRS_WEIGHT = 3.0  # against clouds that were only thinned, or generated
# Log odds added after the training. On a site that they have not seen, the networks lose more
# ground than they keep objects.
SEEDS_LEANING, REFINEMENT_LEANING = 0.9, 0.3


def train_base(general: Base, examples: list[Example]) -> Base:
    """Starts from the U-Net of the base of the `general` model, and has not seen the same sites."""
    seen = [example for example in examples if example.site not in general.unseen]
    rng = np.random.default_rng([SEED, 10])
    unet = fit_unet(seen, worths(seen), general.model.unet, BASE["unet"], rng)
    samples, rng = {}, np.random.default_rng([SEED, 12])
    seeds = fit_network([seed_samples(each) for each in seen], FOR_SEEDS, BASE["seeds"], rng)

    def fit(stage: str, new: list[Samples]) -> Network:
        samples[stage] = new
        return fit_network(new, hidden_layers(stage), BASE[stage], rng)

    model = Model(unet, (UNTRAINED,) * len(SHAKES), UNTRAINED, UNTRAINED, seeds)
    return Base(with_perceptrons(model, seen[::2], SHAKES, fit), general.unseen, examples, samples)


def fine_tune(base: Base, held_out: Collection[str] = ()) -> Model:
    """The base with its perceptrons trained further on all sites but those `held_out`.

    The U-Net stays as it is. So the refinements learn from its mistakes on sites it has not seen.
    """
    examples, rng = base.without(held_out), np.random.default_rng([SEED, 11])

    def fit(stage: str, new: list[Samples]) -> Network:
        samples = [*base.samples.get(stage, ()), *map(_weighted, new)]
        return fit_network(samples, base.model.perceptrons()[stage], TUNING[stage], rng)

    seeds = fit("seeds", [seed_samples(each) for each in examples])
    isprs = [example for example in examples if is_isprs(example.site)]
    model = with_perceptrons(replace(base.model, seeds=seeds), isprs, SHAKES, fit)
    return replace(
        model,
        seeds=_leaning(seeds, SEEDS_LEANING),
        refinements=tuple(_leaning(each, REFINEMENT_LEANING) for each in model.refinements),
    )


def _weighted(samples: Samples) -> Samples:
    weight = ISPRS_WEIGHT if is_isprs(samples.site) else 1
    return replace(samples, weights=weight * samples.weights)


def _leaning(network: Network, log_odds: float) -> Network:
    last = network.layers[-1].copy()
    last[:, -1] += log_odds
    return replace(network, layers=(*network.layers[:-1], last))
