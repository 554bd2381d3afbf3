"""The training code still fits the filter, and keeps apart what it must."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bareearth.core.filters import auto
from bareearth.core.filters.auto.model import GENERAL, SPARSE, Model, shipped_model
from bareearth.core.filters.auto.seeds import pick_seeds
from bareearth.core.scenes import Scene, flat
from benchmarks import auto_holdout, datasets
from training import clouds, examples, kinds, sites, sparse_stages, stages, unet_fitting
from training.fitting import Schedule


def example(number, table=kinds.KINDS):
    rng = np.random.default_rng(number)
    kind = table[number % len(table)]
    small = kind._replace(most_cells=60, most_pulses=max(6000, int(300 * kind.densities[1])))
    return examples.Example.of(sites.GENERATED, kinds.generate(small, rng), rng)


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
    first, further = Schedule(150, 0.03, 0.5), Schedule(20, 0.01, 0.5)
    for recipe, of_type in ((stages, GENERAL), (sparse_stages, SPARSE)):
        monkeypatch.setattr(recipe, "BASE", dict.fromkeys(recipe.BASE, first))
        monkeypatch.setattr(recipe, "TUNING", dict.fromkeys(recipe.TUNING, further))
        monkeypatch.setattr(recipe, "fit_unet", lambda *_, of=of_type: shipped_model(of).unet)
    monkeypatch.setattr(stages, "FOR_RASTERS", dict.fromkeys(stages.FOR_RASTERS, further))
    monkeypatch.setattr(stages, "RISK", further)


def error_with(model, unseen):
    def found(example):
        points = example.cloud.points()
        return auto.find_ground(points, auto.AutoSettings(), examples.ONE_THREAD, model).ground

    return error_of((found(each), each.cloud.labels == clouds.GROUND) for each in unseen)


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
    assert error_with(model, unseen) < 0.25


def test_a_brief_training_for_sparse_clouds_learns(brief_training, tmp_path):
    count = len(kinds.SPARSE_KINDS)
    made = [example(number, kinds.SPARSE_KINDS) for number in range(2 * count)]
    given = [*made[3:count], *(replace(each, site="samp1") for each in made[:3])]
    general = stages.Base(shipped_model(GENERAL), ["samp1"], [], {})
    model = sparse_stages.fine_tune(sparse_stages.train_base(general, given))
    replace(model, risk=general.model.risk).save(tmp_path / "weights.npz")
    assert error_with(Model.load(tmp_path / "weights.npz"), made[count:]) < 0.25


def test_only_coarse_single_returns_train_their_model(brief_training, monkeypatch, seen):
    given, general = [], shipped_model(GENERAL)
    monkeypatch.setattr(stages, "fit_unet", lambda data, *_: given.extend(data) or general.unet)
    table = (*kinds.SMEARED_KINDS, *kinds.BARE_KINDS)
    made = [example(number, table) for number in range(len(table))]
    model = stages.for_rasters(general, [*seen[:10], *made[::2]])
    assert len(given) > 8
    assert not any(each.cloud.split.any() for each in given)
    assert all(0.3 < each.spacing < 1 for each in given)
    assert error_with(model, made[1::2]) < 0.35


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
    shipped, taught, scored = shipped_model(GENERAL), [], {}
    known = [*shipped.perceptrons().values(), shipped_model(SPARSE).seeds]

    def sites_behind(network):
        return next((known for each, known in taught if each is network), set())

    def remembering(like, data, start):
        network = replace(like)
        taught.append((network, {each.site for each in data} | sites_behind(start)))
        return network

    def fit_network(samples, start, *_):
        like = next(each for each in known if each.names == samples[0].table.names)
        return remembering(like, samples, start)

    def fit_unet(data, _, start, *__):
        return remembering(shipped.unet, data, start)

    def load(path):
        return SimpleNamespace(score=lambda model, with_dtm: model)

    for recipe in (stages, sparse_stages):
        monkeypatch.setattr(recipe, "fit_network", fit_network)
        monkeypatch.setattr(recipe, "fit_unet", fit_unet)
    monkeypatch.setattr(sparse_stages, "_leaning", lambda network, _: network)
    paths = [Path(name) for name in names]
    monkeypatch.setattr(sites, "scored_paths", lambda: paths)
    monkeypatch.setattr(auto_holdout, "isprs_paths", lambda: paths[:4])
    monkeypatch.setattr(auto_holdout, "survey_paths", lambda: paths[4:])
    monkeypatch.setattr(auto_holdout, "all_examples", lambda: given)
    monkeypatch.setattr(auto_holdout, "sparse_examples", lambda: given)
    monkeypatch.setattr(auto_holdout, "load", load)
    monkeypatch.setattr(auto_holdout, "classify", lambda _, model: model)
    monkeypatch.setattr(auto_holdout, "write_tables", scored.update)
    auto_holdout.main()

    assert sorted(scored) == sorted(names)
    for name, model in scored.items():
        own = model.seeds if sites.is_isprs(name) else model.thick_ground
        for network in (model.unet, *model.refinements, model.points, own):
            assert "fr_ign_village" in sites_behind(network)
            assert sites.site_of(name) not in sites_behind(network)


@pytest.mark.parametrize("recipe", [stages, sparse_stages])
def test_a_site_that_the_base_has_seen_cannot_be_held_out(recipe):
    base = stages.Base(shipped_model(GENERAL), ["samp1"], [], {})
    with pytest.raises(ValueError, match="samp2"):
        recipe.fine_tune(base, held_out=["samp1", "samp2"])


@pytest.mark.data
def test_only_licensed_tiles_outside_the_test_set_are_trained_on():
    paths = sites.training_paths()
    assert {path.parent.name for path in paths} == {"isprs", "survey", "train"}
    barred = {"fr_ign_corsica_cliff", *(path.stem for path in datasets.tile_paths("test"))}
    assert not barred & {path.stem for path in paths}
