"""The training code still fits the filter, and keeps apart what it must."""

from types import SimpleNamespace

import numpy as np
import pytest

from bareearth.core.filters import auto
from bareearth.core.filters.auto.network import Model
from bareearth.core.scenes import Scene, flat
from benchmarks import auto_holdout
from training import clouds, examples, landscapes, stages


def example(number):
    rng = np.random.default_rng(number)
    return examples.Example.of(examples.GENERATED, landscapes.generate(number, rng), rng)


@pytest.fixture
def brief_training(monkeypatch):
    brief = stages.Recipe((16,), steps=300, caution=1, shake=1)
    monkeypatch.setattr(stages, "FIRST", brief)
    monkeypatch.setattr(stages, "REVIEWS", (brief,) * len(stages.REVIEWS))
    monkeypatch.setattr(stages, "FINAL", brief)
    monkeypatch.setattr(landscapes, "MOST_PULSES", 6000)


def test_a_brief_training_learns_and_repeats_itself(brief_training, tmp_path):
    every_kind = [example(number) for number in range(len(landscapes.KINDS))]
    stages.train(every_kind).save(tmp_path / "weights.npz")
    unseen = example(len(landscapes.KINDS))
    first, second = (
        auto.find_ground(unseen.points, auto.AutoSettings(True), examples.ONE_THREAD, model)
        for model in (Model.load(tmp_path / "weights.npz"), stages.train(every_kind))
    )
    np.testing.assert_array_equal(first.dimensions["confidence"], second.dimensions["confidence"])
    assert first.ground[unseen.labels == clouds.GROUND].mean() > 0.9
    assert first.ground[unseen.labels == clouds.OBJECT].mean() < 0.2


def test_unlabelled_points_near_the_ground_of_a_thinned_tile_are_not_trained_on():
    scene = Scene.bare(40, relief=flat).with_house(20, 20)
    truth = scene.ground & (np.arange(len(scene.xyz)) % 4 == 0)
    tile = SimpleNamespace(**vars(scene), truth=truth, scored=np.ones_like(truth), thinned=True)
    labels = clouds.from_reference(tile).labels
    assert (labels[scene.ground & ~truth] == clouds.UNKNOWN).all()
    assert (labels[~scene.ground] == clouds.OBJECT).all()


def test_the_samples_of_a_site_are_held_out_together(monkeypatch):
    names = ["samp11", "samp12", "samp21", "fr_ign_urban"]
    monkeypatch.setattr(
        auto_holdout, "references", lambda: [SimpleNamespace(name=n) for n in names]
    )
    assert [fold for fold in auto_holdout.folds() if fold] == [
        ["fr_ign_urban"],
        ["samp1"],
        ["samp2"],
    ]
