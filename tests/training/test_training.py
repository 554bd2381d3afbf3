"""The training code still fits the filter, and keeps apart what it must."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bareearth.core.filters import auto
from bareearth.core.filters.auto.model import Model, shipped_model
from bareearth.core.filters.auto.seeds import pick_seeds
from bareearth.core.scenes import Scene, flat
from benchmarks import auto_holdout, datasets
from training import clouds, examples, kinds, sites, stages, unet_fitting
from training.fitting import Schedule


def example(number, site=sites.GENERATED):
    rng = np.random.default_rng(number)
    kind = kinds.KINDS[number % len(kinds.KINDS)]
    small = kind._replace(most_cells=60, most_pulses=max(6000, int(300 * kind.densities[1])))
    return examples.Example.of(site, kinds.generate(small, rng), rng)


def error_of(pairs):
    """The mean of the shares of ground lost and of objects kept: 0.5 for any guess.

    It is taken over many scenes. One small scene holds only a few objects, each of which a briefly
    trained model keeps or drops by a hair, so its error would depend on how the processor rounds.
    """
    found, truth = map(np.concatenate, zip(*pairs))
    return (np.mean(~found[truth]) + np.mean(found[~truth])) / 2


@pytest.fixture(scope="module")
def seen():
    return [example(number) for number in range(len(kinds.KINDS))]


@pytest.fixture(scope="module")
def unseen():
    return [example(len(kinds.KINDS) + number) for number in range(len(kinds.KINDS))]


@pytest.fixture
def brief_training(monkeypatch):
    """Few steps; and the U-Net, which needs PyTorch, is the shipped one."""
    monkeypatch.setattr(stages, "BASE", dict.fromkeys(stages.BASE, Schedule(150, 0.03, 0.5)))
    monkeypatch.setattr(stages, "TUNING", dict.fromkeys(stages.TUNING, Schedule(20, 0.01, 0.5)))
    monkeypatch.setattr(stages, "RISK", Schedule(20, 0.01, 0.5))
    monkeypatch.setattr(stages, "fit_unet", lambda *_: shipped_model().unet)


def test_a_brief_training_learns_and_repeats_itself(brief_training, seen, unseen, tmp_path):
    def train():
        base = stages.train_base(seen, unseen=())
        return stages.with_risk(stages.fine_tune(base), base)

    def run(model, example):
        settings = auto.AutoSettings(write_confidence=True)
        return auto.find_ground(example.cloud.points(), settings, examples.ONE_THREAD, model)

    train().save(tmp_path / "weights.npz")
    model = Model.load(tmp_path / "weights.npz")
    first, second = (run(each, unseen[0]).dimensions["confidence"] for each in (model, train()))
    np.testing.assert_array_equal(first, second)
    results = [(run(model, each).ground, each.cloud.labels == clouds.GROUND) for each in unseen]
    assert error_of(results) < 0.25


def test_the_unet_learns_and_repeats_itself(seen, unseen):
    pytest.importorskip("torch")

    def fit(steps):
        schedule, rng = Schedule(steps, 0.03, 0.5), np.random.default_rng(1)
        return unet_fitting.fit_unet(seen, np.ones(len(seen)), None, schedule, rng)

    def found(unet, example):
        seeds = pick_seeds(example.cloud.points(), examples.ONE_THREAD)
        return unet.log_odds(seeds, example.table.features(), examples.ONE_THREAD) > 0

    np.testing.assert_array_equal(fit(3).layers["encode"], fit(3).layers["encode"])
    unet = fit(60)
    assert error_of((found(unet, each), each.ground) for each in unseen) < 0.25


def test_unlabelled_points_near_the_ground_of_a_thinned_tile_are_not_trained_on():
    scene = Scene.bare(40, relief=flat).with_house(20, 20)
    truth = scene.ground & (np.arange(len(scene.xyz)) % 4 == 0)
    tile = SimpleNamespace(**vars(scene), truth=truth, scored=np.ones_like(truth), thinned=True)
    labels = clouds.from_reference(tile).labels
    assert (labels[scene.ground & ~truth] == clouds.UNKNOWN).all()
    assert (labels[~scene.ground] == clouds.OBJECT).all()


def test_files_of_one_place_are_one_site():
    assert sites.site_of("samp11") == sites.site_of("samp12") != sites.site_of("samp21")
    assert sites.site_of("fr_ign_upland_forest") == sites.site_of("fr_ign_mountain_forest")


def test_no_held_out_site_gets_into_its_own_training(brief_training, monkeypatch, seen):
    """Runs the benchmark itself, with networks that remember the sites they were fitted to."""
    names = ["samp11", "samp12", "samp21", "samp31", "fr_ign_mountain_forest", "fr_ign_urban"]
    trained = [*names, "fr_ign_upland_forest", "fr_ign_village"]
    given = [replace(each, site=sites.site_of(name)) for name, each in zip(trained, seen)]
    shipped, taught, scored = shipped_model(), [], {}

    def sites_behind(network):
        return next((known for each, known in taught if each is network), set())

    def remembering(like, data, start):
        network = replace(like)
        taught.append((network, {each.site for each in data} | sites_behind(start)))
        return network

    def fit_network(samples, start, *_):
        is_for_points = samples[0].table.names == shipped.points.names
        return remembering(shipped.points if is_for_points else shipped.refinement1, samples, start)

    def load(path):
        return SimpleNamespace(score=lambda model, with_dtm: model)

    monkeypatch.setattr(stages, "fit_network", fit_network)
    monkeypatch.setattr(
        stages, "fit_unet", lambda data, _, start, *__: remembering(shipped.unet, data, start)
    )
    monkeypatch.setattr(sites, "scored_paths", lambda: [Path(name) for name in names])
    monkeypatch.setattr(auto_holdout, "all_examples", lambda: given)
    monkeypatch.setattr(auto_holdout, "load", load)
    monkeypatch.setattr(auto_holdout, "classify", lambda _, model: model)
    monkeypatch.setattr(auto_holdout, "write_tables", scored.update)
    auto_holdout.main()

    assert sorted(scored) == sorted(names)
    for name, model in scored.items():
        for network in (model.unet, model.refinement1, model.refinement2, model.points):
            assert "fr_ign_village" in sites_behind(network)
            assert sites.site_of(name) not in sites_behind(network)


def test_a_site_that_the_base_has_seen_cannot_be_held_out():
    base = stages.Base(shipped_model(), ["samp1"], [], {})
    with pytest.raises(ValueError, match="samp2"):
        stages.fine_tune(base, held_out=["samp1", "samp2"])


@pytest.mark.data
def test_only_licensed_tiles_outside_the_test_set_are_trained_on():
    paths = sites.training_paths()
    assert {path.parent.name for path in paths} == {"isprs", "survey", "train"}
    barred = {"fr_ign_corsica_cliff", *(path.stem for path in datasets.tile_paths("test"))}
    assert not barred & {path.stem for path in paths}
